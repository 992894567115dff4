"""What reading a report gives."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from corads_gym.experiments import Experiments
from corads_gym.notes import shortened
from corads_gym.phrases import counted, plain
from corads_gym.table import PayoffTable

FORMAT = 1
ALL_TIME = "all time"
"""The label of the one period of a file with no dates."""
_MOST_NAMES = 4


@dataclass(frozen=True)
class Source:
    """How one file was read.

    Attributes:
        name: The path as it was given.
        format: "text", "xlsx", "xls", "ods", "JSON", "Parquet" or "data frame".
        encoding: A text file's encoding.
        sheet: A workbook's sheet or sheets, or the key of a JSON file's records.
        layout: "wide" for a column per ad, "long" for a row per date and ad.
        date_column: None if the rows were taken in order.
        ad_column: None in the wide layout, as are `payoff_column` and `per`.
        rows: How many rows held data.
        row_kind: "periods", undated "totals", "running-totals", "events", or single
            "impressions", which a visitor's rows are too.
        cost_column: What was subtracted from the payoffs.
        visitor_column: The ids by which a log's rows belong together.
        per_visitor: Whether each visitor counts as one impression.
    """

    name: str
    format: str
    encoding: str | None = None
    sheet: str | None = None
    layout: str = "wide"
    date_column: str | None = None
    ad_column: str | None = None
    payoff_column: str | None = None
    per: str | None = None
    rows: int = 0
    row_kind: str = "periods"
    cost_column: str | None = None
    visitor_column: str | None = None
    per_visitor: bool = False

    def describe(self) -> str:
        """Two lines: the kind of file, and the columns used."""
        return f"{self._file()}.\n{self._columns()}"

    def _file(self) -> str:
        kind = " ".join(filter(None, [self.encoding, self.format]))
        part = "key" if self.format == "JSON" else "sheet"
        sheet = f", {part} {self.sheet!r}" if self.sheet else ""
        return plain(f"Read {self.name} ({kind}{sheet}, {counted(self.rows, 'row')})")

    @property
    def _unit(self) -> str | None:
        return self.visitor_column if self.per_visitor else self.per

    def _columns(self) -> str:
        dates = f"column {self.date_column!r}" if self.date_column else "the unnamed column"
        if self.date_column is None:
            dates = "none"
        ads = "Ads and payoffs: a column per ad."
        if self.layout == "long":
            per = f" per {self._unit!r}" if self._unit else ""
            per = f" less {self.cost_column!r}{per}" if self.cost_column else per
            ads = f"Ads: column {self.ad_column!r}. Payoffs: column {self.payoff_column!r}{per}."
        return f"Dates: {dates}. {ads}"


@dataclass(frozen=True)
class Reading:
    """A payoff table, and how it was read.

    Attributes:
        table: The payoffs. NaN marks an ad that was not available in a period.
        notes: Everything that was left out, combined or interpreted, a sentence or two each.
        sources: The format and columns of each file.
        frequency: "hourly", "daily", "weekly", "monthly" or "irregular"; None without two dates.
        warnings: Those of the notes that are reasons to doubt an answer.
    """

    table: PayoffTable
    notes: tuple[str, ...]
    sources: tuple[Source, ...]
    frequency: str | None
    warnings: tuple[str, ...] = ()
    _by: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    _earlier: Experiments | None = field(default=None, repr=False, kw_only=True)

    def describe(self) -> str:
        """A few lines that say how the files were read, the notes included."""
        return "\n".join(
            [
                *(source.describe() for source in self.sources),
                f"{self._extent()}.",
                *(plain(self._labelled(note)) for note in self.notes),
            ]
        )

    def _labelled(self, note: str) -> str:
        return f"{'Warning' if note in self.warnings else 'Note'}: {note}"

    def _extent(self) -> str:
        table, ads = self.table, counted(len(self.table.ads), "ad")
        source = self.sources[0]
        is_log = source.row_kind == "impressions" and source.layout == "long"
        if table.periods == (ALL_TIME,) or (is_log and source.date_column is None):
            return ads
        periods = counted(len(table), f"{self.frequency} period" if self.frequency else "period")
        return f"{ads} over {periods}, from {table.periods[0]} to {table.periods[-1]}"

    def _compared(self) -> str:
        """In the first file's own words: "`version` by `came_back` per `userid`"."""
        source, ads = self.sources[0], self.table.ads
        if source.layout == "wide":
            more = f" and {len(ads) - _MOST_NAMES:,} more" if ads[_MOST_NAMES:] else ""
            return f"the columns {', '.join(f'`{ad}`' for ad in ads[:_MOST_NAMES])}{more}"
        words = f"`{source.ad_column}`" if source.ad_column else "the unnamed column"
        words += f" by `{source.payoff_column}`"
        words += f" less `{source.cost_column}`" if source.cost_column else ""
        if source._unit is not None:
            return f"{words} per `{source._unit}`"
        if source.row_kind == "impressions":
            return f"{words} per row"
        return f"{words} for each `{source.date_column}`" if source.date_column else words

    def to_dict(self) -> dict[str, Any]:
        """The document that `corads inspect --json` prints."""
        table = self.table
        counts, totals = table.available.sum(axis=0), np.nansum(table.payoffs, axis=0)
        if self.sources[0].row_kind != "periods":
            totals = table.totals
        by_ad: dict[str, dict[str, Any]] = {
            ad: {"periods": count, "total": total, "mean": total / count if count else None}
            for ad, count, total in zip(table.ads, counts.tolist(), totals.tolist(), strict=True)
        }
        if table.impressions is not None:
            sums = zip(table.impressions.sum(axis=0).tolist(), table.totals.tolist(), strict=True)
            for figures, (impressions, payoff) in zip(by_ad.values(), sums, strict=True):
                figures |= {"impressions": impressions, "payoff": payoff}
        return {
            "format": FORMAT,
            "periods": len(table),
            "ads": list(table.ads),
            "total": float(totals.sum()),
            "first": table.periods[0],
            "last": table.periods[-1],
            "frequency": self.frequency,
            "by_ad": by_ad,
            "sources": [asdict(source) for source in self.sources],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def describe_briefly(reading: Reading) -> list[str]:
    """How the files were read, for after an answer that has named the columns and the warnings."""
    *others, last = (source._file() for source in reading.sources)
    date = reading.sources[0].date_column
    by_date = f", by {date!r}" if date else ""
    lines = [*(f"{line}." for line in others), f"{last}: {reading._extent()}{by_date}."]
    notes = [note for note in reading.notes if note not in reading.warnings]
    if notes:
        short = [*map(shortened, notes)]
        more = "" if short == notes else " `corads inspect` says more."
        lines.append(f"Notes: {' '.join(short)}{more}")
    return [*map(plain, lines)]


def describe_together(readings: Mapping[str, Reading]) -> str:
    """How several tables were read. What they have in common is said once."""
    names: dict[str, list[str]] = defaultdict(list)
    for name, reading in readings.items():
        for columns in dict.fromkeys(source._columns() for source in reading.sources):
            names[columns].append(name)
    for name, reading in readings.items():
        for note in dict.fromkeys(reading.notes):
            names[reading._labelled(note)].append(name)

    tables = [reading.table for reading in readings.values()]
    ads, periods = _span([len(t.ads) for t in tables], "ad"), _span([*map(len, tables)], "period")
    lines = [f"Read {counted(len(tables), 'file')}, each of {ads} over {periods}."]
    for text, holders in names.items():
        lines.append(f"{'All' if len(holders) == len(tables) else ', '.join(holders)}: {text}")
    return "\n".join(map(plain, lines))


def _span(counts: list[int], noun: str) -> str:
    most = counted(max(counts), noun)
    return most if min(counts) == max(counts) else f"{min(counts):,} to {most}"
