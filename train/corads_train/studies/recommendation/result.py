"""A recommendation in words, and as a folder with its report."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from corads_agents import Recommendation
from corads_agents.advice.recommendation import MOST_ROWS, chance
from corads_gym.errors import InputError
from corads_gym.files import PathLike, read_settings, to_json, write_atomically
from corads_gym.forecasting.impression_logs import by_day, sum_periods
from corads_gym.phrases import counted, listed
from corads_gym.table import PayoffTable
from corads_train.results import formatting
from corads_train.results.folder import (
    DETAILS_FILE,
    FORMAT,
    PLAN_FILE,
    RESULTS_FILE,
    Plan,
    claim_folder,
    versions,
)
from corads_train.results.summary import Summary, Table

_FEW_PERIODS, _MOST_DRAWN_ADS, _MOST_DRAWN_PERIODS = 10, 6, 120
_PLAN = Plan({"kind": "recommendation"}, {})


def save_recommendation(recommendation: Recommendation, folder: PathLike) -> Path:
    """Write `report.html`, its figures and the full table. Returns the page's path.

    It replaces an earlier recommendation in `folder`, and no other results.
    """
    from corads_train.reports.folder_report import report

    plan = Path(folder).expanduser() / PLAN_FILE
    if plan.is_file() and read_settings(plan).get("settings") != _PLAN.settings:
        raise InputError(f"{folder} holds results of another configuration. Choose another folder.")
    place = claim_folder(folder, _PLAN, fresh=True)
    table = recommendation._table
    details = {
        "format": FORMAT,
        **summary(recommendation).to_dict(),
        "is_percent": _is_percent(recommendation),
        "reading": recommendation._reading,
        "series": table and _series(table, list(recommendation.ads)[:_MOST_DRAWN_ADS]),
    }
    results = recommendation.to_dict() | {"kind": "recommendation", "versions": versions()}
    write_atomically(place / DETAILS_FILE, json.dumps(details, allow_nan=False))
    write_atomically(place / RESULTS_FILE, to_json(results))
    return report(place)


def summary(found: Recommendation) -> Summary:
    table, shown = found._table, _writer(found)
    has_impressions = table is not None and table.impressions is not None
    least = min(ad.share for ad in found.ads.values()) + 0.025
    top = {
        n: ad
        for rank, (n, ad) in enumerate(found.ads.items())
        if rank < MOST_ROWS or n == found.ad or ad.share > least
    }
    columns = {"ad": list(top)}
    if has_impressions:
        columns["impressions"] = [f"{ad.impressions:,.0f}" for ad in top.values()]
        columns["raw rate"] = ["" if ad.rate is None else shown(ad.rate) for ad in top.values()]
    columns["estimate"] = [shown(ad.estimate) for ad in top.values()]
    columns["95% interval"] = [" to ".join(map(shown, ad.interval)) for ad in top.values()]
    columns["chance of being best"] = [chance(ad.chance_best) for ad in top.values()]
    columns["share"] = [f"{ad.share:.1%}" for ad in top.values()]
    if found.ads[found.ad].traffic is not None:
        columns["next traffic"] = [f"{ad.traffic:,}" for ad in top.values()]
    if not has_impressions:
        columns["last seen"] = [ad.last_seen or "never" for ad in top.values()]

    unit = "payoff per impression" if has_impressions else "payoff"
    note = f"The figures are for each ad's expected {unit} in the next period."
    note += " The shares split its traffic between earning now and learning for later."
    if len(top) < len(found.ads):
        others = counted(len(found.ads) - len(top), "ad")
        note += f" Not shown: {others} with lower estimates, which --json and table.csv list."
    notes = [note for note in found.notes if note not in found.answer]
    if len(found.ads) > 1:
        notes.append(_stopping_note(found))
    if found.likeness:
        parts = ", ".join(f"{name} {share:.0%}" for name, share in found.likeness.items())
        notes.append(f"How much of the differences between ads each column explains: {parts}.")
    if table is not None and len(table) < _FEW_PERIODS and not has_impressions:
        notes.append("So short a history says little: give all the periods that you have.")
    if found.stopped:
        notes.append(
            f"Left out, as they ended while other ads went on: {listed(found.stopped)}. "
            "--include-stopped keeps them."
        )
    heading = counted(len(found.ads), "ad")
    if table is not None and table.periods[0][4:5] == "-":
        heading += f", from {table.periods[0]} to {table.periods[-1]}"
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Summary(heading, found.answer, [Table(list(columns), rows, note)], notes)


def _stopping_note(found: Recommendation) -> str:
    (name, leader), cost = next(iter(found.ads.items())), found.stopping_cost
    traffic = sum(ad.traffic or 0 for ad in found.ads.values())
    amount, span = cost, "a period"
    if leader.impressions is not None:
        periods = (found._horizon or 1) if traffic else 1
        amount, span = (
            cost * (traffic or 1000) * periods,
            f"over {(traffic or 1000) * periods:,} impressions",
        )
    elif found._horizon:
        amount, span = cost * found._horizon, f"over {counted(found._horizon, 'period')}"
    share = f", or {cost / leader.estimate:.1%} of its payoff" if leader.estimate > 0 else ""
    return (
        f"Stopping now and keeping {name} is expected to cost "
        f"{amount:,.{min(formatting.decimals_for(amount), 6)}f} {span}{share}."
    )


def _is_percent(found: Recommendation) -> bool:
    """Whether the payoffs are chances, such as that of a click."""
    table = found._table
    if table is None or table.impressions is None or next(iter(found.ads.values())).estimate > 1:
        return False
    is_whole = table.event_size is None and np.allclose(table.totals, np.rint(table.totals))
    return table.event_size == 1 or bool(is_whole and np.nanmin(table.payoffs) >= 0)


def _writer(found: Recommendation) -> Callable[[float], str]:
    """Three digits of the leaders' figures."""
    size = max(abs(ad.estimate) for ad in list(found.ads.values())[:MOST_ROWS])
    if _is_percent(found):
        return f"{{:.{formatting.decimals_for(10 * size)}%}}".format
    return f"{{:,.{formatting.decimals_for(size / 10)}f}}".format


def _series(table: PayoffTable, names: list[str]) -> dict[str, Any]:
    """These ads' rates, in few enough runs of periods to draw."""
    table = by_day(table)
    ads = [table.ads.index(name) for name in names]
    starts = np.arange(0, len(table), -(-len(table) // _MOST_DRAWN_PERIODS))
    traffic = table.traffic[:, ads]
    amounts = sum_periods(np.nan_to_num(table.payoffs[:, ads]) * traffic, starts)
    traffic = sum_periods(traffic, starts)
    rates = np.divide(amounts, traffic, out=np.full(traffic.shape, np.nan), where=traffic > 0)
    return {
        "periods": [table.periods[start] for start in starts],
        "rates": {
            n: [None if math.isnan(x) else x for x in each]
            for n, each in zip(names, rates.T.tolist(), strict=True)
        },
        "traffic": dict(zip(names, traffic.T.tolist(), strict=True)),
    }
