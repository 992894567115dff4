"""What the figures of a recommendation need beyond its JSON document."""

import math
from itertools import islice
from typing import Any

import numpy as np

from corads_agents import Recommendation
from corads_agents.advice.segment_splits import segments_of
from corads_gym.arrays import Floats
from corads_gym.forecasting.impression_logs import by_day, sum_periods
from corads_gym.forecasting.rates.counts import against_level
from corads_gym.forecasting.rates.forecast import RateForecast
from corads_gym.table import PayoffTable

_MOST_ADS, _MOST_PERIODS, _MOST_SEGMENTS, _MOST_COLUMNS = 6, 120, 8, 3
_MOST_LINES = 4


def figure_details(found: Recommendation) -> dict[str, Any]:
    table, forecast, leaders = found._table, found._forecast, list(found.ads)[:_MOST_LINES]
    details = {
        "headline": found._split_sentence(),
        "is_percent": found._terms.is_percent,
        "rate": found._terms.rate,
        "traffic": found._terms.per,
        "reading": found._reading,
        "series": table and _series(table, leaders),
    }
    if table is not None and table.impressions is not None and isinstance(forecast, RateForecast):
        details["level"] = _against_level(table, forecast, leaders)
        details["by_segment"] = _by_segment(found, table, forecast, leaders)
    return details


def _series(table: PayoffTable, names: list[str]) -> dict[str, Any]:
    """These ads' raw rates."""
    table = by_day(table)
    ads = [table.ads.index(name) for name in names]
    return _in_runs(
        table.periods, names, np.nan_to_num(table.payoffs[:, ads]), table.traffic[:, ads]
    )


def _against_level(table: PayoffTable, forecast: RateForecast, names: list[str]) -> dict[str, Any]:
    """Each period's level, and how far above it these ads were: as a share, if it is positive."""
    levels, rates, trials = against_level(forecast.counts)
    labels = tuple(table.periods[start] for start in forecast.counts.starts)
    ads, known = [table.ads.index(name) for name in names], np.isfinite(levels)
    is_share, plain = bool(np.nanmin(table.payoffs, initial=0) >= 0), np.nan_to_num(levels)[:, None]
    gaps, weights = rates[:, ads] - plain, trials[:, ads] * known[:, None]
    if is_share:
        gaps, weights = gaps / plain.clip(1e-300), weights * (plain > 1e-3 * plain.mean())
    level = _in_runs(labels, ["level"], plain, (trials.sum(axis=1) * known)[:, None])["rates"][
        "level"
    ]
    return _in_runs(labels, names, gaps, weights) | {"level": level, "is_share": is_share}


def _in_runs(
    periods: tuple[str, ...], names: list[str], rates: Floats, traffic: Floats
) -> dict[str, Any]:
    """`rates`, averaged over few enough runs of periods to draw."""
    starts = np.arange(0, len(periods), -(-len(periods) // _MOST_PERIODS))
    amounts = sum_periods(np.where(traffic > 0, rates, 0.0) * traffic, starts)
    traffic = sum_periods(traffic, starts)
    means = np.divide(amounts, traffic, out=np.full(traffic.shape, np.nan), where=traffic > 0)
    return {
        "periods": [periods[start] for start in starts],
        "rates": {
            name: [None if math.isnan(x) else x for x in each]
            for name, each in zip(names, means.T.tolist(), strict=True)
        },
        "traffic": dict(zip(names, traffic.T.tolist(), strict=True)),
    }


def _by_segment(
    found: Recommendation, table: PayoffTable, forecast: RateForecast, names: list[str]
) -> dict[str, dict[str, dict[str, list[float]]]]:
    """By column, segment and ad: the estimate and the ends of its interval."""
    if found.segments:
        return {
            " and ".join(found._by): {
                value: {
                    name: [ad.estimate, *ad.interval]
                    for name, ad in islice(each.ads.items(), _MOST_ADS)
                }
                for value, each in islice(found.segments.items(), _MOST_SEGMENTS)
            }
        }
    rows, sign, rng = table._context.segments, -1 if table.minimise else 1, np.random.default_rng(0)
    columns: dict[str, dict[str, dict[str, list[float]]]] = {}
    for column in islice(rows.breakdowns if rows and forecast.segments else (), _MOST_COLUMNS):
        columns[column] = {}
        for each in islice(segments_of(table, forecast, [column]), _MOST_SEGMENTS):
            figures = sign * np.vstack([each.forecast.estimates(), each.forecast.intervals(rng)])
            by_ad = dict(
                zip(table.ads, zip(each.ads, figures.T.tolist(), strict=True), strict=True)
            )
            columns[column][each.values[column]] = {n: by_ad[n][1] for n in names if by_ad[n][0]}
    return columns
