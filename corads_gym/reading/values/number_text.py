"""One number as people write it: currency, percent sign, grouped digits, either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow
from numpy.typing import NDArray

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel, quickest
from corads_gym.reading.values.cells import Cell
from corads_gym.reading.values.locales import currency_marks
from corads_gym.reading.values.texts import Numbers, Texts, bytes_of


class Number(NamedTuple):
    """A cell's value under each decimal mark: NaN where that mark cannot be meant.

    Attributes:
        unit: "%", a currency's sign or code, "<" for a value too small to be shown, or "".
    """

    with_point: float
    with_comma: float
    unit: str = ""


_NOT_A_NUMBER = Number(math.nan, math.nan)
_MINUS, _POINT, _ZERO = b"-.0"
_PLAIN = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_PARTS = re.compile(r"(\D*?)((?:(?<![^\W\d])[.,])?\d(?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)(\D*)")
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "\u2019": "'", "\u066b": ".", "\u066c": "'", "\u066a": "%"}
)


def _digits(mark: str, group: str) -> re.Pattern[str]:
    # The groups of two are India's: 12,34,567.
    grouped = rf"(?!0)\d{{1,3}}([{group}' ])(?:\d{{3}}\1|\d{{2}}\1)*\d{{3}}"
    fraction = rf"(?:[{mark}]\d*)?"
    # Digits before an exponent are never grouped, so 3.000E+03 has one reading.
    return re.compile(rf"{grouped}{fraction}|\d*{fraction}(?:[eE][-+]?\d+)?")


_WITH_POINT, _WITH_COMMA = _digits(".", ","), _digits(",", ".")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' ")


def parse_number(cell: Cell) -> Number:
    """Both readings of `cell`."""
    if not isinstance(cell, str):
        return Number(cell, cell)
    if _PLAIN.fullmatch(cell):
        value = float(cell)
        return Number(value, math.nan if "." in cell else value)
    if len(cell) > 64:
        return _NOT_A_NUMBER
    parts = _PARTS.fullmatch(unicodedata.normalize("NFKC", cell).translate(_SPELLINGS))
    if parts is None or (affixes := _affixes(parts[1], parts[3])) is None:
        return _NOT_A_NUMBER
    (sign, unit), digits = affixes, parts[2]
    point = float(digits.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(digits) else math.nan
    comma = float(digits.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(digits) else math.nan
    divisor = 100 if unit == "%" else 1
    return Number(sign * point / divisor, sign * comma / divisor, unit)


def parse_plain_numbers(cells: Sequence[Cell]) -> tuple[Floats, Floats]:
    """`parse_number`'s two readings of those `cells` that are bare numbers, at once; else NaN."""
    if isinstance(cells, Numbers):
        return cells.values.copy(), cells.values.copy()
    point, comma = np.full((2, len(cells)), math.nan)
    try:
        texts = cells.array if isinstance(cells, Texts) else pyarrow.array(cells, from_pandas=False)
    except (pyarrow.ArrowException, UnicodeError):
        return point, comma
    if texts.type not in (pyarrow.string(), pyarrow.large_string()):
        point[:] = comma[:] = cells
        return point, comma
    # With a decimal comma, the point of 9.618 groups digits.
    scale = np.empty(len(cells))
    quickest(_scan, 4 * len(cells))(*bytes_of(texts.cast(pyarrow.large_string())), scale)
    is_plain = scale != 0
    point[is_plain] = (texts if is_plain.all() else texts.filter(is_plain)).cast(pyarrow.float64())
    np.multiply(point, scale, out=comma)
    return point, np.rint(comma, out=comma)


@kernel
def _scan(ends: Ints, content: NDArray[np.uint8], scale: Floats) -> None:
    """What turns each text's value with a decimal point into that with a decimal comma.

    It is NaN where a comma cannot be meant, and 0 unless the text is digits around one point.
    """
    for k in range(len(scale)):
        start, end = ends[k], ends[k + 1]
        start += start < end and content[start] == _MINUS
        others, dot = 0, end
        for at in range(np.uint64(start), np.uint64(end)):
            if not _ZERO <= content[at] <= _ZERO + 9:
                others, dot = others + 1, np.int64(at)
        if not others:
            scale[k] = 0 < end - start <= 30
        elif others > 1 or content[dot] != _POINT or not (0 < dot - start <= 30 >= end - dot > 1):
            scale[k] = 0.0
        else:
            groups = end - dot == 4 and dot - start <= 3 and content[start] != _ZERO
            scale[k] = 1000.0 if groups else np.nan


def looks_like_number(cell: Cell) -> bool:
    """Whether `cell` is a number under either decimal mark."""
    number = parse_number(cell)
    return not (math.isnan(number.with_point) and math.isnan(number.with_comma))


def _affixes(before: str, after: str) -> tuple[int, str] | None:
    """The sign and the unit that the text around the digits gives, if that is all it holds."""
    before, after = before.strip().lstrip("'"), after.strip()
    if before.startswith("<"):
        return (0, "<") if _affixes(before[1:], after) else None
    sign = 1
    if before.count("(") == 1 == after.count(")"):
        sign, before, after = -1, before.replace("(", ""), after.replace(")", "")
    elif before.startswith("-") or before.endswith("-") or after == "-":
        sign = -1
    if (before + after).count("-") > 1 or ("-" in after and after != "-"):
        return None
    units = [unit for text in (before, after) if (unit := text.strip("+- "))]
    if units == ["%"] or all(map(_is_currency, units)):
        return sign, " ".join(units)
    return None


@lru_cache(maxsize=256)
def _is_currency(text: str) -> bool:
    signs = [letter for letter in text if unicodedata.category(letter) == "Sc"]
    if len(signs) == 1:
        # US$ and R$ are currencies, but k€ and M$ scale the number.
        country = text.replace(signs[0], "").strip()
        return bool(re.fullmatch(r"(?![KMB]$)[A-Z]{0,3}", country))
    return text.rstrip(".") in currency_marks()
