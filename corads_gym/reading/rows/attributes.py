"""What the rows say that their ads are like."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank, to_text

RowAttributes = Mapping[str, NDArray[Any]]
"""By attribute, each row's text (None for none) or number (NaN), or a row of numbers."""


def read_attributes(sheet: Sheet, layout: Layout, decimal: str | None) -> RowAttributes:
    return {name: _row_values(sheet, columns, decimal) for name, columns in layout.like.items()}


def latest_attributes(
    parts: Sequence[tuple[RowAttributes, Ints, Ints]], num_ads: int, notes: list[str]
) -> dict[str, list[Any]]:
    """Each ad's latest value of each attribute, from each file's attributes, periods and ads."""
    if not parts[0][0]:
        return {}
    periods, ads = (np.concatenate([part[place] for part in parts]) for place in (1, 2))
    order, found = np.argsort(periods, kind="stable"), {}
    for place, name in enumerate(parts[0][0]):
        columns = [list(attributes.values())[place] for attributes, _, _ in parts]
        if len({column.shape[1:] for column in columns}) > 1:
            raise InputError(f"--like {name!r} fits other columns in each file. Make them agree.")
        values = np.concatenate(columns)
        table = values.reshape(len(values), -1)
        filled = (
            np.not_equal(table, np.array(None)) if values.dtype == object else np.isfinite(table)
        )
        rows = order[filled.all(axis=1)[order]]
        latest = np.full(num_ads, -1)
        latest[ads[rows]] = rows
        differs_from_latest = (table[rows] != table[latest[ads[rows]]]).any(axis=1)
        changed = np.unique(ads[rows][differs_from_latest])
        if len(changed):
            notes.append(
                f"{name!r} varies within {counted(len(changed), 'ad')}. Each takes its latest."
            )
        found[name] = [None if row < 0 else values[row] for row in latest.tolist()]
    return found


def note_likeness(sheet: Sheet, layout: Layout, ads: Ints, notes: list[str]) -> None:
    """Name the columns that keep one value for each ad, and could make some ads alike."""
    num_ads = int(ads.max()) + 1
    if layout.like or num_ads < 3:
        return
    some_row = np.zeros(num_ads, np.int64)
    some_row[ads] = np.arange(len(ads))
    used = (layout.date, layout.ad, layout.ad_id, layout.per, layout.cost, *layout.payoffs)
    names = [
        column.name
        for column in sheet.columns
        if column not in used
        and _could_describe(column, num_ads)
        and (column.codes == column.codes[some_row][ads]).all()
    ]
    if names:
        notes.append(
            f"{listed(names)} could say which ads are alike, so that they teach each other. To use "
            f"them, pass --like {shlex.join(names[:8])}."
        )


def _could_describe(column: Column, num_ads: int) -> bool:
    if column.is_unnamed or not 1 < len(column.cells) <= num_ads or column.kind == "date":
        return False
    if column.kind == "number":
        is_id = vocabulary.mentions("id", column.name) and len(column.cells) == num_ads
        return not (is_id or vocabulary.measure(column.name)) and (
            vocabulary.beside_measure(column.name) is None
        )
    return len(column.cells) < num_ads or column.mostly(lambda cell: " " in to_text(cell))


def _row_values(sheet: Sheet, columns: list[Column], decimal: str | None) -> NDArray[Any]:
    column, *others = columns
    if others:
        return np.column_stack(read_numbers(sheet, columns, decimal, [])[0])
    is_id = vocabulary.ad_level(column.name) or vocabulary.mentions("id", column.name)
    if column.kind == "number" and not is_id:
        try:
            return read_numbers(sheet, columns, decimal, [])[0][0]
        except InputError:
            # Sizes such as 38, 40 and XL are categories.
            pass
    texts = [None if is_blank(cell) else to_text(cell) for cell in column.cells]
    return np.array(texts, dtype=object)[column.codes]
