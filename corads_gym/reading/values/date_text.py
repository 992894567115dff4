"""One date as people write it, with or without a time of day."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import pyarrow
from pyarrow import compute

from corads_gym.arrays import Ints
from corads_gym.reading.values.cells import Cell, to_text
from corads_gym.reading.values.locales import ENGLISH, WORD, WORLD, date_words, fold
from corads_gym.reading.values.texts import Texts

ORDERS = ("dmy", "mdy", "ymd")

_ISO = re.compile(r"\d{4}-(?:\d\d-\d\d|W\d\d)(?![|])")
_OFFSET = re.compile(r"(?<=:\d\d|\.\d\d|\d{3})(?:Z| UTC| ?[-+]\d\d(?::?\d\d)?)$")
_MANY = 1000
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)?(\d\d)?")
_SERIAL = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_RANGE = re.compile(r" (?:-|to|~) | ?[–—] ?|(?<=\d{4}-\d\d-\d\d)/")
_TIME = re.compile(
    r"(?:t|(?<!\d))(\d\d?)(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?|(?= ?[ap]\.?m\b))(?: ?([ap])\.? ?m\.?)?"
    r"(?: ?(?:z|utc|gmt|[ecmp][sd]t|ces?t)?(?:[-+]\d\d:?\d\d)?)$"
)
# Microsoft Advertising writes an hour as 2024-03-01|13.
_BAR_HOUR = re.compile(r"\|(\d\d?)$")
_YEAR_MARK = re.compile("[年년]")
_MARKS = re.compile(r"[年月년월]|[日일].*")


def parse_date(cell: Cell, order: str) -> datetime | None:
    """The moment at which the period in `cell` starts, or None. `order` settles 01/02/03."""
    text = to_text(cell)
    try:
        return _parse(text, order) if len(text) <= 80 else None
    except (ValueError, OverflowError):
        return None


def parse_iso_times(cells: Sequence[Cell]) -> Ints | None:
    """The seconds since 1970 of a log's many ISO times, at once; None if any is of another form.

    They keep their clock time, so they must all have one offset, or none.
    """
    if not isinstance(cells, Texts) or len(cells) < _MANY:
        return None
    texts = cells.array
    if offset := _OFFSET.search(cells[0]):
        if not compute.all(compute.ends_with(texts, offset[0])).as_py():
            return None
        texts = compute.utf8_slice_codeunits(texts, 0, -len(offset[0]))
    try:
        moments = texts.cast(pyarrow.timestamp("ns"))
    except pyarrow.ArrowInvalid:
        return None
    seconds: Ints = np.asarray(moments.cast(pyarrow.int64())) // 10**9
    return seconds


def looks_like_date(cell: Cell) -> bool:
    """Whether `cell` is a date in some order. A bare number is not taken for one."""
    if not isinstance(cell, str) or not re.search(r"\d[^\d]+\d|\D\d{4}|\d{4}\D", cell):
        return False
    if re.fullmatch(r"[-+]?\d*[.,]?\d*", cell):
        return False
    return any(parse_date(cell, order) for order in ORDERS)


def names_month(text: str) -> bool:
    """Whether the words in `text` are all a date's, and one is a month's name."""
    return bool(_month(WORD.findall(fold(text))))


def _parse(text: str, order: str) -> datetime | None:
    if _ISO.match(text):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour = compact.groups()
        return datetime(int(year), int(month), int(day or 1), int(hour or 0))
    if _SERIAL.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * 86_400)
        return _SPREADSHEET_EPOCH + timedelta(seconds=seconds)
    first, *last = _RANGE.split(fold(text), maxsplit=1)
    if last:
        return _range_start(first, last[0], order) or _moment(f"{first} {last[0]}", order)
    return _moment(first, order)


def _range_start(first: str, last: str, order: str) -> datetime | None:
    """In 'Jan 1 – 7, 2024' and '1 – 7 Jan 2024', the start borrows what only the end says."""
    year = re.search(r"\d{4}", last)
    if year is None or re.search(r"\d{4}", first):
        return _moment(first, order) if re.search(r"\d", last) else None
    if first.isdigit():
        return _moment(re.sub(r"\d+", first, last, count=1), order)
    start = _moment(f"{first} {year[0]}", order)
    end = _moment(last, order) if WORD.search(last) else None
    return start.replace(year=start.year - 1) if start and end and start > end else start


def _moment(text: str, order: str) -> datetime | None:
    hour = minute = second = 0
    text = _BAR_HOUR.sub(r" \1:00", text)
    if time := _TIME.search(text):
        hour, minute, second = (int(part or 0) for part in time.groups()[:3])
        if time[4]:
            hour = hour % 12 + 12 * (time[4] == "p")
        text = text[: time.start()]
    if _YEAR_MARK.search(text):
        text, order = _MARKS.sub(" ", text), "ymd"
    numbers = re.findall(r"\d+", text)
    if not 1 <= len(numbers) <= 3 or re.search(r"[^\w ,./()'\u2019\u060c-]", text):
        return None
    month = _month(WORD.findall(text))
    if month is None:
        return None
    parts = _named(numbers, month, order) if month else _numeric(numbers, order)
    if parts is None or len(parts[0]) not in (2, 4):
        return None
    year = int(parts[0])
    if len(parts[0]) == 2:
        year += 2000 if year < 70 else 1900
    if not 1900 <= year < 2200:
        return None
    return datetime(year, int(parts[1]), int(parts[2]), hour, minute, second)


def _month(words: list[str]) -> int | None:
    """The month that `words` name: 0 for none, and None if a word has no place in a date."""
    if not words:
        return 0
    for languages in (ENGLISH, WORLD):
        known = date_words(languages)
        if all(word in known.months or word in known.others for word in words):
            months = [word for word in words if word in known.months]
            # "mar" is Tuesday as well as March.
            certain = [word for word in months if word not in known.others] or months
            return known.months[certain[-1]] if certain else 0
    return None


def _named(numbers: list[str], month: int, order: str) -> tuple[str, str, str] | None:
    if len(numbers) == 3:
        return _numeric(numbers, order)
    if len(numbers) == 1:
        return (numbers[0], str(month), "1") if len(numbers[0]) == 4 else None
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
    year, day = numbers if year_first else numbers[::-1]
    return year, str(month), day


def _numeric(numbers: list[str], order: str) -> tuple[str, str, str] | None:
    if len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        return (year, month, "1") if len(year) == 4 and len(month) <= 2 else None
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    return numbers[order.index("y")], numbers[order.index("m")], numbers[order.index("d")]
