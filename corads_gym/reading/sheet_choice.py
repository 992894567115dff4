"""Finding the sheet of a workbook that holds the data, or the sheets that each hold one ad."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from corads_gym.errors import AmbiguousFileError, InputError, unknown_name
from corads_gym.notes import Caveat, prefixed
from corads_gym.phrases import listed
from corads_gym.reading import limits, vocabulary
from corads_gym.reading.columns.date_column import find_date
from corads_gym.reading.columns.figures import numeric
from corads_gym.reading.columns.layout import Layout, find_layout
from corads_gym.reading.columns.reshaping import reshaped
from corads_gym.reading.formats.date_headers import is_period
from corads_gym.reading.formats.header import HEAD_ROWS
from corads_gym.reading.formats.raw_rows import sheet_from_rows
from corads_gym.reading.formats.workbook import Tab
from corads_gym.reading.options import Options
from corads_gym.reading.rows.non_data_rows import without_non_data
from corads_gym.reading.sheet import SHEET_COLUMN, Column, Sheet
from corads_gym.reading.values.cells import tidy


def choose_sheet(options: Options, tabs: Mapping[str, Tab], notes: list[str]) -> tuple[Sheet, str]:
    """The table in a workbook, and the name of its sheet or sheets."""
    names = _chosen(options, tabs, notes)
    if others := [other for other in tabs if other not in names]:
        notes.append(f"Did not read {listed(others)}; --sheet chooses another sheet.")
    if len(names) == 1:
        return sheet_from_rows(tabs[names[0]].rows(), notes), names[0]
    notes.append(f"The sheets {listed(names)} have the same columns, so each was read as an ad.")
    return _stacked({name: tabs[name] for name in names}, notes), ", ".join(names)


def _chosen(options: Options, tabs: Mapping[str, Tab], notes: list[str]) -> list[str]:
    """The sheet that `options` name, the one visible sheet with a table, or those of an ad each."""
    if options.sheet is not None:
        named = [name for name in tabs if tidy(name) == tidy(options.sheet)]
        if not named:
            raise unknown_name("--sheet", options.sheet, tabs)
        return [options.sheet] if options.sheet in tabs else named[:1]
    names = [name for name, tab in tabs.items() if tab.is_visible] or list(tabs)
    if len(names) == 1:
        return names
    heads = {name: head for name in names if (head := _head(tabs[name])) is not None}
    fitnesses = {name: _fitness(head, options) for name, head in heads.items()}
    variants = _variants(heads, options)
    best_other = max((fitnesses[name] for name in heads if name not in variants), default=0)
    if variants and (best_other < 2 or options.ad_column == SHEET_COLUMN):
        _check_side_by_side({name: heads[name] for name in variants}, options, notes)
        return variants
    rivals = [name for name in heads if fitnesses[name] == max(fitnesses.values()) > 0]
    if len(rivals) > 1:
        raise AmbiguousFileError(
            f"The sheets {listed(rivals)} all hold tables. Choose one with --sheet.",
            [{"sheet": name} for name in rivals],
        )
    sizes = {name: len(head) * len(head.columns) for name, head in heads.items()}
    return rivals or [max(names, key=lambda name: sizes.get(name, 0))]


def _head(tab: Tab) -> Sheet | None:
    try:
        return without_non_data(sheet_from_rows(islice(tab.rows(), HEAD_ROWS), []), [])
    except InputError:
        return None


def _layout(head: Sheet, options: Options) -> Layout | None:
    try:
        return find_layout(reshaped(head, options, []), options, [])
    except AmbiguousFileError:
        # It is a table, and its question is asked once it is chosen.
        return Layout(find_date(head.columns, []), head.columns[0], [])
    except InputError:
        return None


def _fitness(head: Sheet, options: Options) -> int:
    """2 for a table with dates, 1 for one without, and else 0."""
    if (layout := _layout(head, options)) is None:
        return 0
    return 2 if layout.date else int(layout.ad is not None or len(layout.payoffs) > 1)


def _variants(heads: Mapping[str, Sheet], options: Options) -> list[str]:
    """The largest set of sheets with the same columns, none of which compares ads by itself."""
    alike = defaultdict(list)
    for name, head in heads.items():
        is_sum = vocabulary.says_total(name)
        if not is_sum and (options.ad_column == SHEET_COLUMN or _is_of_one_ad(head, options)):
            alike[frozenset(_named(head.columns))].append(name)
    largest = max(alike.values(), key=len, default=[])
    return largest if len(largest) > 1 else []


def _is_of_one_ad(head: Sheet, options: Options) -> bool:
    if options.ad_column is not None or options.layout == "wide":
        return False
    # Remarks at the side, and a breakdown by device, name no ads.
    columns = [c for c in head.columns if c.name and not vocabulary.describes_visitors(c.name)]
    layout = _layout(replace(head, columns=columns), options) if columns else None
    if layout is None:
        return bool(numeric(head.columns)) or any(column.is_yes_no for column in head.columns)
    return len(layout.payoffs) == 1 and (layout.ad is None or len(layout.ad.cells) == 1)


def _check_side_by_side(heads: Mapping[str, Sheet], options: Options, notes: list[str]) -> None:
    """Sheets may as well be the months of one ad."""
    if options.ad_column == SHEET_COLUMN:
        return
    if all(is_period(name) or name.isdigit() for name in heads):
        raise InputError(
            f"The sheets {listed(list(heads))} seem to be periods, and no column names the ads. "
            "Export a row for each day and ad. If each sheet is an ad, pass --ad-column sheet."
        )
    dates = [set(date.cells) for head in heads.values() if (date := _days(head))]
    if dates and sum(map(len, dates)) == len(set().union(*dates)):
        notes.append(
            Caveat(
                "Each sheet was read as an ad, but they seem to share no date. The dates alone may "
                "explain how they differ."
            )
        )


def _days(head: Sheet) -> Column | None:
    date = find_date(head.columns, [])
    return None if date is None or date.mostly(lambda cell: ":" in str(cell)) else date


def _named(columns: Iterable[Column]) -> dict[str, Column]:
    return {column.name.casefold(): column for column in columns if column.name}


def _stacked(tabs: Mapping[str, Tab], notes: list[str]) -> Sheet:
    """The sheets one below the other, with a last column that names each row's sheet."""
    sheets = []
    for name, tab in tabs.items():
        own: list[str] = []
        sheets.append(without_non_data(sheet_from_rows(tab.rows(), own), own))
        if unnamed := sum(not column.name for column in sheets[-1].columns):
            own.append(f"Left out the cells under no header, in {unnamed:,} of the columns.")
        notes += [prefixed(f"Sheet {name!r}", note) for note in own]
        limits.check_shape(sum(map(len, sheets)), len(sheets[0].columns))

    columns = []
    for key, first in _named(sheets[0].columns).items():
        parts = [_named(sheet.columns)[key] for sheet in sheets]
        columns.append(Column.stacked(first.name, first.position, parts))
    places = np.repeat(np.arange(len(sheets), dtype=np.int32), [*map(len, sheets)])
    columns.append(Column.of(SHEET_COLUMN, limits.MAX_COLUMNS, tabs, places))
    return Sheet(columns, np.concatenate([sheet.rows for sheet in sheets]), is_stacked=True)
