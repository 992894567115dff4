"""Columns that break an ad's traffic down into segments, or that sort the ads into groups."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from corads_gym.arrays import Ints
from corads_gym.errors import InputError, unknown_name
from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.columns.named_columns import named_column
from corads_gym.reading.result import Source
from corads_gym.reading.rows.joined_files import join
from corads_gym.reading.rows.records import Records
from corads_gym.reading.rows.row_periods import number_periods
from corads_gym.reading.rows.running_totals import as_periods
from corads_gym.reading.rows.spellings import most_common_codes
from corads_gym.reading.sheet import Column, Sheet, count_pairs, number_combinations
from corads_gym.reading.values.cells import folded, is_whole, tidy, to_text
from corads_gym.segments import Breakdown, Segments
from corads_gym.table import Context, PayoffTable

_MOST_SEGMENTS, _MOST_NUMBERED_SEGMENTS = 1000, 24
_ROWS_PER_VALUE, _LEAST_IN_COMMON, _MOST_IN_COMMON = 100, 0.05, 0.8
_BLANK = "(blank)"


def find_labels(
    sheet: Sheet, layout: Layout, records: Records, by: Sequence[str], notes: list[str]
) -> dict[str, Column]:
    """The columns that `by` names, and those that seem to hold segments or groups."""
    named = [column for name in by if (column := named_column(sheet, name, "--by"))]
    described = [column for columns in layout.like.values() for column in columns]
    others = (c for c in sheet.columns if c not in (*layout.columns, *named, *described))
    found = []
    for column in filter(_may_label, others):
        if _is_label(column, records):
            found.append(column)
        elif records.is_impression_log and column.kind == "text":
            _warn_of_unequal_mix(column, records, notes)
    return {column.name: column for column in (*named, *found)}


def _is_audience(name: str) -> bool:
    return vocabulary.describes_visitors(name) or vocabulary.mentions("segment", name)


def _warn_of_unequal_mix(column: Column, records: Records, notes: list[str]) -> None:
    """Of a column that was not allowed for, though it is far from evenly spread over the ads."""
    values, num_ads = len(column.cells), len(records.keys)
    if values > _MOST_NUMBERED_SEGMENTS:
        return
    counts = np.bincount(records.ads * values + column.codes, minlength=num_ads * values)
    counts = counts.reshape(num_ads, values)
    largest = counts[np.argsort(-counts.sum(axis=1), kind="stable")[:2]]
    if len(largest) < 2 or largest.sum(axis=1).min() < _ROWS_PER_VALUE * values:
        return
    in_common = (largest / largest.sum(axis=1, keepdims=True)).min(axis=0).sum()
    # With next to nothing in common, the column is another name for the ads.
    if _LEAST_IN_COMMON < in_common < _MOST_IN_COMMON:
        notes.append(
            Caveat(
                f"The ads met very different mixes of {column.label}. If that was so before they "
                f"were shown, pass --by {shlex.quote(column.name)} to compare like with like."
            )
        )


def _may_label(column: Column) -> bool:
    name, values = column.name, len(column.cells)
    if not name or values < 2 or vocabulary.measure(name) or vocabulary.is_outcome(name):
        return False
    if column.kind == "number":
        is_known = _is_audience(name) or vocabulary.ad_level(name)
        return bool(is_known) and values <= _MOST_NUMBERED_SEGMENTS and column.mostly(is_whole)
    return column.kind == "text" and values <= _MOST_SEGMENTS


def _is_label(column: Column, records: Records) -> bool:
    is_audience = _is_audience(column.name)
    # A log's other columns may say what a visitor did after the ad, which must not be allowed for.
    if records.is_impression_log and not is_audience:
        return False
    pairs, num_ads = count_pairs(records.ads, column.codes), len(records.keys)
    if pairs == num_ads:
        is_coarser = vocabulary.ad_level(column.name) is not None and len(column.cells) < num_ads
        return is_audience or is_coarser
    if pairs == len(column.cells):
        return False
    periods, keys = number_periods(records.periods)
    if is_audience:
        return records.is_impression_log or count_pairs(periods, column.codes) > len(keys)
    cells = periods * num_ads + records.ads
    return count_pairs(cells, column.codes) > count_pairs(periods, records.ads)


@dataclass(frozen=True)
class Labelled:
    """The segments and groups of some records.

    Attributes:
        records: With an arm in each ad's place: one ad in one combination of segments.
        ads: Each arm's ad.
        breakdowns: With a code for each arm.
        groupings: By column, each ad's group.
    """

    records: Records | None = None
    ads: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    breakdowns: dict[str, Breakdown] = field(default_factory=dict)
    groupings: dict[str, list[str]] = field(default_factory=dict)

    def as_periods(self) -> "Labelled":
        """Of running totals, what each period added."""
        return replace(self, records=self.records and as_periods(self.records, []))

    def with_periods(self, coarser: Callable[[Ints], Ints]) -> "Labelled":
        records = self.records and replace(self.records, periods=coarser(self.records.periods))
        return replace(self, records=records)

    def context(self, periods: Ints, chosen: list[int]) -> Context:
        """For a table of these periods and ads."""
        groupings = {
            name: tuple(each[ad] for ad in chosen) for name, each in self.groupings.items()
        }
        if self.records is None:
            return Context(None, groupings)
        cells = self.records.by_cell()
        assert cells.divisors is not None
        columns = {
            name: b._replace(codes=b.codes[cells.ads]) for name, b in self.breakdowns.items()
        }
        places = np.searchsorted(periods, cells.periods)
        rows = Segments(places, self.ads[cells.ads], cells.amounts, cells.divisors, columns)
        rows = rows.take((cells.divisors > 0) & np.isin(cells.periods, periods))
        rows = rows.of_ads(np.array(chosen), max(int(self.ads.max()), *chosen) + 1)
        return Context(rows if len(rows.ads) else None, groupings)


def label_records(
    parts: Sequence[Records], sources: Sequence[Source], overlap: str | None
) -> Labelled:
    """By the labels that all `parts` have. They have one list of ads."""
    names = [name for name in parts[0].labels if all(name in part.labels for part in parts)]
    if not names:
        return Labelled()
    ads, num_ads = np.concatenate([part.ads for part in parts]), len(parts[0].keys)
    columns = [Column.stacked(name, 0, [part.labels[name] for part in parts]) for name in names]
    groupings, crossing = {}, []
    for column in map(_in_usual_spellings, columns):
        if count_pairs(ads, column.codes) > num_ads:
            crossing.append(column)
        else:
            groups, values = np.zeros(num_ads, np.int64), _values(column)
            groups[ads] = column.codes
            groupings[column.name] = [values[group] for group in groups]
    if not crossing:
        return Labelled(groupings=groupings)
    arms = number_combinations(ads, crossing)
    a_row = np.zeros(arms.max() + 1, np.int64)
    a_row[arms] = np.arange(len(arms))
    keys = [(parts[0].names[ad], "") for ad in ads[a_row].tolist()]
    by_part = np.split(arms, np.cumsum([len(part.ads) for part in parts[:-1]], dtype=np.int64))
    of_arms = [replace(part, ads=own, keys=keys) for part, own in zip(parts, by_part, strict=True)]
    breakdowns = {
        c.name: Breakdown(_values(c), c.codes[a_row].astype(np.int64), _is_audience(c.name))
        for c in crossing
    }
    return Labelled(
        join(of_arms, sources, overlap or "last", []), ads[a_row], breakdowns, groupings
    )


def _in_usual_spellings(column: Column) -> Column:
    """With labels that look alike, such as 'Mobile' and 'MOBILE', as the one on most rows."""
    keys = [folded(to_text(cell)) for cell in column.cells]
    usual = [column.cells[code] for code in most_common_codes(column, keys)]
    return Column.of(column.name, column.position, usual, column.codes)


def checked_by(names: Sequence[str], table: PayoffTable) -> tuple[str, ...]:
    """The table's breakdowns or groupings that `names` stand for."""
    if names and table.impressions is None:
        raise InputError(
            "--by splits each segment's traffic, so it needs that. Name it with --per."
        )
    segments, groupings, _ = table._context
    known = [*groupings, *(segments.breakdowns if segments else ())]
    found = []
    for name in names:
        spellings = (tidy, lambda text: tidy(text).casefold(), vocabulary.key)
        matches = [each for spelt in spellings for each in known if spelt(each) == spelt(name)]
        if not matches:
            raise unknown_name("--by column", name, known, "Name it as the file is read.")
        found.append(matches[0])
    return tuple(dict.fromkeys(found))


def _values(column: Column) -> tuple[str, ...]:
    return tuple(to_text(cell) or _BLANK for cell in column.cells)
