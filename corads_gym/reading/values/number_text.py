"""One number as people write it: currency, percent sign, grouped digits, either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow
from pyarrow import compute

from corads_gym.arrays import Floats
from corads_gym.reading.values.cells import Cell
from corads_gym.reading.values.locales import currency_marks


class Number(NamedTuple):
    """A cell's value under each decimal mark: NaN where that mark cannot be meant.

    Attributes:
        unit: "%", a currency's sign or code, "<" for a value too small to be shown, or "".
    """

    with_point: float
    with_comma: float
    unit: str = ""


_NOT_A_NUMBER = Number(math.nan, math.nan)
_PLAIN = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_PARTS = re.compile(r"(\D*?)((?:(?<![^\W\d])[.,])?\d(?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)(\D*)")
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "\u2019": "'", "\u066b": ".", "\u066c": "'", "\u066a": "%"}
)


def _digits(mark: str, group: str) -> re.Pattern[str]:
    # The groups of two are India's: 12,34,567.
    grouped = rf"(?!0)\d{{1,3}}([{group}' ])(?:\d{{3}}\1|\d{{2}}\1)*\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")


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
    point, comma = np.full((2, len(cells)), math.nan)
    try:
        texts = pyarrow.array(cells, from_pandas=False)
    except (pyarrow.ArrowException, UnicodeError):
        return point, comma
    if not pyarrow.types.is_string(texts.type):
        point[:] = comma[:] = cells
        return point, comma
    is_plain = compute.match_substring_regex(texts, r"^-?[0-9]{1,30}(\.[0-9]{1,30})?$")
    texts, places = texts.filter(is_plain), np.flatnonzero(is_plain)
    point[places] = texts.cast(pyarrow.float64())
    dots, lengths = (
        compute.find_substring(texts, ".").to_numpy(),
        compute.binary_length(texts).to_numpy(),
    )
    comma[places[dots < 0]] = point[places[dots < 0]]
    # With a decimal comma, the point of 9.618 groups digits.
    size = np.abs(point[places])
    digits = dots - np.signbit(point[places])
    groups = (lengths - dots == 4) & (digits >= 1) & (digits <= 3) & (size >= 10.0 ** (digits - 1))
    comma[places[groups]] = np.rint(1000 * point[places[groups]])
    return point, comma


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
