"""Which ads ran side by side, and which can be compared only across periods."""

from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.rates.level import Cycle

# A period is shared if all ads but the largest had this part of its impressions, or this many.
_LEAST_SHARE, _ENOUGH_IMPRESSIONS = 0.005, 100
_ROUNDS = 40


def are_shared(traffic: Floats) -> Bools:
    """Whether ads ran side by side, for `traffic` with the ads on its last axis."""
    total = traffic.sum(axis=-1)
    others = total - traffic.max(axis=-1)
    return np.asarray(
        (others > 0) & (others >= np.minimum(_LEAST_SHARE * total, _ENOUGH_IMPRESSIONS))
    )


class RoughLevels(NamedTuple):
    """A quick fit of a fixed part for each ad, and a level for each shared period.

    Attributes:
        factors: What each period multiplied the rates by. It is 1 where amounts have both signs.
        shifts: What it added to them instead, in that case.
    """

    factors: Floats
    shifts: Floats


def rough_levels(amounts: Floats, traffic: Floats, shared: Bools, is_signed: bool) -> RoughLevels:
    """From arrays (periods, N). A period of one ad has the level of the shared ones around it."""
    factors, shifts = np.ones(len(amounts)), np.zeros(len(amounts))
    if shared.sum() < 2 or not amounts[shared].any():
        return RoughLevels(factors, shifts)
    paid, shown = amounts[shared], traffic[shared]
    by_period, by_ad = paid.sum(axis=1), paid.sum(axis=0)
    period_traffic, ad_traffic = shown.sum(axis=1), shown.sum(axis=0).clip(1e-300)
    levels = np.zeros(len(paid)) if is_signed else np.ones(len(paid))
    for _ in range(_ROUNDS):
        if is_signed:
            levels = (by_period - shown @ ((by_ad - levels @ shown) / ad_traffic)) / period_traffic
        else:
            expected = shown @ (by_ad / (levels @ shown).clip(1e-300))
            prior = 1e-6 * expected.mean()
            levels = (by_period + prior) / (expected + prior)
    average = np.average(levels, weights=period_traffic)
    everywhere = np.interp(np.arange(len(amounts)), np.flatnonzero(shared), levels)
    if is_signed:
        return RoughLevels(factors, everywhere - average)
    return RoughLevels(
        np.where(shared, everywhere / average, (everywhere / average).clip(0.2)), shifts
    )


def comparable_groups(trials: Floats, shared: Bools, cycle: Cycle | None) -> Ints:
    """A number for each ad, which it has in common with those that it can be compared with.

    Ads compare if a chain of shared periods links them. So do ads that ran alone in turns, as a
    return to an ad shows whether the level has moved, unless they kept to their own weekdays.
    An ad that has had next to no traffic has -1, as it is estimated from all the others.
    """
    shown = trials > 0
    # Beside an ad that ran alone, a trickle of impressions links nothing.
    shown &= shared[:, None] | (trials == trials.max(axis=1, keepdims=True))
    ran = np.asarray(shown.any(axis=0))
    groups = np.where(ran, np.arange(len(ran)), -1)
    if shown[shared][:, ran].all(axis=1).any():
        return np.where(ran, 0, -1)
    for ads in shown[shared]:
        _merge(groups, groups[ads])
    latest: dict[int, int] = {}
    phases = None if cycle is None or len(shown) < 2 * cycle.length else cycle.phases[:-1]
    for period in np.flatnonzero(shown.any(axis=1) & ~shared).tolist():
        if len(np.unique(groups[ran])) == 1:
            break
        ad = int(shown[period].argmax())
        before = latest.get(ad, _last_true(shown[:period, ad], period))
        between = shown[before + 1 : period][~shared[before + 1 : period]].any(axis=0)
        between &= groups != groups[ad]
        if phases is not None and between.any():
            same_weekdays = np.isin(phases, phases[shown[:, groups == groups[ad]].any(axis=1)])
            between &= shown[same_weekdays].any(axis=0)
        _merge(groups, np.append(groups[between], groups[ad]))
        latest[ad] = period
    return groups


def _last_true(flags: Bools, default: int) -> int:
    return int(np.flatnonzero(flags)[-1]) if flags.any() else default


def _merge(groups: Ints, merged: Ints) -> None:
    if merged.min() < merged.max():
        groups[np.isin(groups, merged)] = merged.min()
