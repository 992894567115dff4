"""A recommendation in words and tables, and as a folder with its report."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corads_agents import Recommendation
from corads_agents.advice.recommendation import MOST_ROWS, AdEstimate
from corads_agents.advice.wording import format_chance
from corads_gym.errors import InputError
from corads_gym.files import PathLike, read_settings
from corads_gym.forecasting.period_dates import looks_dated
from corads_gym.phrases import counted, listed
from corads_train.results import formatting
from corads_train.results.folder import PLAN_FILE, Document, Plan, claim_folder
from corads_train.results.records import records
from corads_train.results.summary import Summary, Table
from corads_train.studies.recommendation.details import figure_details
from corads_train.studies.result import Result

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart

_FEW_PERIODS, _MOST_SEGMENT_TABLES = 10, 8


def save_recommendation(recommendation: Recommendation, folder: PathLike) -> Path:
    """Write `report.html`, its figures and the full table. Returns the page's path.

    It replaces an earlier recommendation in `folder`, and no other results.
    """
    return RecommendationResult(recommendation).save(folder)


class RecommendationResult(Result):
    """A `Recommendation` as a result. That class is of `corads_agents`, which has no reports."""

    _kind = "recommendation"
    _footer = (
        "Where their traffic is known, the ads are compared within each period and each segment "
        "that the file shows. If their audiences differed in other ways, that is part of what is "
        "measured."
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
        if history is None or not looks_dated(history.periods[0]):
            return ads
        return f"{ads}, from {history.periods[0]} to {history.periods[-1]}"

    def _answer(self) -> str:
        return self._found._verdict()

    def _warnings(self) -> list[str]:
        return list(self._found.warnings)

    def _summary(self) -> Summary:
        return super()._summary()._replace(compared=self._found._compared)

    def _tables(self) -> list[Table]:
        found = self._found
        if not found.segments:
            return [_ads_table(found, _table_note(found))]
        shown = list(found.segments.items())[:_MOST_SEGMENT_TABLES]
        tables = [_ads_table(each, "", heading=f"ad in {name}") for name, each in shown]
        note = f"{_table_note(found)} Each segment keeps its part of the traffic."
        if more := len(found.segments) - len(shown):
            note += (
                f" Not shown: {counted(more, 'smaller segment')}, which --json and table.csv list."
            )
        return [*tables[:-1], tables[-1]._replace(note=f"{note} {tables[-1].note}".strip())]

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
        return figure_details(self._found)

    @staticmethod
    def _records(results: Document) -> list[dict[str, Any]]:
        if "segments" not in results:
            return records(results["ads"], "ad")
        by_segment = results["segments"].items()
        return [
            {"segment": name, **row}
            for name, each in by_segment
            for row in records(each["ads"], "ad")
        ]

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.recommendation.figures import figures

        return figures(results, details)


def _ads_table(found: Recommendation, note: str, heading: str = "ad") -> Table:
    written, terms = _formatter(found), found._terms
    least_share = min(ad.share for ad in found.ads.values()) + 0.025
    top = {
        name: ad
        for rank, (name, ad) in enumerate(found.ads.items())
        if rank < MOST_ROWS or name == found.ad or ad.share > least_share
    }
    columns, ads = [(heading, list(top))], top.values()
    columns.append(("share", [f"{ad.share:.1%}" for ad in ads]))
    if found.ads[found.ad].traffic is not None:
        columns.append((f"next {terms.per or 'traffic'}", [f"{ad.traffic:,}" for ad in ads]))
    if terms.per is not None:
        columns.append((f"{terms.per} so far", [f"{ad.impressions:,.0f}" for ad in ads]))
        columns.append(("raw rate", ["" if ad.rate is None else written(ad.rate) for ad in ads]))
    columns += [
        ("estimate", [written(ad.estimate) for ad in ads]),
        ("95% interval", [" to ".join(map(written, ad.interval)) for ad in ads]),
        ("against the leader", ["leader", *(_gain(found, ad, written) for ad in list(ads)[1:])]),
        ("chance of being best", [format_chance(ad.chance_best) for ad in ads]),
    ]
    if terms.per is None:
        columns.append(("last seen", [ad.last_seen or "never" for ad in ads]))
    if len(top) < len(found.ads):
        others = counted(len(found.ads) - len(top), "ad")
        note += f" Not shown: {others} with worse estimates, which --json and table.csv list."
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return Table([name for name, _ in columns], rows, note.strip())


def _table_note(found: Recommendation) -> str:
    return (
        f"An estimate is an ad's {found._terms.rate} in the next period. Its gap to the "
        "leader has a 95% interval too. The shares weigh earning now against learning for later."
    )


def _gain(found: Recommendation, ad: AdEstimate, written: Callable[[float], str]) -> str:
    """As a change in the leader's figure, so that it is above 0 where less is better."""
    leader, sign = next(iter(found.ads.values())), -1 if found._minimise else 1
    gaps = [sign * ad.gain + 0.0, *sorted(sign * end for end in ad.gain_interval)]
    if leader.interval[0] > 0:
        decimals = int(max(map(abs, gaps)) < 0.2 * leader.estimate)
        texts = [f"{gap / leader.estimate:+,.{decimals}%}" for gap in gaps]
    else:
        texts = [f"{'+' * (gap >= 0)}{written(gap)}" for gap in gaps]
    return "{} ({} to {})".format(*texts)


def _stopping_note(found: Recommendation) -> str:
    (name, leader), cost = next(iter(found.ads.items())), found.stopping_cost
    scale, span = found._span(over_horizon=True)
    kept = "each segment's leader" if found.segments else name
    share = (
        f", or {cost / leader.estimate:.1%}" if leader.estimate > 0 and not found.segments else ""
    )
    if cost <= 5e-4 * abs(leader.estimate):
        return f"Stopping now and keeping {kept} is expected to cost next to nothing."
    cost_words = f"{found._terms.amount(cost * scale)} {span}{share}"
    return f"Stopping now and keeping {kept} is expected to cost {cost_words}."


def _formatter(found: Recommendation) -> Callable[[float], str]:
    """Three digits of the leaders' figures."""
    size = max(abs(ad.estimate) for ad in list(found.ads.values())[:MOST_ROWS])
    if found._terms.is_percent:
        return f"{{:.{formatting.decimals_for(10 * size)}%}}".format
    return f"{{:,.{formatting.decimals_for(size / 10)}f}}".format
