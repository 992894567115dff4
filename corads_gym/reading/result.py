"""What reading a report gives."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from corads_gym.phrases import counted, plain
from corads_gym.table import PayoffTable

FORMAT = 1


@dataclass(frozen=True)
class Source:
    """How one file was read.

    Attributes:
        name: The path as it was given.
        format: "text", "xlsx", "xls", "ods", "Parquet" or "data frame".
        encoding: A text file's encoding.
        sheet: A workbook's sheet.
        layout: "wide" for a column per ad, "long" for a row per date and ad.
        date_column: None if the rows were taken in order.
        ad_column: None in the wide layout, as are `payoff_column` and `per`.
        rows: How many rows held data.
        row_kind: "periods", undated "totals", or single "impressions".
        cost_column: What was subtracted from the payoffs.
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

    def describe(self) -> str:
        """Two lines: the kind of file, and the columns used."""
        kind = " ".join(filter(None, [self.encoding, self.format]))
        sheet = f", sheet {self.sheet!r}" if self.sheet else ""
        read = f"Read {self.name} ({kind}{sheet}, {counted(self.rows, 'row')})."
        return f"{plain(read)}\n{self._columns()}"

    def _columns(self) -> str:
        dates = f"column {self.date_column!r}" if self.date_column else "the unnamed column"
        if self.date_column is None:
            dates = "none"
        ads = "Ads and payoffs: a column per ad."
        if self.layout == "long":
            per = f" per {self.per!r}" if self.per else ""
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
    """

    table: PayoffTable
    notes: tuple[str, ...]
    sources: tuple[Source, ...]
    frequency: str | None

    def describe(self) -> str:
        """A few lines that say how the files were read, the notes included."""
        table = self.table
        periods = counted(len(table), f"{self.frequency} period" if self.frequency else "period")
        span = f" over {periods}, from {table.periods[0]} to {table.periods[-1]}"
        if self.sources[0].row_kind == "totals":
            span = ""
        return "\n".join(
            [
                *(source.describe() for source in self.sources),
                f"{counted(len(table.ads), 'ad')}{span}.",
                *(f"Note: {plain(note)}" for note in self.notes),
            ]
        )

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
        }


def describe_together(readings: Mapping[str, Reading]) -> str:
    """How several tables were read. What they have in common is said once."""
    names: dict[str, list[str]] = defaultdict(list)
    for name, reading in readings.items():
        for columns in dict.fromkeys(source._columns() for source in reading.sources):
            names[columns].append(name)
    for name, reading in readings.items():
        for note in dict.fromkeys(reading.notes):
            names[f"Note: {note}"].append(name)

    tables = [reading.table for reading in readings.values()]
    ads, periods = _span([len(t.ads) for t in tables], "ad"), _span([*map(len, tables)], "period")
    lines = [f"Read {counted(len(tables), 'file')}, each of {ads} over {periods}."]
    for text, holders in names.items():
        lines.append(f"{'All' if len(holders) == len(tables) else ', '.join(holders)}: {text}")
    return "\n".join(map(plain, lines))


def _span(counts: list[int], noun: str) -> str:
    most = counted(max(counts), noun)
    return most if min(counts) == max(counts) else f"{min(counts):,} to {most}"
