"""Finding the header among a file's first rows."""

import re
from collections.abc import Sequence
from statistics import median_low

from corads_gym.errors import InputError
from corads_gym.phrases import quoted
from corads_gym.reading import vocabulary
from corads_gym.reading.formats.date_headers import is_period
from corads_gym.reading.values.cells import Cell, is_blank, to_text
from corads_gym.reading.values.date_text import looks_like_date
from corads_gym.reading.values.number_text import looks_like_number

Row = tuple[int, Sequence[object]]
"""A row's number and its raw values."""

HEAD_ROWS = 200
_HEAD_COLUMNS = 40


def is_value(cell: Cell) -> bool:
    """Whether `cell` is a number or a date."""
    return looks_like_number(cell) or looks_like_date(cell)


def find_header(rows: list[list[Cell]]) -> int:
    """Which of `rows`, none of them empty, names the columns.

    A header is wide, and has words where the rows below it have numbers or dates.
    """
    start = min(next(j for j, cell in enumerate(row) if cell != "") for row in rows)
    heads = [row[start : start + _HEAD_COLUMNS] for row in rows]
    values = [{j for j, cell in enumerate(row) if is_value(cell)} for row in heads]
    filled = [sum(cell != "" for cell in row) for row in heads]
    usual = median_low([n for n, found in zip(filled, values, strict=True) if found] or filled)

    fitnesses = {}
    below: set[int] = set()
    for index in reversed(range(len(rows))):
        row = heads[index]
        words = {j for j, cell in enumerate(row) if not is_blank(cell)} - values[index]
        above_values = {row[j] for j in words & below}
        known = sum(vocabulary.is_known(str(row[j])) for j in words)
        is_comment = str(row[0]).startswith("# ") and not known if row else False
        if (above_values or known > 1) and 2 * filled[index] > usual and not is_comment:
            # A row with a date beside words is data, even if one of its cells is damaged.
            is_data = any(map(looks_like_date, row)) and not any(
                vocabulary.is_named("date", str(row[j])) for j in words
            )
            is_data |= len(values[index]) > len(words) > known == 0
            is_data |= not above_values and _recurs(row, heads)
            if not is_data:
                fitnesses[index] = (len(above_values) + len(set(row) - {""}) + known, -index)
        below |= values[index]
    best = max(fitnesses, key=fitnesses.__getitem__, default=None)
    for index in range(len(rows) if best is None else best + 1):
        if 2 * filled[index] > usual and _dates_the_columns(heads[index], heads[index + 1 :]):
            return index
    if best is not None:
        return best
    index = next(i for i, count in enumerate(filled) if 2 * count > usual)
    _check_names(rows[index])
    return index


def _recurs(row: list[Cell], rows: list[list[Cell]]) -> bool:
    """Whether most of its cells stand in the same column of other rows, as categories do."""
    others = [other for other in rows if other != row]
    shared = (
        any(other[j : j + 1] == [cell] for other in others)
        for j, cell in enumerate(row)
        if cell != ""
    )
    return 2 * sum(shared) > sum(cell != "" for cell in row)


def _dates_the_columns(row: list[Cell], below: list[list[Cell]]) -> bool:
    """Whether `row` has periods, and no other numbers, where the next rows have numbers."""
    # A header of known measures is settled here, which spares loading every language's months.
    named = (
        j for j, cell in enumerate(row) if isinstance(cell, str) and not vocabulary.measure(cell)
    )
    if not any(j < len(each) and looks_like_number(each[j]) for j in named for each in below):
        return False
    periods = {j for j, cell in enumerate(row) if isinstance(cell, str) and is_period(cell)}
    if len(periods) < 2 or not below:
        return False
    if any(looks_like_number(cell) for j, cell in enumerate(row) if j not in periods):
        return False
    # A row of data such as "Kettle, 10.05, 11.02" has a name where a header has a known word.
    if all(looks_like_number(row[j]) for j in periods) and not (
        row[0] == "" or vocabulary.is_known(str(row[0]))
    ):
        return False
    cells = [each[j] for each in below[:3] for j in periods if j < len(each)]
    numbers = [looks_like_number(cell) for cell in cells if not is_blank(cell)]
    return 4 * sum(numbers) >= 3 * len(numbers) > 0


def _check_names(row: list[Cell]) -> None:
    """Refuse a header that is a row of data. Ads may be named by ids, or numbered in order."""
    names = [to_text(cell) for cell in row if cell != ""]
    numbers = [name for name in names if is_value(name) and not re.fullmatch(r"[A-Z]+ ?\d+", name)]
    in_order = any(numbers == [str(first + i) for i in range(len(numbers))] for first in (0, 1))
    if not in_order and not all(name.isdigit() and len(name) > 2 for name in numbers):
        raise InputError(
            f"It has no header: the table starts with {quoted(', '.join(names))}. Add a first row "
            "that names the columns, such as: date, ad, payoff."
        )
