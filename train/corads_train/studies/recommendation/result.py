"""A recommendation in words and tables, and as a folder with its report."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from corads_agents import Recommendation
from corads_agents.advice.recommendation import MOST_ROWS, format_chance
from corads_gym.errors import InputError
from corads_gym.files import PathLike, read_settings
from corads_gym.forecasting.impression_logs import by_day, sum_periods
from corads_gym.phrases import counted, listed
from corads_gym.table import PayoffTable
from corads_train.results import formatting
from corads_train.results.folder import PLAN_FILE, Document, Plan, claim_folder
from corads_train.results.records import records
from corads_train.results.summary import Summary, Table
from corads_train.studies.result import Result

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart

_FEW_PERIODS, _MOST_DRAWN_ADS, _MOST_DRAWN_PERIODS = 10, 6, 120


def save_recommendation(recommendation: Recommendation, folder: PathLike) -> Path:
    """Write `report.html`, its figures and the full table. Returns the page's path.

    It replaces an earlier recommendation in `folder`, and no other results.
    """
    return RecommendationResult(recommendation).save(folder)


class RecommendationResult(Result):
    """A `Recommendation` as a result. That class is of `corads_agents`, which has no reports."""

    _kind = "recommendation"
    _footer = (
        "The figures take the ads to have met the same kind of visitors. Where they ran in "
        "different places or for different audiences, that is part of what is measured."
    )

    def __init__(self, recommendation: Recommendation) -> None:
        self._found, self._history = recommendation, recommendation._table
        self._has_impressions = self._history is not None and self._history.impressions is not None
        self.failures, self.left_out, self._plan = {}, {}, Plan({"kind": self._kind}, {})

    def to_dict(self) -> dict[str, Any]:
        """No agents played, so it has no keys for their failures."""
        return self._document() | {"kind": self._kind}

    def save(self, folder: PathLike) -> Path:
        plan = Path(folder).expanduser() / PLAN_FILE
        if plan.is_file() and read_settings(plan).get("settings") != self._plan.settings:
            raise InputError(
                f"{folder} holds results of another configuration. Choose another folder."
            )
        return self._write(claim_folder(folder, self._plan, fresh=True))

    def _document(self) -> dict[str, Any]:
        return self._found.to_dict()

    def _heading(self) -> str:
        ads, history = counted(len(self._found.ads), "ad"), self._history
        if history is None or history.periods[0][4:5] != "-":
            return ads
        return f"{ads}, from {history.periods[0]} to {history.periods[-1]}"

    def _answer(self) -> str:
        return self._found._verdict()

    def _warnings(self) -> list[str]:
        return list(self._found.warnings)

    def _summary(self) -> Summary:
        return super()._summary()._replace(compared=self._found._compared)

    def _tables(self) -> list[Table]:
        found, written = self._found, _formatter(self._found)
        least_share = min(ad.share for ad in found.ads.values()) + 0.025
        top = {
            name: ad
            for rank, (name, ad) in enumerate(found.ads.items())
            if rank < MOST_ROWS or name == found.ad or ad.share > least_share
        }
        columns, ads = {"ad": list(top)}, top.values()
        if self._has_impressions:
            columns[f"{found._unit}s"] = [f"{ad.impressions:,.0f}" for ad in ads]
            columns["raw rate"] = ["" if ad.rate is None else written(ad.rate) for ad in ads]
        columns["estimate"] = [written(ad.estimate) for ad in ads]
        columns["95% interval"] = [" to ".join(map(written, ad.interval)) for ad in ads]
        columns["chance of being best"] = [format_chance(ad.chance_best) for ad in ads]
        columns["share"] = [f"{ad.share:.1%}" for ad in ads]
        if found.ads[found.ad].traffic is not None:
            columns["next traffic"] = [f"{ad.traffic:,}" for ad in ads]
        if not self._has_impressions:
            columns["last seen"] = [ad.last_seen or "never" for ad in ads]

        unit = f"payoff per {found._unit}" if self._has_impressions else "payoff"
        note = f"The figures are for each ad's expected {unit} in the next period."
        note += " The shares split its traffic between earning now and learning for later."
        if len(top) < len(found.ads):
            others = counted(len(found.ads) - len(top), "ad")
            note += f" Not shown: {others} with worse estimates, which --json and table.csv list."
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return [Table(list(columns), rows, note)]

    def _notes(self) -> list[str]:
        found, history = self._found, self._history
        notes = [note for note in found.notes if note not in found.warnings]
        if len(found.ads) > 1:
            notes.append(_stopping_note(found))
        if found.likeness:
            parts = ", ".join(f"{name} {share:.0%}" for name, share in found.likeness.items())
            notes.append(f"How much of the differences between ads each column explains: {parts}.")
        if history is not None and len(history) < _FEW_PERIODS and not self._has_impressions:
            notes.append("So short a history says little: give all the periods that you have.")
        if found.stopped:
            notes.append(
                f"Left out, as they ended while other ads went on: {listed(found.stopped)}. "
                "--include-stopped keeps them."
            )
        return notes

    def _details(self) -> dict[str, Any]:
        leaders = list(self._found.ads)[:_MOST_DRAWN_ADS]
        return {
            "is_percent": _is_percent(self._found),
            "unit": self._found._unit,
            "reading": self._found._reading,
            "series": self._history and _series(self._history, leaders),
        }

    @staticmethod
    def _records(results: Document) -> list[dict[str, Any]]:
        return records(results["ads"], "ad")

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.recommendation.figures import figures

        return figures(results, details)


def _stopping_note(found: Recommendation) -> str:
    (name, leader), cost = next(iter(found.ads.items())), found.stopping_cost
    traffic = sum(ad.traffic or 0 for ad in found.ads.values())
    amount, span = cost, "a period"
    if leader.impressions is not None:
        impressions = traffic * (found._horizon or 1) if traffic else 1000
        amount, span = cost * impressions, f"over {impressions:,} {found._unit}s"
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


def _formatter(found: Recommendation) -> Callable[[float], str]:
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
