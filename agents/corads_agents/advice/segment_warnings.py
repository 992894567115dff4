"""Warnings that one split for all the traffic is the wrong answer."""

import shlex
from itertools import islice

import numpy as np
from scipy.special import ndtri

from corads_agents.advice.recommendation import Recommendation
from corads_agents.advice.segment_splits import segments_of
from corads_gym.forecasting.forecast import Forecast
from corads_gym.forecasting.rates.forecast import RateForecast
from corads_gym.phrases import listed, quoted
from corads_gym.segments import Segments
from corads_gym.table import PayoffTable

_FALSE_ALARMS = 0.05
"""The most chance of calling some segment's best ad different, where none is."""
_MOST_SEGMENTS, _MOST_NAMED = 30, 3
_LEAST_MOVE, _MOST_GROWTH = 0.25, 1.5
"""A split crowds a group if that gains this share of all traffic, and grows this many times."""


def segment_warnings(
    found: Recommendation, table: PayoffTable, forecast: Forecast, by: tuple[str, ...]
) -> list[str]:
    """Of the columns that `by` does not split already."""
    segments, groupings, _ = table._context
    warnings = [
        _crowded_group(found, table.ads, name, groups)
        for name, groups in groupings.items()
        if not by
    ]
    warnings = [warning for warning in warnings if warning][:1]
    if segments is not None and isinstance(forecast, RateForecast):
        columns = [name for name in segments.breakdowns if name not in by]
        warnings += [_other_leaders(found, table, forecast, column) for column in columns]
        warnings += [_no_shared_segment(found, table.ads, segments, column) for column in columns]
    return [warning for warning in warnings if warning]


def _crowded_group(
    found: Recommendation, ads: tuple[str, ...], column: str, groups: tuple[str, ...]
) -> str:
    planned, current = dict.fromkeys(groups, 0.0), dict.fromkeys(groups, 0.0)
    for name, group in zip(ads, groups, strict=True):
        if (ad := found.ads.get(name)) is not None:
            planned[group] += ad.share
            current[group] += ad.current_share
    group = max(planned, key=lambda each: planned[each] - current[each])
    if planned[group] < max(current[group] + _LEAST_MOVE, current[group] * _MOST_GROWTH):
        return ""
    return (
        f"The ads belong to different {quoted(column)} groups, and this split takes "
        f"{quoted(group)} from {current[group]:.0%} of the traffic to {planned[group]:.0%}. If "
        f"each has its own audience, that may be the whole gap: pass "
        f"--by {shlex.quote(column)} for a split inside each."
    )


def _no_shared_segment(
    found: Recommendation, ads: tuple[str, ...], rows: Segments, column: str
) -> str:
    codes = rows.breakdowns[column].codes
    in_common = np.isin(codes, codes[rows.ads == ads.index(found.ad)])
    apart = [ads[ad] for ad in np.setdiff1d(rows.ads, rows.ads[in_common]) if ads[ad] in found.ads]
    if not apart or not in_common.any():
        return ""
    return (
        f"{quoted(found.ad)} never ran in the same {quoted(column)} as {listed(apart, 3)}, so the "
        f"gap between them may be that of their audiences. --by {shlex.quote(column)} gives a "
        "split inside each."
    )


def _other_leaders(
    found: Recommendation, table: PayoffTable, forecast: RateForecast, column: str
) -> str:
    running, leader = np.isin(table.ads, list(found.ads)), table.ads.index(next(iter(found.ads)))
    largest = islice(segments_of(table, forecast, [column]), _MOST_SEGMENTS)
    segments = [each for each in largest if each.ads[leader]]
    rivals = min(running.sum() - 1, _MOST_NAMED)
    clear = -ndtri(_FALSE_ALARMS / 2 / max(len(segments) * rivals, 1))
    winners, gain = {}, 0.0
    for each in segments:
        payoffs = each.forecast.estimates()[0]
        best = int(np.where(running & each.ads, payoffs, -np.inf).argmax())
        values, spreads = each.forecast.values(), each.forecast.gap_spreads(leader)
        if abs(values[best] - values[leader]) > clear * spreads[best]:
            winners[each.values[column]] = table.ads[best]
            gain += each.traffic * (payoffs[best] - payoffs[leader])
    if not winners:
        return ""
    places = ", ".join(
        f"{quoted(ad)} in {quoted(name)}" for name, ad in list(winners.items())[:_MOST_NAMED]
    )
    usual, (scale, span) = found.ads[table.ads[leader]].estimate, found._span(over_horizon=False)
    share = f", or {gain / usual:.1%}" if usual > 0 else ""
    return (
        f"The best ad differs by {quoted(column)}: {quoted(table.ads[leader])} leads overall, but "
        f"{places}. A split for each would {'save' if table.minimise else 'gain'} about "
        f"{found._terms.amount(gain * scale)} {span}{share}. Pass --by "
        f"{shlex.quote(column)} for those splits."
    )
