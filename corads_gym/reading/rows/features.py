"""Visitors' features as numbers. Nothing is scaled, as that would rest on rows yet to be played."""

from typing import NamedTuple

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.phrases import counted, listed
from corads_gym.reading import limits
from corads_gym.reading.options import Options
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.spellings import with_one_spelling
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, is_blank, to_text
from corads_gym.reading.values.number_text import looks_like_number
from corads_gym.reading.values.texts import without_digits

_FEW_CATEGORIES = 50
_UNKNOWN = ("?", "unknown", "missing", "(not set)", "#n/a", "<na>", ".")


class Feature(NamedTuple):
    """A column, and its `numbers` with NaN for the missing. Categories have no numbers."""

    column: Column
    numbers: Floats | None

    @property
    def width(self) -> int:
        """How many numbers stand for it."""
        if self.numbers is None:
            return len(self.column.cells)
        return 1 + bool(np.isnan(self.numbers).any())


def read_features(
    sheet: Sheet, columns: list[Column], options: Options, notes: list[str]
) -> list[Feature]:
    """Each column as numbers, or else as categories."""
    numeric = [column for column in columns if _holds_numbers(column)]
    blanked = [_with_blanks(column) for column in numeric]
    values, _ = read_numbers(sheet, blanked, options.decimal, notes, limit=checks.MAX_FEATURE_VALUE)
    numbers = dict(zip(numeric, values, strict=True))
    return [
        Feature(column, numbers.get(column))
        if column in numbers or options.exact_names
        else Feature(with_one_spelling(column, notes), None)
        for column in columns
    ]


def encoded_features(
    features: list[Feature],
    rows: int,
    num_ads: int,
    notes: list[str],
    filled_from: str = "the earlier visitors'",
) -> tuple[tuple[str, ...], Floats]:
    """The names and the values (rows, D): a number as it is, and 1 or 0 for each category."""
    _check_size(features, rows, num_ads)
    names: list[str] = []
    parts: list[Floats] = [np.empty((rows, 0))]
    for column, numbers in features:
        if numbers is None:
            texts = [to_text(cell) for cell in column.cells]
            order = np.argsort(texts)
            names += [f"{column.name}={texts[code]}" for code in order]
            parts.append((column.codes[:, None] == order).astype(np.float64))
            continue
        names.append(column.name)
        parts.append(numbers)
        if np.isnan(numbers).any():
            names.append(f"{column.name} missing")
            parts.append(np.isnan(numbers).astype(np.float64))
    if categories := [column.name for column, numbers in features if numbers is None]:
        notes.append(f"Read {listed(categories)} as categories, with a feature for each.")
    if gappy := [f.column.name for f in features if f.numbers is not None and f.width > 1]:
        notes.append(
            f"{listed(gappy)}: a missing number is the mean of {filled_from}, and a second "
            "feature says that it was missing."
        )
    return tuple(names), np.column_stack(parts)


def _is_missing(cell: Cell) -> bool:
    return is_blank(cell) or (isinstance(cell, str) and cell.lower() in _UNKNOWN)


def _with_blanks(column: Column) -> Column:
    """Empty the marks of a gap, and any words that recur, such as "prefer not to say"."""
    rows = np.bincount(column.codes, minlength=len(column.cells))
    words = without_digits(column.cells).tolist()
    gaps = {code for code in words if _is_missing(column.cells[code]) or rows[code] > 2}
    if all(is_blank(column.cells[code]) for code in gaps):
        return column
    cells = ["" if code in gaps else cell for code, cell in enumerate(column.cells)]
    return Column.of(column.name, column.position, cells, column.codes)


def _holds_numbers(column: Column) -> bool:
    """Among a few values, one word makes them all categories. Among many, most must be numbers."""
    if len(column.cells) > _FEW_CATEGORIES:
        gaps = [code for code in without_digits(column.cells) if _is_missing(column.cells[code])]
        given = column.take(~np.isin(column.codes, gaps)) if gaps else column
        return len(given.codes) > 0 and given.kind == "number"
    cells = [cell for cell in column.cells if not _is_missing(cell)]
    return bool(cells) and all(map(looks_like_number, cells))


def _check_size(features: list[Feature], rows: int, num_ads: int) -> None:
    for column, numbers in features:
        if numbers is None and len(column.cells) > _FEW_CATEGORIES:
            if column.kind == "date":
                raise InputError(
                    f"--context {column.label} holds dates. Make a column of the weekday, the hour "
                    "or the days since, and name that instead."
                )
            if len(column.cells) > rows / 2:
                raise InputError(
                    f"--context {column.label} has {len(column.cells):,} different texts in "
                    f"{counted(rows, 'row')}, so no visitor would teach about another. Leave it "
                    "out, or group its values."
                )
    width = sum(feature.width for feature in features)
    try:
        checks.check_features(num_ads, width)
    except InputError as error:
        widest = max(features, key=lambda feature: feature.width)
        if widest.numbers is not None:
            raise
        raise InputError(f"{error} {widest.column.label} has {widest.width:,} of them.") from None
    limits.check_cells(rows * width)
