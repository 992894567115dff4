"""Leaving out rows that hold no data: blank rows, comments, footers, units, repeated headers."""

import re

import numpy as np

from corads_gym.arrays import Bools
from corads_gym.errors import InputError
from corads_gym.phrases import quoted
from corads_gym.reading import vocabulary
from corads_gym.reading.formats.header import is_value
from corads_gym.reading.sheet import Sheet
from corads_gym.reading.values.cells import flags_among, is_blank, to_text
from corads_gym.reading.values.date_text import looks_like_date

_DIGIT = "[0-9\u0660-\u0669\u06f0-\u06f9\u0966-\u096f\u0e50-\u0e59\uff10-\uff19]"


def without_non_data(sheet: Sheet, notes: list[str]) -> Sheet:
    """The rows of `sheet` that may hold data."""
    remarks = _is_remark(sheet)
    if len(sheet.columns) > 1:
        remarks |= _has_no_digit(sheet)
    sheet = sheet.without(remarks, "with no data", notes)
    if not len(sheet):
        raise InputError(
            f"It has no rows of numbers. {sheet.found()} Export a report with a date, an ad and "
            "a payoff on each row."
        )
    return sheet


def without_non_visitors(sheet: Sheet, notes: list[str]) -> Sheet:
    """The rows of a table of visitors, which may be all words, and may end in a total."""
    sheet = sheet.without(_is_remark(sheet), "with no data", notes)
    if not len(sheet):
        raise InputError(f"It has no rows of visitors. {sheet.found()}")
    first = sheet.columns[0]
    last_cell = first[len(sheet) - 1]
    is_last = first.equals(last_cell)
    if vocabulary.is_total(last_cell) and is_last.sum() == 1 < len(sheet):
        return sheet.without(is_last, "of totals", notes)
    return sheet


def without_units(sheet: Sheet, notes: list[str]) -> Sheet:
    """A first row that alone has no digit gives the columns' units."""
    wordy = _has_no_digit(sheet)
    return sheet.without(wordy, "of units", notes) if wordy[0] and wordy.sum() == 1 else sheet


def _is_remark(sheet: Sheet) -> Bools:
    filled = np.zeros(len(sheet), np.int64)
    for column in sheet.columns:
        filled += ~column.equals("")
    remarks: Bools = (filled == 0) | _is_comment(sheet)
    if len(sheet.columns) > 1:
        remarks |= _repeats_header(sheet) | _is_lone_text(sheet, filled == 1)
    return remarks


def _is_comment(sheet: Sheet) -> Bools:
    marked = sheet.columns[0].matches("^(?:# |//)", b"#/")
    for column in sheet.columns:
        if marked.any():
            marked[marked] = ~column.take(marked).where(looks_like_date)
    return marked


def _repeats_header(sheet: Sheet) -> Bools:
    same = np.full(len(sheet), not all(is_value(column.name) for column in sheet.columns))
    for column in sheet.columns:
        if same.any():
            same &= column.equals(column.name)
    return same


def _has_no_digit(sheet: Sheet) -> Bools:
    """A log's row may be all words, such as "control, yes" or "blue, click"."""
    wordy = np.ones(len(sheet), np.bool_)
    for column in sorted(sheet.columns, key=lambda column: len(column.cells)):
        if wordy.all():
            wordy = ~column.matches(_DIGIT)
        elif wordy.any():
            wordy[wordy] = ~column.take(wordy).matches(_DIGIT)
    for column in sheet.columns if wordy.any() else ():
        if column.is_yes_no:
            wordy &= ~column.where(flags_among(column.cells).get)
        elif vocabulary.is_named("event", column.name) and wordy.mean() > 0.5:
            wordy &= column.equals("")
    return wordy


def _is_lone_text(sheet: Sheet, lone: Bools) -> Bools:
    remarks = np.zeros(len(sheet), np.bool_)
    if not lone.any():
        return remarks
    first = sheet.columns[0].take(lone)
    remarks[lone] = first.where(lambda cell: not is_blank(cell) and not is_value(cell))
    for row in np.flatnonzero(remarks).tolist():
        text = to_text(sheet.columns[0][row])
        parts = re.split("[,;|]", text)
        if len(parts) == len(sheet.columns) and sum(is_value(part.strip()) for part in parts) > 1:
            raise InputError(
                f"Row {sheet.rows[row]}, {quoted(text)}, is not split like the other rows. Use "
                "one separator throughout, and no quotation marks around a whole row."
            )
    return remarks
