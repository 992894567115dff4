"""The forecast of the level that all ads share, from a mixture of Kalman filters.

The level is a random walk, plus passing noise, plus any weekly pattern. A period may also hold a
shock, which lasts or passes. Each filter has its own sizes for these, and the data weigh them.
"""

from datetime import datetime
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from corads_gym.arrays import Floats, Ints
from corads_gym.forecasting.rates.drift_models import normalised
from corads_gym.forecasting.rates.filters import FREE_LEVEL, LEAST_NOISE, LevelCounts
from corads_gym.forecasting.rates.measurement import measure, rate_of, shrunk_rate, value_of

# Standard deviations on the link's scale, each with its prior weight.
_STEPS = {0.0: 0.3, 0.012: 0.2, 0.035: 0.2, 0.09: 0.2, 0.22: 0.1}
_NOISES = {0.0: 0.45, 0.03: 0.25, 0.08: 0.2, 0.2: 0.1}
_PATTERNS = {0.0: 0.6, 0.05: 0.15, 0.2: 0.25}
_SHOCKS = {(0.004, 0.004): 0.6, (0.05, 0.005): 0.2, (0.005, 0.05): 0.2}
"""The chances in a period of a shock that lasts, and of one that passes."""
_SHOCK_VARIANCE = 0.4
_UNSEEN_VARIANCE = 0.4
"""Of the part that is still to be reported, where no period is complete."""
_HOUR, _DAY = 3600, 86_400


class Cycle(NamedTuple):
    """Each period's place in a week of days, or in a day of hours; and last, the next period's."""

    phases: Ints
    length: int


class LevelForecast(NamedTuple):
    """The next period's level, as a mixture of Gaussians.

    Attributes:
        pattern_chance: The probability that the level has a weekly pattern.
        step: The variance of a period's lasting move.
    """

    weights: Floats
    means: Floats
    variances: Floats
    pattern_chance: float = 0.0
    step: float = 0.0

    @property
    def variance(self) -> float:
        return float(self.weights @ (self.variances + (self.means - self.weights @ self.means) ** 2))

    def quantile(self, share: float, added_variance: Floats) -> Floats:
        """Of the level plus a Gaussian of mean 0, for each of these variances."""
        added = np.sqrt(added_variance)
        knots = np.unique(np.quantile(added, np.linspace(0, 1, min(len(added), 40))))
        spreads = np.sqrt(self.variances + knots[:, None] ** 2)
        low, high = (self.means - 3 * spreads).min(axis=1), (self.means + 3 * spreads).max(axis=1)
        for _ in range(30):
            middle = (low + high) / 2
            is_low = ndtr((middle[:, None] - self.means) / spreads) @ self.weights < share
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return np.asarray(np.interp(added, knots, (low + high) / 2))


def find_cycle(labels: tuple[str, ...], periods: int) -> Cycle | None:
    """The cycle of `periods` periods, of which the first have `labels`, if they are days or hours."""
    try:
        moments = [datetime.fromisoformat(label) for label in labels if label[4:5] == "-"]
    except ValueError:
        return None
    if len(moments) < max(len(labels), 2):
        return None
    seconds = np.array([m.toordinal() * _DAY + m.hour * _HOUR + m.minute * 60 for m in moments])
    unit = int(np.median(np.diff(seconds)))
    if unit not in (_HOUR, _DAY):
        return None
    length, places = 7 if unit == _DAY else 24, seconds // unit
    phases = (places % length).tolist()
    # A report of working days alone goes on with the next working day.
    usual = set(phases if len(labels) > length else range(length))
    while len(phases) <= periods:
        phases.append(min(usual, key=lambda phase: (phase - phases[-1] - 1) % length))
    return Cycle(np.array(phases), length)


def still_level(link: int, counts: LevelCounts, centre: float) -> LevelForecast:
    """Of undated totals, which say nothing of how it moves. `centre` is a guess at it."""
    if not counts.trials.any():
        return LevelForecast(np.ones(1), np.full(1, centre), np.ones(1))
    measured, noise = _measured(link, *(each[-1] for each in counts), centre, FREE_LEVEL)
    return LevelForecast(np.ones(1), np.full(1, measured), np.full(1, noise))


def forecast_level(
    link: int, counts: LevelCounts, centre: float, cycle: Cycle | None, lag: int
) -> LevelForecast:
    """The level after `counts`, of which the last `lag` periods are incomplete."""
    periods, first = len(counts.trials), int(np.argmax(counts.trials > 0))
    complete = max(periods - lag, first + 1)
    filters = _LevelFilters(centre, cycle.length if cycle else 0)
    phases = cycle.phases[-periods - 1 :] if cycle else np.zeros(periods + 1, np.int64)
    for period, (events, trials, offset) in enumerate(zip(*counts, strict=True)):
        if period < complete and trials > 0:
            guess = filters.mixture(phases[period], with_shocks=False)
            mean = guess.weights @ guess.means
            filters.learn(phases[period], *_measured(link, events, trials, offset, mean, guess.variance))
        filters.pass_time()
    found = filters.mixture(phases[-1], with_shocks=True)
    if periods - lag <= first:
        return found._replace(variances=found.variances + _UNSEEN_VARIANCE)
    return found


def _measured(
    link: int, events: float, trials: float, offset: float, mean: float, variance: float
) -> tuple[float, float]:
    if variance > 1:
        # With so vague a belief, the counts themselves say best where to measure.
        mean = value_of(link, shrunk_rate(link, rate_of(link, mean + offset), 2, events, trials))
        mean, variance = mean - offset, 0.0
    measured, precision = measure(link, mean + offset, variance, events, trials)
    return measured - offset, 1 / precision + LEAST_NOISE


class _LevelFilters:
    """The state is the lasting level, and then what each phase of the cycle adds to it."""

    def __init__(self, centre: float, phases: int) -> None:
        patterns = _PATTERNS if phases else {0.0: 1.0}
        models = list(product(*(each.items() for each in (_STEPS, _NOISES, patterns, _SHOCKS))))
        self._step, self._noise, self._pattern = (
            np.array([model[part][0] for model in models]) ** 2 for part in range(3)
        )
        lasting, passing = np.array([model[3][0] for model in models]).T
        self._hazards = np.array([1 - lasting - passing, lasting, passing])
        self._scores = np.log([[weight for _, weight in model] for model in models]).sum(axis=1)
        self._rows = np.column_stack([np.ones(max(phases, 1)), np.eye(max(phases, 1))])
        self._mean = np.zeros((len(models), self._rows.shape[1]))
        self._covariance = self._pattern[:, None, None] * np.eye(self._rows.shape[1])
        self._mean[:, 0], self._covariance[:, 0, 0] = centre, 100 * FREE_LEVEL

    def mixture(self, phase: int, with_shocks: bool) -> LevelForecast:
        row, weights = self._rows[phase], normalised(self._scores)
        means, variances = self._mean @ row, self._covariance @ row @ row + self._noise
        if not with_shocks:
            return LevelForecast(weights, means, variances)
        calm = self._hazards[0]
        return LevelForecast(
            np.r_[weights * calm, weights * (1 - calm)],
            np.r_[means, means],
            np.r_[variances, variances + _SHOCK_VARIANCE],
            float(weights @ (self._pattern > 0)),
            float(weights @ self._step),
        )

    def learn(self, phase: int, measured: float, sampling: float) -> None:
        """Kalman's update under no shock, a lasting one and a passing one, merged by moments."""
        row = self._rows[phase]
        links, error = self._covariance @ row, measured - self._mean @ row
        spreads = links @ row + self._noise + sampling + _SHOCK_VARIANCE * np.c_[[0, 1, 1]]
        scores = np.log(self._hazards) - (np.log(spreads) + error**2 / spreads) / 2
        chances = normalised(scores, 0)
        self._scores += scores.max(axis=0) - np.log(chances.max(axis=0))
        by_shock = np.stack([links] * 3, axis=2)
        by_shock[:, 0, 1] += _SHOCK_VARIANCE
        moves = by_shock * (error / spreads).T[:, None]
        shift = (moves * chances.T[:, None]).sum(axis=2)
        moves -= shift[:, :, None]
        self._mean += shift
        self._covariance[:, 0, 0] += chances[1] * _SHOCK_VARIANCE
        self._covariance += (moves * chances.T[:, None]) @ moves.mT
        self._covariance -= (by_shock * (chances / spreads).T[:, None]) @ by_shock.mT

    def pass_time(self) -> None:
        self._covariance[:, 0, 0] += self._step
