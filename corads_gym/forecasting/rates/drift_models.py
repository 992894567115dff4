"""The candidate models of how ads and the level move. The data weigh them.

Sizes are standard deviations on the link's scale, on which 0.1 is about a tenth of a rate.
An ad has two states: its part a, and a passing state u, which is its trend or its transient.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats

# Each size has its prior weight.
_STEPS = {0.0: 0.45, 0.013: 0.4, 0.035: 0.008, 0.08: 0.012, 0.2: 0.008, 0.5: 0.002}
_NOISES = {0.0: 0.75, 0.06: 0.14, 0.16: 0.08, 0.4: 0.03}
_MIDDLE_NOISE = 0.16
_TRENDS = {(0.007, 1.0): 0.11, (0.025, 0.95): 0.001}
"""The size of a trend, as of an ad that tires, and the share of it that lasts a period."""
_TRANSIENTS = {0.05: 0.004, 0.12: 0.008, 0.3: 0.004}
_TRANSIENT_SHAPES = ((0.6, 0.3, 0.0), (0.6, 0.3, 1.0))
"""The share of a transient that lasts a period; and by its size, the step and the noise."""


class DriftModels(NamedTuple):
    """K models. In a period, a gains `carry` × u, and u keeps `lasts` of itself.

    Attributes:
        shocks: What a period adds to Var(a), Cov(a, u) and Var(u); shape (3, K).
        start: What an ad's first period adds to them.
        noise: The variance of a move that is an ad's own and lasts one period.
        prior: The models' weights before any data.
    """

    carry: Floats
    lasts: Floats
    shocks: Floats
    start: Floats
    noise: Floats
    prior: Floats

    @property
    def pace(self) -> Floats:
        """About the variance by which a period makes an ad's past go stale."""
        return np.asarray(self.shocks[0] + 10 * self.start[2] * (self.carry == 1))

    def for_shorter(self, periods: int) -> "DriftModels":
        """For so many `periods` in a day, over which ads move as far as they would in one."""
        slower = np.select([self.carry == 0, self.carry == 1], [periods, periods**2], 1)
        return self._replace(shocks=self.shocks / slower, start=self.start / slower)

    def coarse(self) -> "DriftModels":
        """Fewer models, with a flatter prior. Many ads soon show which of them they follow."""
        is_plain = (self.shocks[0] == 0) | (self.noise == 0) | (self.noise == _MIDDLE_NOISE**2)
        kept = np.where(self.carry == 0, is_plain, (self.noise == 0) | (self.carry < 0))
        some = DriftModels(*(np.ascontiguousarray(each[..., kept]) for each in self))
        return some._replace(prior=some.prior**0.5 / np.sum(some.prior**0.5))


def _stacked(rows: list[tuple[float, ...]]) -> DriftModels:
    carry, lasts, *moments, noise, prior = np.array(rows).T.copy()
    shocks, start = np.array(moments[:3]), np.array(moments[3:])
    return DriftModels(carry, lasts, shocks, start, noise, prior / prior.sum())


def _moving() -> DriftModels:
    rows: list[tuple[float, ...]] = []
    for (step, weight), (noise, share) in product(_STEPS.items(), _NOISES.items()):
        rows.append((0, 0, step**2, 0, 0, 0, 0, 0, noise**2, weight * share))
    for noise, share in list(_NOISES.items())[:2]:
        for (size, lasts), weight in _TRENDS.items():
            shock = size**2 * (1 - lasts**2)
            rows.append((1, lasts, 0, 0, shock, 0, 0, size**2, noise**2, weight * share))
    for (size, weight), (lasts, step, noise) in product(_TRANSIENTS.items(), _TRANSIENT_SHAPES):
        shock = size**2 * (1 - lasts**2)
        shocks, start = (shock + (step * size) ** 2, shock, shock), (size**2,) * 3
        share = weight / len(_TRANSIENT_SHAPES)
        rows.append((lasts - 1, lasts, *shocks, *start, (noise * size) ** 2, share))
    return _stacked(rows)


MOVING = _moving()
STILL = _stacked([(0, 0, 0, 0, 0, 0, 0, 0, 0, 1)])
"""For one period of totals, which shows nothing of any movement."""


class LevelModels(NamedTuple):
    """How far the level moves between periods in which one ad runs alone: J pairs of variances."""

    step: Floats
    noise: Floats
    prior: Floats


class LevelScores:
    """How well each level model foresees the level's moves in shared periods, in B episodes.

    Attributes:
        scores: The log of each model's weight, up to a constant; shape (B, J).
    """

    def __init__(self, models: LevelModels, count: int) -> None:
        self._models, self.scores = models, np.tile(np.log(models.prior), (count, 1))
        # A Kalman filter of the lasting level, less the level that was last seen.
        self._gap, self._variance = 0 * self.scores, 0 * self.scores + models.noise

    def repeat(self, count: int) -> None:
        parts = self.scores, self._gap, self._variance
        self.scores, self._gap, self._variance = (each.repeat(count, axis=0) for each in parts)

    def add(self, move: Floats, variance: Floats, shared: Bools) -> None:
        """Take in each episode's `move` since its last period, with its sampling `variance`."""
        before, error = self._variance + self._models.step, move[:, None] - self._gap
        spread = before + self._models.noise + variance[:, None]
        # Student's density, so that one jump settles nothing.
        self.scores += shared[:, None] * (-np.log(spread) / 2 - 3 * np.log1p(error**2 / spread / 5))
        self._gap = np.where(shared[:, None], (before / spread - 1) * error, self._gap)
        self._variance = np.where(shared[:, None], before * (1 - before / spread), self._variance)


LEVEL_MODELS = LevelModels(
    np.array([0.0, 0.025, 0.01, 0.12]) ** 2,
    np.array([0.0, 0.02, 0.16, 0.1]) ** 2,
    np.array([0.4, 0.3, 0.2, 0.1]),
)
STEADY_LEVEL = LevelModels(np.zeros(1), np.zeros(1), np.ones(1))
