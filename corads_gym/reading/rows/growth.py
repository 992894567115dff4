"""Telling running totals from the daily figures of a campaign that grows.

Both rise. But each daily figure has noise of its own, while a running total shares nearly all of
its noise with the row before, and only what it gains is new.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints

_RISES_PER_DIP = 4
_FEW_STEPS, _MANY_STEPS = 4, 10
_CLEAR_ODDS = 3.0
"""On a log scale, so about 20 to 1."""
_DEGREES_OF_FREEDOM, _FITTING_ROUNDS = 3, 12
_LATE_START = 3.0
"""Past this `_Steps.age`, running totals would have begun well before the file does."""
_AGE_TOLERANCE = 1.5


class Growth(Enum):
    """Whether the figures are each period's own, or running totals."""

    PERIODS = auto()
    LIKELY_PERIODS = auto()
    UNCLEAR = auto()
    LIKELY_RUNNING = auto()


@dataclass(frozen=True)
class _Steps:
    """How one figure changes from each period of an ad to that ad's next.

    Attributes:
        after: The figure at the end of each step, and `gains` its change.
        ads: Each step's ad, and `places` its number among that ad's, from 1.
        first: The mean of the ads' first figures.
    """

    after: Floats
    gains: Floats
    ads: Ints
    places: Ints
    first: float

    @classmethod
    def of(cls, values: Floats, ads: Ints) -> "_Steps":
        places = np.arange(len(ads)) - np.searchsorted(ads, ads)
        later = np.flatnonzero(places)
        first = float(values[places == 0].mean()) if len(values) else 0.0
        return cls(
            values[later], values[later] - values[later - 1], ads[later], places[later], first
        )

    @property
    def rises(self) -> int:
        return int(np.count_nonzero(self.gains > 0))

    @property
    def dips(self) -> int:
        return int(np.count_nonzero(self.gains < 0))

    @property
    def climbs(self) -> bool:
        """Whether it rises with hardly a dip."""
        return self.rises >= max(_RISES_PER_DIP * self.dips, 2) and self.gains.sum() > 0

    @property
    def age(self) -> float:
        """How many of the usual gains the first row holds: about 1 if it starts with the test."""
        return self.first / float(self.gains.mean())

    @property
    def starts_at_zero(self) -> bool:
        """Whether the first row is about one period's gain, as in totals from a test's start."""
        return 1 / _AGE_TOLERANCE < self.age < _AGE_TOLERANCE

    @property
    def speeds_up(self) -> bool:
        is_late: Bools = 2 * self.places > np.bincount(self.ads)[self.ads]
        return not is_late.all() and self.gains[is_late].mean() > 2 * self.gains[~is_late].mean()

    @property
    def is_planned(self) -> bool:
        """Whether it gains the same again and again, as a budget may and a random count cannot."""
        return len(np.unique(self.gains.round(9))) <= max(len(self.gains) // 4, self.ads.max() + 1)


def judge_growth(
    amounts: Floats, traffic: Floats | None, ads: Ints, is_said_to_run: bool
) -> Growth:
    """Judge the figures of each period and ad, which are in order of ad and then of period."""
    paid = _Steps.of(amounts, ads)
    shown = None if traffic is None else _Steps.of(traffic, ads)
    lead = shown or paid
    # Conversions may be too rare to rise often, and a profit may fall.
    keeps_up = paid.climbs or (shown is not None and (not paid.dips or amounts.min() < 0))
    climbs, only_rises = lead.climbs and keeps_up, lead.rises and not (paid.dips or lead.dips)
    if is_said_to_run and (climbs or only_rises):
        return Growth.LIKELY_RUNNING
    if not climbs:
        return Growth.PERIODS
    is_too_plain = lead.is_planned and (shown is None or lead.age > _LATE_START)
    if is_too_plain or lead.rises < (_FEW_STEPS if shown else 2 * _FEW_STEPS):
        may_run = lead.starts_at_zero and lead.rises >= _FEW_STEPS
        return Growth.LIKELY_PERIODS if may_run else Growth.PERIODS

    odds = _log_odds_of_running(paid, shown)
    if odds < -_CLEAR_ODDS or (odds < 0 and (lead.speeds_up or lead.age > _LATE_START)):
        if lead.starts_at_zero and lead.rises < 2 * _MANY_STEPS:
            return Growth.UNCLEAR
        is_close = odds > -_CLEAR_ODDS and not lead.speeds_up
        return Growth.LIKELY_PERIODS if lead.starts_at_zero or is_close else Growth.PERIODS
    if odds > _CLEAR_ODDS and lead.rises >= _MANY_STEPS and not lead.speeds_up:
        return Growth.LIKELY_RUNNING
    is_slight = lead.age > _LATE_START and lead.rises < _MANY_STEPS
    return Growth.LIKELY_PERIODS if is_slight else Growth.UNCLEAR


def _log_odds_of_running(paid: _Steps, shown: _Steps | None) -> float:
    """How much better the gains follow the traffic's gains than the figures follow the traffic."""
    if shown is None:
        levels = paid.places + paid.first / paid.gains.mean()
        gains = np.ones(len(levels))
    else:
        levels, gains = shown.after.clip(1), shown.gains
    # A floor on the variance keeps the odds finite where the figures have no noise.
    least = 1e-4 * float(np.abs(paid.gains).mean()) ** 2 / float(gains.mean()) + 1e-300
    # Late conversions come on days with little new traffic: a few of them, or nearly the usual.
    traffics = (gains.clip(gains.mean() * share) for share in (0.1, 1.0))
    as_gains = max(_log_likelihood(paid.gains, each, paid.ads, least) for each in traffics)
    return as_gains - _log_likelihood(paid.after, levels, paid.ads, least)


def _log_likelihood(amounts: Floats, traffic: Floats, ads: Ints, least_variance: float) -> float:
    """If each ad has one rate, and the noise is of counts or of whole days, whichever fits best."""
    rates = np.bincount(ads, amounts) / np.bincount(ads, traffic).clip(1e-300)
    squares = (amounts - rates[ads] * traffic) ** 2 + least_variance * traffic
    return max(_fit_with_outliers(squares, shape) for shape in (traffic, traffic**2))


def _fit_with_outliers(squares: Floats, shape: Floats) -> float:
    """The log-likelihood of Student's t, so that a dip or a late payoff cannot decide it all."""
    scaled = squares / shape
    variance, dof = scaled.mean(), _DEGREES_OF_FREEDOM
    for _ in range(_FITTING_ROUNDS):
        variance = np.mean(scaled * (dof + 1) / (dof + scaled / variance))
    misfits = (dof + 1) * np.log1p(scaled / variance / dof)
    return -float((np.log(shape * variance) + misfits).sum()) / 2
