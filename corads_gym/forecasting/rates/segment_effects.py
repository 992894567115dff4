"""What segments do to a rate: each has an effect on all ads, and a little of its own on each."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import cg
from scipy.special import softmax

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.rates.measurement import rate_of, shrunk_rate, trial_variance, value_of
from corads_gym.model.links import IDENTITY
from corads_gym.segments import Segments

_EFFECT_VARIANCE, _MOVE_VARIANCE, _NEWTON_STEPS = 9.0, 0.25, 12
_CLEAR = 3.5
"""Segments move apart if a χ² test says so by this many standard deviations."""
# The sizes that an ad's own effect in a segment may have, each with its prior weight.
_OWN_SIZES = {0.01: 0.2, 0.03: 0.2, 0.06: 0.2, 0.12: 0.18, 0.25: 0.12, 0.5: 0.07, 1.0: 0.03}
_RECENT_PERIODS, _MOST_COMBINATIONS = 14, 300


class Audience(NamedTuple):
    """What a mix of segments does to each ad's value, against the usual mix.

    Attributes:
        shift: Shape (N,), as is `variance`: what an ad's own traffic leaves unknown of it.
        share: Its part of the recent traffic.
    """

    shift: Floats
    variance: Floats
    share: float


class _Column(NamedTuple):
    """Arrays (N, segments): each segment's whole effect, its variance, and where an ad has run."""

    effects: Floats
    variances: Floats
    own_mix: Floats


class SegmentEffects:
    """Fitted to the `events` and `trials` of each row of `segments`.

    Attributes:
        offsets: What its mix of segments added to each period's and ad's value, against the usual
            mix: that of all ads' recent traffic. Shape (periods, N).
    """

    def __init__(
        self, link: int, segments: Segments, events: Floats, trials: Floats, shape: tuple[int, int]
    ) -> None:
        self._link, self._segments, num_ads = link, segments, shape[1]
        columns = segments.breakdowns.values()
        centre, (by_period, by_ad, *by_segment), values = _common_effects(
            link, segments, events, trials, shape
        )
        self._values = centre + by_ad + np.average(by_period[segments.periods], weights=trials)
        plain = centre + by_period[segments.periods] + by_ad[segments.ads]
        self._columns = []
        for common, column in zip(by_segment, columns, strict=True):
            arms = segments.ads * len(common) + column.codes
            own = _own_effects(link, arms, (num_ads, len(common)), values, events, trials)
            values = values + own.effects.ravel()[arms]
            self._columns.append(own._replace(effects=own.effects + common))

        is_recent = segments.periods >= np.unique(segments.periods)[-_RECENT_PERIODS:][0]
        # Older rows keep a trace, so that a segment which has paused still has a mix of its own.
        self._traffic = segments.impressions * np.where(is_recent, 1.0, 1e-9)
        self._combinations, self._first_rows = segments.combinations(list(segments.breakdowns))
        self._usual, _ = self._mixed(np.ones(len(trials), np.bool_))
        cells = segments.periods * num_ads + segments.ads
        shown, *sums = (
            np.bincount(cells, trials * each, shape[0] * num_ads).reshape(shape)
            for each in (1.0, rate_of(link, values), rate_of(link, plain))
        )
        mixed, unmixed = (value_of(link, each / shown.clip(1e-300)) for each in sums)
        self.offsets: Floats = np.where(shown > 0, mixed - unmixed - self._usual, 0.0)

    def audience(self, rows: Bools | None = None) -> Audience:
        """The recent mix of segments in these `rows`, by default all."""
        rows = np.ones(len(self._traffic), np.bool_) if rows is None else rows
        shift, variance = self._mixed(rows)
        share = self._traffic[rows].sum() / self._traffic.sum()
        return Audience(shift - self._usual, variance, float(share))

    def _mixed(self, rows: Bools) -> tuple[Floats, Floats]:
        traffic = np.bincount(self._combinations[rows], self._traffic[rows])
        kept = np.argsort(-traffic, kind="stable")[: min(_MOST_COMBINATIONS, (traffic > 0).sum())]
        mix = traffic[kept] / traffic[kept].sum()
        codes = [b.codes[self._first_rows[kept]] for b in self._segments.breakdowns.values()]
        effects = sum(c.effects[:, own] for c, own in zip(self._columns, codes, strict=True))
        rates = rate_of(self._link, self._values[:, None] + effects)
        information = mix * trial_variance(self._link, rates)
        information /= information.sum(axis=1, keepdims=True)
        variance = np.zeros(len(rates))
        for column, own in zip(self._columns, codes, strict=True):
            wanted = np.zeros(column.own_mix.shape)
            np.add.at(wanted.T, own, information.T)
            variance += ((wanted - column.own_mix) ** 2 * column.variances).sum(axis=1)
        return value_of(self._link, rates @ mix) - self._values, variance


class _Factor(NamedTuple):
    """Each row's code, the number of codes, and the prior variance of a code's effect."""

    codes: Ints
    size: int
    variance: float = _EFFECT_VARIANCE


def _common_effects(
    link: int, segments: Segments, events: Floats, trials: Floats, shape: tuple[int, int]
) -> tuple[float, list[Floats], Floats]:
    """The centre; the effects of the periods, the ads and each breakdown; and each row's value.

    Where a breakdown's segments move apart from day to day, the values also have those moves.
    """
    columns = [_Factor(each.codes, len(each.values)) for each in segments.breakdowns.values()]
    factors = [_Factor(segments.periods, shape[0]), _Factor(segments.ads, shape[1]), *columns]
    centre, effects, values = _ridge(link, factors, events, trials)
    rates = rate_of(link, values)
    errors, information = events - trials * rates, trials * trial_variance(link, rates)
    moves = []
    for codes, size, _ in columns:
        cells = _Factor(segments.periods * size + codes, shape[0] * size, _MOVE_VARIANCE)
        error, weight = (
            np.bincount(cells.codes, x, cells.size).reshape(-1, size) for x in (errors, information)
        )
        thick = weight > 3
        freedom = _freedom(weight)[thick].sum()
        if (error[thick] ** 2 / weight[thick]).sum() > freedom + _CLEAR * np.sqrt(2 * freedom + 2):
            moves.append(cells)
    if moves:
        centre, effects, values = _ridge(link, factors + moves, events, trials)
    return centre, effects[: len(factors)], values


def _freedom(information: NDArray[Any]) -> Floats:
    """About the part of each cell's noise that effects for a table's rows and columns leave."""
    rows, columns = (information.sum(axis=axis, keepdims=True).clip(1e-300) for axis in (1, 0))
    return np.asarray((1 - information / rows) * (1 - information / columns))


def _ridge(
    link: int, factors: list[_Factor], events: Floats, trials: Floats
) -> tuple[float, list[Floats], Floats]:
    """The centre, each factor's effects and each row's value, by Newton's method."""
    codes, sizes, variances = zip(*factors, strict=True)
    starts = np.cumsum([0, *sizes])
    places = (np.column_stack(codes) + starts[:-1]).ravel()
    row_starts = np.arange(0, len(places) + 1, len(factors))
    design = csr_array((np.ones(len(places)), places, row_starts), (len(events), starts[-1]))
    centre = float(value_of(link, (events.sum() + 0.5) / (trials.sum() + 1)))
    effects, ridge = np.zeros(starts[-1]), diags_array(1 / np.repeat(variances, sizes))
    for _ in range(_NEWTON_STEPS):
        rates = rate_of(link, centre + design @ effects)
        curvature = design.T @ (diags_array(trials * trial_variance(link, rates)) @ design) + ridge
        slope = design.T @ (events - trials * rates) - ridge @ effects
        step = cg(
            curvature, slope, rtol=1e-7, maxiter=300, M=diags_array(1 / curvature.diagonal())
        )[0]
        largest = np.abs(design @ step).max()
        effects += step * (1 if link == IDENTITY else min(1, 2 / largest.clip(1e-9)))
        if largest < 1e-3:
            break
    return centre, np.split(effects, starts[1:-1]), centre + design @ effects


def _own_effects(
    link: int, arms: Ints, shape: tuple[int, int], values: Floats, events: Floats, trials: Floats
) -> _Column:
    """Each ad's departure from the `values` in each segment, shrunk by how far such ones go."""

    def by_arm(figures: Floats) -> Floats:
        return np.bincount(arms, figures, shape[0] * shape[1]).astype(np.float64).reshape(shape)

    rates = rate_of(link, values)
    shown, information = by_arm(trials), by_arm(trials * trial_variance(link, rates))
    expected = by_arm(trials * rates) / shown.clip(1e-300)
    centres, seen = value_of(link, expected), by_arm(events)
    gaps = value_of(link, shrunk_rate(link, expected, 2.0, seen, shown)) - centres
    dispersion = _dispersion(link, values + gaps.ravel()[arms], events, trials, (shown > 0).sum())
    precision = information / dispersion
    own_mix = information / information.sum(axis=1, keepdims=True).clip(1e-300)

    sizes, weights = np.array([*_OWN_SIZES.items()]).T
    ran = precision > 0
    errors = (seen - shown * expected)[ran] / information[ran]
    spreads = 1 / precision[ran] + sizes[:, None] ** 2
    fits = -(_freedom(information)[ran] * np.log(spreads) + errors**2 / spreads).sum(axis=1) / 2
    variance = float(softmax(fits + np.log(weights)) @ sizes**2)
    effects = (
        value_of(link, shrunk_rate(link, expected, variance / dispersion, seen, shown)) - centres
    )
    # Where few ads span several segments, a segment's common effect is unsure too.
    common = 1 / (1 + (precision * (1 - own_mix)).sum(axis=0))
    return _Column(np.where(ran, effects, 0.0), 1 / (1 / (variance + common) + precision), own_mix)


def _dispersion(link: int, values: Floats, events: Floats, trials: Floats, fitted: int) -> float:
    """How many times as much as counts the rows vary, by Pearson's statistic, and at least 1."""
    rates = rate_of(link, values)
    information = trials * trial_variance(link, rates)
    thick = information > 3
    squares = ((events - trials * rates)[thick] ** 2 / information[thick]).sum()
    prior_rows = 10
    freedom = max(thick.sum() * (1 - fitted / len(trials)), 0)
    return max(float((squares + prior_rows) / (freedom + prior_rows)), 1.0)
