"""A cell, whatever kind of file it came from: tidy text, or a number stored as a number."""

import datetime
import decimal
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\xad\u034f\u061c\u180e\u200b\u200e\u200f\u202a-\u202e"
    r"\u2060-\u206f\u3164\ufeff\ufff9-\ufffb]"
    # Joiners and selectors shape emoji and the letters of some scripts, but none of Europe's.
    r"|(?<![^\0-\u052f])[\u200c\u200d\ufe00-\ufe0e]+|[\u200c\u200d]+$"
)
_DENIAL = re.compile(r"(?:no|not|non)[ _-](.+)")
_DIGIT = re.compile(r"\d")
_NO_VALUE = frozenset(
    ["", "-", "--", "---", "–", "—", "−", "n/a", "na", "n.a.", "nan", "null", "none", "n/d", "\\n"]
)
_ANSWERS = (
    ("true", "false"), ("yes", "no"), ("t", "f"), ("y", "n"), ("wahr", "falsch"), ("ja", "nein"),
    ("vrai", "faux"), ("oui", "non"), ("verdadero", "falso"), ("sí", "no"), ("si", "no"),
    ("sim", "não"), ("да", "нет"), ("истина", "ложь"), ("success", "failure"),
)  # fmt: skip
_FLAGS = {word: flag for pair in _ANSWERS for word, flag in zip(pair, "10", strict=True)}


def tidy(text: str) -> str:
    """`text` with single spaces, composed accents and nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split()) if " " in text or not text.isprintable() else text


def folded(name: str) -> str:
    """What spellings share that differ only in case, in width or by a final full stop."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def to_cell(value: object) -> Cell:
    """`value` as a cell. Integers become text, as a float would round a long id."""
    if isinstance(value, str):
        # Some exports write ="123" so that a spreadsheet keeps an id as text.
        return tidy(value[2:-1] if value.startswith('="') and value.endswith('"') else value)
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    if value is None:
        return ""
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return to_cell(float(value))
    if isinstance(value, datetime.date):
        return value.isoformat()
    return tidy(value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value))


def to_text(cell: Cell) -> str:
    """`cell` as a name: 12.0 is '12'."""
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() else str(cell)


def is_blank(cell: Cell) -> bool:
    """Whether `cell` is empty, or a mark such as a dash that stands for no value."""
    return isinstance(cell, str) and cell.lower() in _NO_VALUE


def flags_among(cells: Iterable[Cell]) -> dict[Cell, str]:
    """'1' for each word such as "true" or "clicked", and '0' for "false" or "not clicked"."""
    words = {cell: cell.lower() for cell in cells if isinstance(cell, str)}
    known = dict(_FLAGS)
    for word in words.values():
        if (denied := _DENIAL.fullmatch(word)) and denied[1] in words.values():
            known |= {word: "0", denied[1]: "1"}
    return {cell: known[word] for cell, word in words.items() if word in known}


def is_whole(cell: Cell) -> bool:
    """Whether `cell` is a count or an id."""
    return bool(re.fullmatch(r"-?\d+(?:\.0)?", to_text(cell)))


def has_digit(cell: Cell) -> bool:
    """Whether `cell` could be meant as a number or a date."""
    return bool(_DIGIT.search(to_text(cell)))
