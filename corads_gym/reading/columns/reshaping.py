"""Tables that lie on their side: dates across the top, or measures down a column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from corads_gym.errors import InputError
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.ads_across import interleaved, with_ads_down
from corads_gym.reading.columns.event_column import with_event_counts
from corads_gym.reading.columns.figures import holds_amounts, numeric
from corads_gym.reading.columns.measures import are_measures, lists_measures
from corads_gym.reading.columns.outcome_forms import with_flags_counted, with_times_as_flags
from corads_gym.reading.formats.date_headers import is_dated, is_period, oldest_first
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank, is_whole, to_text
from corads_gym.reading.values.date_text import looks_like_date


def reshaped(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """`sheet` with a row for each date, and a column for each measure."""
    sheet = replace(sheet, columns=[_as_flags(column) for column in sheet.columns])
    if options.date_column is None and (dated := _date_columns(sheet)):
        sheet = _dates_down(sheet, dated, options, notes)
    elif (sheet := with_event_counts(sheet, options)).event_position is not None:
        return sheet
    if options.layout == "wide":
        return sheet
    if options.ad_column is None and not sheet.is_stacked:
        sheet = with_ads_down(sheet, notes)
    sheet = with_flags_counted(with_times_as_flags(sheet, options, notes), notes)
    return _measures_across(sheet, options, notes)


def _as_flags(column: Column) -> Column:
    """A payoff of true and false, as a log may have, becomes one of 1 and 0."""
    return column.as_flags() if vocabulary.is_named("payoff", column.name) else column


def _date_columns(sheet: Sheet) -> list[Column]:
    amounts = [c for c in sheet.columns if c.kind == "empty" or holds_amounts(c)]
    dated = [column for column in amounts if is_period(column.name)]
    if len(dated) < 2 or 2 * len(dated) < len(amounts) or sheet.columns[0] is dated[0]:
        return []
    if all(looks_like_date(column.name) for column in dated):
        return dated
    # Beside a column of dates, "May" and "June" are ads.
    has_dates = any(
        c.kind == "date" or (c.kind == "number" and vocabulary.is_named("date", c.name))
        for c in sheet.columns
    )
    return [] if has_dates else dated


def _dates_down(sheet: Sheet, dated: list[Column], options: Options, notes: list[str]) -> Sheet:
    sheet.refuse_short_rows(dated)
    rest = [column for column in sheet.columns if column not in dated]
    labels = [
        column
        for column in rest
        if (column.kind == "text" and not holds_amounts(column))
        or vocabulary.ad_level(column.name)
        or column.name == options.ad_column
    ]
    if not labels:
        labels = [column for column in rest[:1] if column.mostly(is_whole)]
    notes.append(f"The dates run across the top, from {dated[0].label} to {dated[-1].label}.")
    if unused := [column.name for column in rest if column not in labels]:
        notes.append(f"Left out {counted(len(unused), 'column')} with no date: {listed(unused)}.")

    names = periods = [column.name for column in dated]
    period_names: tuple[str, ...] = ()
    if not all(map(is_dated, names)):
        dated = [dated[place] for place in oldest_first(names, options.date_order)]
        names, periods = [column.name for column in dated], list(map(str, range(len(dated))))
        period_names = tuple(names)
        notes.append(f"They have no year, and were taken to run from {names[0]!r} onwards.")

    values = interleaved("payoff", dated, len(labels) + 1)
    rows, places = np.divmod(np.arange(len(values.codes)), len(dated))
    across = places.astype(np.int32)
    columns = [
        Column.of("date", 0, periods, across),
        *(
            replace(column.take(rows), name=_label_name(column, len(labels)), position=position)
            for position, column in enumerate(labels, start=1)
        ),
        values,
    ]
    headings = Column.of("", 0, names, across)
    long = Sheet(columns, sheet.rows[rows], headings=headings, period_names=period_names)
    filled = ~values.where(is_blank)
    if not filled.any():
        raise InputError("It has no payoffs below its dates. Export dates that have data.")
    return long.take(filled)


def _label_name(column: Column, labels: int) -> str:
    """The corner of a pivot table is often empty, or names the dates beside it."""
    is_corner = column.is_unnamed or vocabulary.is_named("date", column.name)
    if is_corner and are_measures([to_text(cell) for cell in column.cells]):
        return "measure"
    is_id = column.kind == "number" and not vocabulary.ad_level(column.name)
    return "ad" if labels == 1 and (is_corner or is_id) else column.name


def _measures_across(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """Rows such as "Kettle, Clicks, 5" and "Kettle, Spend, 2" become one row with two columns."""
    figures = [column for column in numeric(sheet.columns) if not vocabulary.ad_level(column.name)]
    if len(figures) != 1 or options.payoff_column == figures[0].name:
        return sheet
    values = figures[0]
    is_by_event = vocabulary.is_tally(values.name) and any(
        vocabulary.is_named("event", column.name) for column in sheet.columns
    )
    is_measure = sheet.headings is None and vocabulary.beside_measure(values.name) is not None
    if is_measure and not is_by_event:
        return sheet
    kinds = next(
        (c for c in sheet.columns if c.name != options.ad_column and lists_measures(c)), None
    )
    if kinds is None:
        return sheet

    keys = [column for column in sheet.columns if column not in (kinds, values)]
    frame = pd.DataFrame({place: column.codes for place, column in enumerate([*keys, kinds])})
    frame[len(keys)] = frame.groupby(list(frame.columns)).cumcount()
    groups = frame.groupby(list(frame.columns), sort=False).ngroup().to_numpy()
    firsts = np.unique(groups, return_index=True)[1].astype(np.int64)
    codes = np.full((len(kinds.cells), len(firsts)), len(values.cells), np.int32)
    codes[kinds.codes, groups] = values.codes
    columns = [column.take(firsts) for column in keys] + [
        Column.of(to_text(name), 0, [*values.cells, ""], own).pruned()
        for name, own in zip(kinds.cells, codes, strict=True)
    ]
    notes.append(f"Column {kinds.label} lists measures, so each was read as a column of its own.")
    return Sheet(
        [replace(column, position=position) for position, column in enumerate(columns)],
        sheet.rows[firsts],
        headings=sheet.headings and sheet.headings.take(firsts),
        period_names=sheet.period_names,
    )
