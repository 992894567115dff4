"""Columns of numbers, under the one decimal mark that the file shows."""

from dataclasses import dataclass

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank
from corads_gym.reading.values.number_text import parse_number, parse_plain_numbers
from corads_gym.reading.values.texts import picked


@dataclass(frozen=True)
class _Readings:
    """The values of a column's distinct cells under each decimal mark."""

    column: Column
    point: Floats
    comma: Floats
    units: set[str]
    too_small: Bools

    @property
    def lead(self) -> int:
        """How many more cells need a decimal point than need a decimal comma."""
        return int(np.isnan(self.comma).sum() - np.isnan(self.point).sum())

    @property
    def ambiguous(self) -> Bools:
        return (self.point < self.comma) | (self.point > self.comma)


def read_numbers(
    sheet: Sheet,
    columns: list[Column],
    decimal: str | None,
    notes: list[str],
    limit: float = checks.MAX_PAYOFF,
) -> tuple[list[Floats], list[set[str]]]:
    """Each column's values, with NaN for its blank cells, and the units that it shows."""
    readings = [_parse(column) for column in columns]
    mark = decimal or _find_mark(sheet, readings)
    values = [_values(sheet, reading, mark, limit) for reading in readings]
    if small := sum(int(r.too_small[r.column.codes].sum()) for r in readings):
        first = next(
            r.column.cells[int(r.too_small.argmax())] for r in readings if r.too_small.any()
        )
        notes.append(f"Read {counted(small, 'cell')} such as {first!r} as 0.")
    if percentages := [r.column.name for r in readings if "%" in r.units]:
        notes.append(f"Read the percentages in {listed(percentages)} as fractions: 5% is 0.05.")
    return values, [reading.units - {"", "<"} for reading in readings]


def lenient_numbers(sheet: Sheet, column: Column, decimal: str | None) -> Floats:
    """The column's values, with NaN wherever a cell is no number."""
    reading = _parse(column)
    try:
        mark = decimal or _find_mark(sheet, [reading])
    except InputError:
        mark = "."
    return (reading.point if mark == "." else reading.comma)[column.codes]


def _parse(column: Column) -> _Readings:
    point, comma = parse_plain_numbers(column.cells)
    too_small = np.zeros(len(column.cells), np.bool_)
    units = set()
    others = np.flatnonzero(np.isnan(point))
    for index, cell in zip(others.tolist(), picked(column.cells, others), strict=True):
        point[index], comma[index], unit = parse_number(cell)
        if unit:
            units.add(unit)
            too_small[index] = unit == "<"
    return _Readings(column, point, comma, units, too_small)


def _find_mark(sheet: Sheet, readings: list[_Readings]) -> str:
    lead = sum(reading.lead for reading in readings)
    unclear = next((reading for reading in readings if reading.ambiguous.any()), None)
    if lead == 0 and unclear:
        others = [_parse(column) for column in sheet.columns if _can_show_mark(column)]
        votes = {np.sign(_vote(reading)) for reading in others} - {0}
        if len(votes) != 1:
            code = unclear.column.codes[np.argmax(unclear.ambiguous[unclear.column.codes])]
            error = sheet.error(
                unclear.column,
                unclear.ambiguous[unclear.column.codes],
                f"is {unclear.point[code]:g} with --decimal . and {unclear.comma[code]:g} with "
                "--decimal , and nothing in the file settles it. Pass one of the two.",
            )
            raise AmbiguousFileError(str(error), [{"decimal": "."}, {"decimal": ","}])
        lead = votes.pop()
    return "." if lead >= 0 else ","


def _can_show_mark(column: Column) -> bool:
    is_label = vocabulary.ad_level(column.name) or vocabulary.is_named("date", column.name)
    return column.kind == "number" and not is_label


def _vote(reading: _Readings) -> int:
    if reading.lead == 0 and vocabulary.measure(reading.column.name) in ("impressions", "traffic"):
        # These are whole, so 1,415 of them shows that the comma groups digits.
        return int((reading.point > reading.comma).sum() - (reading.point < reading.comma).sum())
    return reading.lead


def _values(sheet: Sheet, reading: _Readings, mark: str, limit: float) -> Floats:
    column = reading.column
    values, other = (reading.point, reading.comma)[:: 1 if mark == "." else -1]
    unread = np.isnan(values)
    unread[unread] = [not is_blank(cell) for cell in picked(column.cells, np.flatnonzero(unread))]
    if (clashing := unread & ~np.isnan(other)).any():
        problem = (
            f"is not a number with the decimal mark {mark!r}. Write all numbers one way, or "
            "name the mark with --decimal."
        )
        raise sheet.error(column, clashing[column.codes], problem)
    if unread.any():
        raise sheet.error(column, unread[column.codes], "is not a number. Correct or empty it.")
    if (huge := np.abs(values) > limit).any():
        problem = f"is past the limit of ±{limit:g}. Correct it, or use a larger unit."
        raise sheet.error(column, huge[column.codes], problem)
    return values[column.codes]
