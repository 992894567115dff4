"""A split of its own for each segment, such as a device, or for each group, such as a campaign."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corads_agents.advice.estimates import advise
from corads_agents.advice.recommendation import Recommendation
from corads_agents.advice.shares import SplitRequest, can_meet_floor, whole_impressions
from corads_gym.arrays import Bools
from corads_gym.forecasting.forecast import Forecast
from corads_gym.forecasting.impression_logs import by_day
from corads_gym.forecasting.rates.forecast import RateForecast
from corads_gym.table import PayoffTable, of_ads, of_segment

_RECENT_PERIODS = 14


class Segment(NamedTuple):
    """A part of the traffic.

    Attributes:
        values: By column, what sets it apart.
        ads: Which of its table's ads can run in it.
        traffic: Its impressions of late, in proportion to the other segments'.
    """

    values: dict[str, str]
    table: PayoffTable
    forecast: RateForecast
    ads: Bools
    traffic: float


def segments_of(
    table: PayoffTable, forecast: RateForecast, columns: list[str]
) -> Iterator[Segment]:
    """One for each combination of these breakdowns' values, the largest first."""
    rows, everything = table._context.segments, np.ones(len(table.ads), np.bool_)
    if not columns or rows is None or forecast.segments is None:
        yield Segment({}, table, forecast, everything, 1.0)
        return
    breakdowns = {name: rows.breakdowns[name] for name in columns}
    combinations, first_rows = rows.combinations(columns)
    for combination in np.argsort(-np.bincount(combinations, rows.impressions), kind="stable"):
        own, row = combinations == combination, first_rows[combination]
        shift, variance, share = forecast.segments.audience(own)
        part = of_segment(table, rows.take(own))
        takes_all = all(each.is_audience for each in breakdowns.values())
        values = {name: each.values[each.codes[row]] for name, each in breakdowns.items()}
        ads = everything if takes_all else np.asarray(part.available.any(axis=0))
        yield Segment(values, part, forecast.shifted(shift, variance), ads, share)


def split_by_segment(
    overall: Recommendation,
    table: PayoffTable,
    forecast: Forecast,
    fit: Callable[[PayoffTable], Forecast],
    columns: tuple[str, ...],
    split: SplitRequest,
    rng: np.random.Generator,
) -> Recommendation:
    """`overall`, with its `segments`, and with shares that sum theirs. Each keeps its traffic."""
    segments = [
        each._replace(ads=running)
        for each in _all_segments(table, forecast, fit, columns)
        if (running := each.ads & np.isin(each.table.ads, list(overall.ads))).any()
    ]
    segments.sort(key=lambda each: -each.traffic)
    weights = np.array([each.traffic for each in segments]).clip(1e-300)
    weights /= weights.sum()
    whole = None if split.traffic is None else whole_impressions(weights, split.traffic, 0.0)
    found = {}
    for place, each in enumerate(segments):
        own = split
        if whole is not None:
            fits = can_meet_floor(split.floor, int(each.ads.sum()), int(whole[place]))
            own = split._replace(traffic=int(whole[place]), floor=split.floor * fits)
        name = " / ".join(each.values[column] for column in columns)
        found[name] = advise(each.table, each.forecast, each.ads, own, rng, overall._terms)
    return _summed(overall, found, weights.tolist(), columns)


def _all_segments(
    table: PayoffTable,
    forecast: Forecast,
    fit: Callable[[PayoffTable], Forecast],
    columns: tuple[str, ...],
) -> Iterator[Segment]:
    """A group has ads of its own, and a level of its own, so it is fitted by itself."""
    groupings = {name: each for name, each in table._context.groupings.items() if name in columns}
    members = defaultdict(list)
    for ad in range(len(table.ads)):
        members[tuple(each[ad] for each in groupings.values())].append(ad)
    recent = by_day(table).traffic[-_RECENT_PERIODS:].sum(axis=0)
    for values, ads in members.items():
        part = of_ads(table, np.array(ads)) if groupings else table
        own = fit(part) if groupings else forecast
        assert isinstance(own, RateForecast)
        for each in segments_of(part, own, [name for name in columns if name not in groupings]):
            named = (
                dict.fromkeys(columns, "") | dict(zip(groupings, values, strict=True)) | each.values
            )
            yield each._replace(values=named, traffic=each.traffic * recent[ads].sum())


def _summed(
    overall: Recommendation,
    segments: dict[str, Recommendation],
    weights: list[float],
    columns: tuple[str, ...],
) -> Recommendation:
    parts = list(zip(weights, segments.values(), strict=True))
    ads = {}
    for name, ad in overall.ads.items():
        own = [(weight, each.ads[name]) for weight, each in parts if name in each.ads]
        share = round(sum(weight * each.share for weight, each in own), 12)
        traffic = None if ad.traffic is None else sum(each.traffic or 0 for _, each in own)
        ads[name] = replace(ad, share=share, traffic=traffic)
    gain = sum(weight * each.gain for weight, each in parts)
    # The segments' errors are taken to add up, as they share the ads' parts.
    low, high = (sum(weight * each.gain_interval[end] for weight, each in parts) for end in (0, 1))
    own_warnings = [
        f"In {name}: {warning}"
        for name, each in segments.items()
        for warning in each.warnings
        if warning not in overall.warnings
    ]
    return replace(
        overall._with_warnings(own_warnings),
        ad=max(ads, key=lambda name: ads[name].share),
        ads=ads,
        gain=gain,
        gain_interval=(low, high),
        stopping_cost=sum(weight * each.stopping_cost for weight, each in parts),
        segments=segments,
        _by=columns,
    )
