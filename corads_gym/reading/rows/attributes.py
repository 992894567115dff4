"""What the rows say that their ads are like."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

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
from corads_gym.table import AttributeChanges

RowAttributes = Mapping[str, NDArray[Any]]
"""By attribute, each row's text (None for none) or number (NaN), or a row of numbers."""


def read_attributes(sheet: Sheet, layout: Layout, decimal: str | None) -> RowAttributes:
    return {name: _row_values(sheet, columns, decimal) for name, columns in layout.like.items()}


class AttributeHistory(NamedTuple):
    """One attribute: each ad's first and latest value, and the changes on the way.

    Attributes:
        varying: How many ads have more than one value.
    """

    first: list[Any]
    latest: list[Any]
    changes: AttributeChanges
    varying: int


def attribute_histories(
    parts: Sequence[tuple[RowAttributes, Ints, Ints]], num_ads: int
) -> dict[str, AttributeHistory]:
    """From each file's attributes, periods and ads."""
    if not parts[0][0]:
        return {}
    periods, ads = (np.concatenate([part[place] for part in parts]) for place in (1, 2))
    order, found = np.lexsort((periods, ads)), {}
    for place, name in enumerate(parts[0][0]):
        columns = [list(attributes.values())[place] for attributes, _, _ in parts]
        if len({column.shape[1:] for column in columns}) > 1:
            raise InputError(f"--like {name!r} fits other columns in each file. Make them agree.")
        found[name] = _history(np.concatenate(columns)[order], periods[order], ads[order], num_ads)
    return found


def note_varying(histories: Mapping[str, AttributeHistory], rule: str, notes: list[str]) -> None:
    for name, history in histories.items():
        if history.varying:
            notes.append(f"{name!r} varies within {counted(history.varying, 'ad')}. {rule}")


def _history(values: NDArray[Any], periods: Ints, ads: Ints, num_ads: int) -> AttributeHistory:
    """The rows are in order of ad, then of period. A blank one keeps the value before it."""
    table = values.reshape(len(values), -1)
    cells = np.not_equal(table, np.array(None)) if values.dtype == object else np.isfinite(table)
    is_filled, starts_ad = cells.all(axis=1), np.diff(ads, prepend=-1) != 0
    in_first_period = periods == periods[starts_ad][starts_ad.cumsum() - 1]

    def last_of(rows: Ints) -> list[Any]:
        chosen = np.full(num_ads, -1)
        chosen[ads[rows]] = rows
        return [None if row < 0 else values[row] for row in chosen.tolist()]

    # An ad's first row counts even if it is blank: a value that came later was not known then.
    known = np.flatnonzero(is_filled | starts_ad)
    before, after = known[:-1], known[1:]
    differs = ~starts_ad[after] & (table[before] != table[after]).any(axis=1)
    before, after = before[differs], after[differs]
    changes = AttributeChanges(periods[after], ads[after], values[before])
    return AttributeHistory(
        first=last_of(np.flatnonzero(is_filled & in_first_period)[::-1]),
        latest=last_of(np.flatnonzero(is_filled)),
        changes=changes.take(np.argsort(changes.periods, kind="stable")),
        varying=len(np.unique(changes.ads[is_filled[before]])),
    )


def note_likeness(sheet: Sheet, layout: Layout, ads: Ints, notes: list[str]) -> None:
    """Name the columns that keep one value for each ad, and could make some ads alike."""
    num_ads = int(ads.max()) + 1
    if layout.like or num_ads < 3:
        return
    some_row = np.zeros(num_ads, np.int64)
    some_row[ads] = np.arange(len(ads))
    used = layout.columns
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
    is_result = vocabulary.is_outcome(column.name) and column.kind == "number"
    if is_result or vocabulary.mentions("verdict", column.name):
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
