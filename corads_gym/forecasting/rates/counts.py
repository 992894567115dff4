"""A table as counts of events in trials, whether its payoffs are clicks, revenue or profit."""

from dataclasses import dataclass

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.forecasting.impression_logs import pooled_periods, sum_periods
from corads_gym.forecasting.outliers import cap_outliers
from corads_gym.forecasting.rates.dispersion import (
    amount_dispersion,
    known_dispersion,
    signed_dispersion,
)
from corads_gym.model.links import IDENTITY, LOG, LOGIT
from corads_gym.notes import Caveat
from corads_gym.table import PayoffTable

# Clicks on an earlier period's impressions can pass a thin period's own by this many.
_LATE_CLICKS = 2
_RECENT_PERIODS = 7
_ONLY_TOTALS = Caveat(
    "Totals alone do not show how much an amount varies, so the intervals are a cautious guess. "
    "Export a row for each day and ad."
)


@dataclass(frozen=True)
class EventScale:
    """How payoffs become events.

    An amount is a sum of sales, so it varies like a count of events of some size: its dispersion.
    Dividing both the amount and its impressions by that gives a count with the same rate.

    Attributes:
        unit: The payoff per impression that a rate of 1 stands for.
        dispersion: Shape (N,).
    """

    link: int
    unit: float
    dispersion: Floats

    def counts(self, payoffs: Floats, impressions: Floats) -> tuple[Floats, Floats]:
        """The events and the trials, for payoffs per impression with the ads on the last axis."""
        trials = np.where(np.isnan(payoffs), 0.0, impressions) / self.dispersion
        events = np.nan_to_num(payoffs) / self.unit * trials
        if self.link == LOGIT:
            trials = np.where(events > trials + _LATE_CLICKS + 1e-6, 0.0, trials)
        if self.link != IDENTITY:
            events = events.clip(0, trials if self.link == LOGIT else None)
        return events, trials


@dataclass(frozen=True)
class Counts:
    """`events` and `trials` of shape (periods, N).

    Attributes:
        usual_impressions: Those of one ad in a period; `usual_traffic` is all ads' of late.
    """

    scale: EventScale
    events: Floats
    trials: Floats
    usual_impressions: float
    usual_traffic: float
    notes: list[str]


def as_counts(table: PayoffTable) -> Counts:
    """With no impressions, each payoff is of one."""
    # Known variances allow for outliers already.
    payoffs, notes = cap_outliers(table) if table.variances is None else (table.payoffs, [])
    traffic = table.traffic
    amounts = np.nan_to_num(payoffs) * traffic
    if _are_counts(table, traffic):
        scale = _count_scale(table, amounts)
    else:
        scale = _amount_scale(table, amounts)
        is_guess = table.variances is None and (not table.event_size or scale.link == IDENTITY)
        if is_guess and (traffic > 0).sum(axis=0).max() < 2:
            notes = [*notes, _ONLY_TOTALS]
    events, trials = scale.counts(payoffs, traffic)
    if (groups := pooled_periods(table)) is not None:
        events, trials, traffic = (sum_periods(each, groups) for each in (events, trials, traffic))
    periods = traffic.sum(axis=1)
    recent = float(np.median(periods[periods > 0][-_RECENT_PERIODS:]))
    return Counts(scale, events, trials, float(np.median(traffic[traffic > 0])), recent, notes)


def _count_scale(table: PayoffTable, amounts: Floats) -> EventScale:
    traffic = table.traffic
    shown = traffic > 0
    is_chance = np.mean(amounts[shown] <= traffic[shown] * (1 + 1e-9)) > 0.6
    link = LOGIT if is_chance and amounts.sum() <= traffic.sum() else LOG
    if table.variances is None:
        return EventScale(link, 1.0, np.ones(len(table.ads)))
    return EventScale(link, 1.0, known_dispersion(link, table.variances, amounts, traffic))


def _amount_scale(table: PayoffTable, amounts: Floats) -> EventScale:
    traffic = table.traffic
    unit = float(np.abs(amounts).sum() / traffic.sum()) or 1.0
    link = IDENTITY if amounts.min() < 0 else LOG
    if table.variances is not None:
        dispersion = known_dispersion(link, table.variances / unit**2, amounts / unit, traffic)
    elif link == IDENTITY:
        dispersion = signed_dispersion(amounts / unit, traffic, table.impressions is not None)
    else:
        size = table.event_size and table.event_size / unit
        dispersion = amount_dispersion(amounts / unit, traffic, size)
    return EventScale(link, unit, dispersion)


def _are_counts(table: PayoffTable, traffic: Floats) -> bool:
    amounts = np.nan_to_num(table.payoffs) * traffic
    if table.impressions is None or amounts.min() < 0:
        return False
    if table.event_size is not None:
        return table.event_size == 1
    whole = np.rint(amounts)
    if not np.allclose(amounts, whole, rtol=1e-9, atol=1e-6) or (amounts > traffic).mean() > 0.1:
        return False
    # Revenue in whole coins has more zeros than a count of that size could.
    many = traffic * amounts.sum(axis=0) > 5 * traffic.sum(axis=0)
    if many.any() and np.mean(whole[many] == 0) > 0.1:
        return False
    return bool(np.count_nonzero(whole) < 8 or np.gcd.reduce(whole.astype(np.int64), None) == 1)
