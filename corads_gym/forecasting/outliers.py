"""Outliers: lone payoffs that are far beyond all of an ad's others."""

from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.phrases import quoted
from corads_gym.table import PayoffTable

_FACTOR, _MOST_PER_AD, _FEWEST_OTHERS = 10.0, 3, 6


class Capped(NamedTuple):
    """A table's payoffs, with each outlier capped at its ad's next largest surprise."""

    payoffs: Floats
    notes: list[str]


def cap_outliers(table: PayoffTable) -> Capped:
    """An outlier is 10 times as far out as the rest. Two in a row are a change, and stay.

    With impressions, so does one that the other ads shared, as that is a move of the level, and
    that of an ad which ran alone in the last period, as it is all the news that there is.
    """
    if len(table) <= _FEWEST_OTHERS + _MOST_PER_AD:
        return Capped(table.payoffs, [])
    traffic = table.traffic
    seen = traffic > 0
    ranked = np.sort(np.where(seen, table.payoffs, np.nan), axis=0)
    usual = ranked[(seen.sum(axis=0) - 1).clip(0) // 2, np.arange(seen.shape[1])]
    excess = np.where(seen, table.payoffs - usual, 0.0)
    sizes = np.abs(excess) * np.sqrt(traffic)
    top = -np.sort(np.partition(-sizes, _MOST_PER_AD, axis=0)[: _MOST_PER_AD + 1], axis=0)
    gaps = top[:-1] > _FACTOR * top[1:]
    gaps &= (np.nan_to_num(table.payoffs) != 0).sum(axis=0) > _FEWEST_OTHERS + np.c_[:_MOST_PER_AD]

    payoffs, found = table.payoffs.copy(), []
    for ad in np.flatnonzero(gaps.any(axis=0)):
        limit, periods = top[1:, ad][gaps[:, ad]][-1], np.flatnonzero(seen[:, ad])
        out = np.pad(sizes[periods, ad] > limit, 1)
        for period in periods[out[1:-1] & ~out[:-2] & ~out[2:]]:
            is_last_alone = period == len(table) - 1 and seen[period].sum() == 1
            is_shared = _others_moved(int(ad), excess[period], usual, traffic[period])
            if table.impressions is not None and (is_shared or is_last_alone):
                continue
            # A few clicks on a thin day are luck, which their impressions already allow for.
            if table.event_size != 1 or abs(excess[period, ad]) * traffic[period, ad] > _FACTOR:
                payoffs[period, ad] = usual[ad] + excess[period, ad] * limit / sizes[period, ad]
                amount = table.payoffs[period, ad] * traffic[period, ad]
                found.append(
                    f"{amount:,.10g} of {quoted(table.ads[ad])} on {table.periods[period]}"
                )
    if not found:
        return Capped(table.payoffs, [])
    more = f", and {len(found) - 3:,} more" if found[3:] else ""
    note = (
        f"A spike far beyond an ad's other figures counts only as much as the next largest: "
        f"{'; '.join(found[:3])}{more}."
    )
    return Capped(payoffs, [note])


def _others_moved(ad: int, excess: Floats, usual: Floats, traffic: Floats) -> bool:
    """Whether the other ads went a third as far from their usual payoffs as `ad` did, or more."""
    others = np.where(np.arange(len(traffic)) == ad, 0.0, traffic)
    if not (expected := others @ np.abs(np.nan_to_num(usual))):
        return False
    return bool(others @ excess / expected * abs(usual[ad]) / excess[ad] > 1 / 3)
