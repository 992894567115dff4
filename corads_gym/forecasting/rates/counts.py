"""A table as counts of events in trials, whether its payoffs are clicks, revenue or profit."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.impression_logs import pooled_periods, sum_periods
from corads_gym.forecasting.outliers import cap_outliers
from corads_gym.forecasting.rates.dispersion import (
    amount_dispersion,
    known_dispersion,
    signed_dispersion,
)
from corads_gym.forecasting.rates.filters import Periods
from corads_gym.forecasting.rates.measurement import rate_of, value_of
from corads_gym.forecasting.rates.overlap import are_shared, rough_levels
from corads_gym.model.links import IDENTITY, LOG, LOGIT
from corads_gym.notes import Caveat
from corads_gym.table import PayoffTable

if TYPE_CHECKING:
    from corads_gym.forecasting.rates.segment_effects import SegmentEffects

# Clicks on an earlier period's impressions can pass a thin period's own by this many.
_LATE_CLICKS = 2
_RECENT_PERIODS = 7
_FIRST_TRAFFIC = 10_000.0
"""What is assumed of a test that has had none."""
_ONLY_TOTALS = Caveat(
    "Totals alone do not show how much an order or any other amount varies, so the intervals and "
    "chances are a guess: one large order may be the whole lead. Export a row for each day and ad, "
    "or for each visitor."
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
    """A table's history, as the filters take it.

    Attributes:
        periods: Of one episode. A log's rows are pooled by day.
        starts: The table's first row in each of them.
        totals: Each ad's events and trials, as if all periods and audiences had been alike.
        usual_impressions: Those of one ad in a period; `usual_traffic` is all ads' of late.
    """

    scale: EventScale
    periods: Periods
    starts: Ints
    totals: tuple[Floats, Floats]
    segments: "SegmentEffects | None"
    usual_impressions: float
    usual_traffic: float
    notes: list[str]


def as_counts(table: PayoffTable) -> Counts:
    """With no impressions, each payoff is of one."""
    # Known variances allow for outliers already.
    payoffs, notes = cap_outliers(table) if table.variances is None else (table.payoffs, [])
    traffic, pooled = table.traffic, pooled_periods(table)
    amounts = np.nan_to_num(payoffs) * traffic
    if _are_counts(table, traffic):
        scale = _count_scale(table, amounts)
    else:
        scale = _amount_scale(table, amounts, has_levels=pooled is None)
        if table.variances is None and (traffic > 0).sum(axis=0).max() < 2:
            notes = [*notes, _ONLY_TOTALS]
    events, trials = scale.counts(payoffs, traffic)
    starts = np.arange(len(table)) if pooled is None else pooled
    if pooled is not None:
        events, trials, traffic = (sum_periods(each, pooled) for each in (events, trials, traffic))
    segments = _segment_effects(table, scale, starts)
    offsets = np.zeros(trials.shape) if segments is None else segments.offsets
    shared = are_shared(traffic * (trials > 0))
    periods = Periods(events[:, None], trials[:, None], offsets[:, None], shared[:, None])
    totals = _level_free_totals(scale.link, events, trials, offsets, shared)
    by_period = traffic.sum(axis=1)
    usual = _median(traffic[traffic > 0]), _median(by_period[by_period > 0][-_RECENT_PERIODS:])
    return Counts(scale, periods, starts, totals, segments, *usual, notes)


def _median(impressions: Floats) -> float:
    return float(np.median(impressions)) if len(impressions) else _FIRST_TRAFFIC


def _segment_effects(
    table: PayoffTable, scale: EventScale, starts: Ints
) -> "SegmentEffects | None":
    if (rows := table._context.segments) is None or not rows.impressions.any():
        return None
    from corads_gym.forecasting.rates.segment_effects import SegmentEffects

    rows = replace(rows, periods=np.searchsorted(starts, rows.periods, side="right") - 1)
    by_row = replace(scale, dispersion=scale.dispersion[rows.ads])
    events, trials = by_row.counts(rows.amounts / rows.impressions, rows.impressions)
    return SegmentEffects(scale.link, rows, events, trials + 1e-12, (len(starts), len(table.ads)))


def _level_free_totals(
    link: int, events: Floats, trials: Floats, offsets: Floats, shared: Bools
) -> tuple[Floats, Floats]:
    if link == IDENTITY:
        events = events - trials * offsets
        shifts = rough_levels(events, trials, shared, is_signed=True).shifts
        return events.sum(axis=0) - shifts @ trials, trials.sum(axis=0)
    if offsets.any():
        rate = (events.sum() + 0.5) / (trials.sum() + 1)
        trials = trials * rate_of(link, value_of(link, rate) + offsets) / rate
    seen, shown = events.sum(axis=0), rough_levels(events, trials, shared, False).factors @ trials
    return seen, np.maximum(shown, seen) if link == LOGIT else shown


def _count_scale(table: PayoffTable, amounts: Floats) -> EventScale:
    traffic = table.traffic
    shown = traffic > 0
    fitting = np.count_nonzero(amounts[shown] <= traffic[shown] * (1 + 1e-9))
    is_chance = fitting >= 0.6 * shown.sum() and not table._context.per_money
    link = LOGIT if is_chance and amounts.sum() <= traffic.sum() else LOG
    if table.variances is None:
        return EventScale(link, 1.0, np.ones(len(table.ads)))
    return EventScale(link, 1.0, known_dispersion(link, table.variances, amounts, traffic))


def _amount_scale(table: PayoffTable, amounts: Floats, has_levels: bool) -> EventScale:
    traffic = table.traffic
    unit = float(np.abs(amounts).sum() / traffic.sum()) or 1.0
    link, amounts = IDENTITY if amounts.min() < 0 else LOG, amounts / unit
    if table.variances is not None:
        return EventScale(
            link, unit, known_dispersion(link, table.variances / unit**2, amounts, traffic)
        )
    # A move of the level is no noise, so it is taken out before the noise is measured.
    shared = are_shared(traffic) & has_levels
    shared &= shared.sum() > 1
    factors, shifts = rough_levels(amounts, traffic, shared, link == IDENTITY)
    if link == IDENTITY:
        level_free = amounts - shifts[:, None] * traffic
        freedom = _freedom(traffic, shared)
        dispersion = signed_dispersion(level_free, traffic, freedom, table.impressions is not None)
    else:
        exposure = traffic * factors[:, None]
        freedom = _freedom(
            exposure * amounts.sum(axis=0) / exposure.sum(axis=0).clip(1e-300), shared
        )
        dispersion = amount_dispersion(
            amounts, exposure, freedom, table.event_size and table.event_size / unit
        )
    return EventScale(link, unit, dispersion)


def _freedom(weights: Floats, shared: Bools) -> Floats:
    """The part of each payoff's noise that the fit of its period's level leaves."""
    return np.asarray(
        1 - shared[:, None] * weights / weights.sum(axis=1, keepdims=True).clip(1e-300)
    )


def _are_counts(table: PayoffTable, traffic: Floats) -> bool:
    rates = np.nan_to_num(table.payoffs)
    amounts = rates * traffic
    if table.impressions is None or amounts.min() < 0:
        return False
    if table.event_size is not None or not traffic.any():
        return table.event_size == 1 or not traffic.any()
    whole = np.rint(amounts)
    slack = traffic * _rounding(rates[rates > 0], traffic[rates > 0]) + 1e-6 + 1e-9 * whole
    if (np.abs(amounts - whole) > slack).any() or (amounts > traffic).mean() > 0.1:
        return False
    # Revenue in whole coins has more zeros than a count of that size could.
    many = traffic * amounts.sum(axis=0) > 5 * traffic.sum(axis=0)
    if many.any() and np.mean(whole[many] == 0) > 0.1:
        return False
    # Sales at one price have a common divisor. So may made-up counts, which never vary.
    seen = np.where(traffic > 0, rates, rates.max(axis=0))
    varies = np.count_nonzero(whole) >= 8 and np.ptp(seen, axis=0).any()
    return bool(not varies or np.gcd.reduce(whole.astype(np.int64), None) == 1)


def _rounding(rates: Floats, traffic: Floats) -> float:
    """How far rounding may have moved these rates. It is 0 if any amount would then fit."""
    for decimals in range(3, 10):
        if np.array_equal(rates.round(decimals), rates):
            error = 0.5 * 10.0**-decimals
            by_chance = np.log((2 * error * traffic).clip(max=1)).sum()
            return error if decimals >= 5 or by_chance < np.log(0.05) else 0.0
    # Single precision keeps about seven digits.
    return float(rates.max(initial=0)) * 1e-7


def against_level(counts: Counts) -> tuple[Floats, Floats, Floats]:
    """Each period's level, and the ads' payoffs and trials (periods, N), to draw.

    A level is the payoff of the average ad, and NaN where no ads ran side by side. The payoffs are
    as they would have been with the usual audience.
    """
    (link, unit), shared = (counts.scale.link, counts.scale.unit), counts.periods.shared[:, 0]
    events, trials, offsets = (each[:, 0] for each in counts.periods[:3])
    rates = events / trials.clip(1e-300)
    if offsets.any():
        rates = rate_of(link, value_of(link, rates) - offsets)
    factors, shifts = rough_levels(rates * trials, trials, shared, link == IDENTITY)
    average = (rates * trials).sum() / trials.sum().clip(1e-300)
    return unit * np.where(shared, average * factors + shifts, np.nan), unit * rates, trials
