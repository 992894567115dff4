"""The forecast of the level that all ads share, from a mixture of Kalman filters.

The level is a random walk, plus passing noise, plus any weekly pattern. A period may also hold a
shock, which lasts or passes. Each filter has its own sizes for these, and the data weigh them.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from corads_gym.arrays import Floats, Ints
from corads_gym.forecasting.period_dates import as_moment
from corads_gym.forecasting.rates.filters import FREE_LEVEL, LEAST_NOISE, LevelCounts
from corads_gym.forecasting.rates.measurement import measure, rate_of, shrunk_rate, value_of
from corads_gym.model.links import IDENTITY

# Standard deviations on the link's scale, each with its prior weight.
_STEPS = {
    (0.0, 0.0): 0.25,
    (0.012, 0.0): 0.15,
    (0.035, 0.0): 0.25,
    (0.09, 0.0): 0.12,
    (0.22, 0.0): 0.03,
    (0.004, 0.013): 0.2,
}
"""The size of a step, and of a trend."""
_NOISES = {0.0: 0.35, 0.03: 0.25, 0.07: 0.25, 0.16: 0.15}
_PATTERNS = {0.0: 0.6, 0.05: 0.15, 0.2: 0.25}
_SHOCKS = {
    (0.003, 0.4, 0.005, 0.9): 0.5,
    (0.04, 0.45, 0.004, 0.9): 0.3,
    (0.005, 0.4, 0.06, 0.6): 0.2,
}
"""The chance in a period of a shock that lasts, and its size; and the same of one that passes."""
_TREND_LASTS = 0.98
_STEADY = 0.3
"""The extra weight of the model that has the first of each of these."""
_UNSEEN_VARIANCE = 0.35
"""Of the part that is still to be reported, where no period is complete."""
HOURS = 24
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
        steady_chance: The probability that it stands still.
        is_fading: Whether the last periods fall away, as they do while results are still arriving.
        is_unknown: Whether no period is complete.
    """

    weights: Floats
    means: Floats
    variances: Floats
    pattern_chance: float = 0.0
    step: float = 0.0
    steady_chance: float = 0.0
    is_fading: bool = False
    is_unknown: bool = False

    @property
    def variance(self) -> float:
        """Of the Gaussian with the same middle two thirds, which leaves rare shocks out."""
        low, high = (self.quantile(ndtr(z), np.zeros(1))[0] for z in (-1, 1))
        return float((high - low) / 2) ** 2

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
    """The cycle of `periods` periods, of which the first have `labels`, if of days or hours."""
    moments = [moment for label in labels if (moment := as_moment(label))]
    if len(moments) < max(len(labels), 2):
        return None
    seconds = np.array([m.toordinal() * _DAY + m.hour * _HOUR + m.minute * 60 for m in moments])
    unit = int(np.median(np.diff(seconds)))
    if unit not in (_HOUR, _DAY):
        return None
    length, places = 7 if unit == _DAY else HOURS, seconds // unit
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
    events, trials, offset = (each[-1] for each in counts)
    measured, noise = _measured(link, events, trials, offset, centre, FREE_LEVEL)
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
            mean, variance = filters.moments(phases[period])
            filters.learn(phases[period], *_measured(link, events, trials, offset, mean, variance))
        filters.pass_time()
    found = filters.mixture(phases[-1])
    if periods - lag <= first:
        return found._replace(variances=found.variances + _UNSEEN_VARIANCE, is_unknown=True)
    return found._replace(
        is_fading=not lag and found.pattern_chance < 0.5 and _is_fading(link, counts)
    )


def _is_fading(link: int, counts: LevelCounts) -> bool:
    if link == IDENTITY or len(counts.events) < 7 or counts.events[-7:].sum() < 100:
        return False
    levels = value_of(link, (counts.events + 0.5) / (counts.trials + 1)) - counts.offsets
    earlier, (*before, last) = levels[-21:-3], levels[-3:]
    usual = np.median(earlier)
    return bool(max(before) < usual - 0.1 and last < min(*before, earlier.min(), usual - 0.4))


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
    """The state is the lasting level, its trend, and what each phase of the cycle adds."""

    def __init__(self, centre: float, phases: int) -> None:
        choices = _STEPS, _NOISES, _PATTERNS if phases else {0.0: 1.0}, _SHOCKS
        models = np.array([np.hstack(sizes) for sizes in product(*choices)]).T
        step, trend, noise, pattern, lasting, jump, passing, spike = models
        self._step, self._noise, self._has_pattern = step**2, noise**2, pattern > 0
        # The rows are for no shock, a lasting one and a passing one.
        self._hazards = np.array([1 - lasting - passing, lasting, passing])
        self._shocks = np.array([0 * jump, jump**2, spike**2])
        prior = (1 - _STEADY) * np.prod(list(product(*(each.values() for each in choices))), axis=1)
        prior[0] += _STEADY
        self._scores = np.log(prior)
        self._rows = np.column_stack([np.tile([1, 0], (max(phases, 1), 1)), np.eye(max(phases, 1))])
        self._mean = np.zeros((len(step), self._rows.shape[1]))
        self._covariance = pattern[:, None, None] ** 2 * np.eye(self._rows.shape[1])
        self._mean[:, 0], self._covariance[:, 0, 0] = centre, 100 * FREE_LEVEL
        self._trend = self._covariance[:, 1, 1] = trend**2
        # The latest period's shock is still open: each one's chance, and how it moves the mean.
        self._chances = np.outer([1, 0, 0], np.ones(len(step)))
        self._moves = np.zeros((3, *self._mean.shape))

    def moments(self, phase: int) -> tuple[float, float]:
        """The level's mean and variance, if no new shock comes."""
        row, weights = self._rows[phase], softmax(self._scores)
        means, variances = self._mean @ row, self._covariance @ row @ row + self._noise
        mean = weights @ means
        return float(mean), float(weights @ (variances + (means - mean) ** 2))

    def mixture(self, phase: int) -> LevelForecast:
        row, by_model = self._rows[phase], softmax(self._scores)
        moves = self._moves @ row
        within = self._covariance @ row @ row - (self._chances * moves**2).sum(axis=0)
        weights = self._hazards[:, None] * self._chances * by_model
        variances = (within.clip(LEAST_NOISE) + self._noise + self._shocks)[:, None]
        means, variances = np.broadcast_arrays(self._mean @ row + moves, variances)
        kept = weights > 1e-6
        pattern_chance, step = float(by_model @ self._has_pattern), float(by_model @ self._step)
        total = weights[kept].sum()
        return LevelForecast(
            weights[kept] / total,
            means[kept],
            variances[kept],
            pattern_chance,
            step,
            float(by_model[0]),
        )

    def learn(self, phase: int, measured: float, sampling: float) -> None:
        """Kalman's update under each kind of shock, merged by their moments."""
        row = self._rows[phase]
        links, error = self._covariance @ row, measured - self._mean @ row
        spreads = links @ row + self._noise + sampling + self._shocks
        scores = np.log(self._hazards) - (np.log(spreads) + error**2 / spreads) / 2
        self._chances = softmax(scores, axis=0)
        self._scores += scores.max(axis=0) - np.log(self._chances.max(axis=0))
        by_shock = np.array([links] * 3)
        by_shock[1, :, 0] += self._shocks[1]
        moves = by_shock * (error / spreads)[:, :, None]
        shift = (moves * self._chances[:, :, None]).sum(axis=0)
        self._mean += shift
        self._moves = moves - shift
        self._covariance[:, 0, 0] += self._chances[1] * self._shocks[1]
        vectors = np.concatenate([self._moves, by_shock]).transpose(1, 2, 0)
        weights = np.concatenate([self._chances, -self._chances / spreads]).T
        self._covariance += vectors * weights[:, None] @ vectors.mT

    def pass_time(self) -> None:
        for states in (self._mean, self._moves, self._covariance, self._covariance.mT):
            states[..., 0] += states[..., 1]
            states[..., 1] *= _TREND_LASTS
        self._covariance[:, 0, 0] += self._step
        self._covariance[:, 1, 1] += self._trend * (1 - _TREND_LASTS**2)
