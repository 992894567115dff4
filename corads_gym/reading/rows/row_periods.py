"""Giving each row its period: a moment, or a step number."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from corads_gym.arrays import Bools, Ints
from corads_gym.errors import AmbiguousFileError
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import (
    holds_day_numbers,
    holds_unix_times,
    holds_yearless_dates,
    is_calendar,
)
from corads_gym.reading.formats.date_headers import is_yearless, shortest_run
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, to_text
from corads_gym.reading.values.date_text import ORDERS, parse_date, parse_iso_times
from corads_gym.reading.values.number_text import parse_plain_numbers

DAY = 86_400
NO_PERIOD = np.iinfo(np.int64).min
_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)
_NO_ORDER = re.compile(r"\d{4}|\D*$")


@dataclass(frozen=True)
class Periods:
    """Each row's seconds since 1970 if `dated`, or its step number; else `NO_PERIOD`.

    Attributes:
        names: If the steps are dates with no year, the name of each.
    """

    keys: Ints
    dated: bool
    names: tuple[str, ...] = ()


def read_periods(sheet: Sheet, date: Column | None, order: str | None, notes: list[str]) -> Periods:
    """The period of each row."""
    if date is None:
        notes.append("There are no dates, so the rows are taken in order, oldest first.")
        if skipped := int(sheet.rows[-1] - sheet.rows[0]) + 1 - len(sheet):
            notes.append(f"Counted no period for {counted(skipped, 'row')} with no data.")
        return Periods(np.arange(1, len(sheet) + 1, dtype=np.int64), dated=False)
    if sheet.period_names:
        steps = np.array([int(cell) for cell in date.cells])[date.codes]
        return Periods(steps, dated=False, names=sheet.period_names)
    date = _with_month_and_year(sheet, date, notes)
    if holds_unix_times(date):
        notes.append(f"Read column {date.label} as Unix times, in UTC.")
        return Periods(_unix_seconds(date)[date.codes], dated=True)
    if holds_yearless_dates(date):
        return _without_years(date, order, notes)
    if date.mostly(_step) and not holds_day_numbers(date):
        notes.append(f"There are no dates, so the rows are ordered by column {date.label}.")
        keys = np.array([_whole(_step(cell)) for cell in date.cells])
        return Periods(keys[date.codes], dated=False)
    if (seconds := parse_iso_times(date.cells)) is None:
        seconds = _seconds(_moments(sheet, date, order, notes), notes)
    return Periods(_with_hours(sheet, date, seconds[date.codes], notes), dated=True)


def start_of_day(seconds: Ints) -> Ints:
    return seconds // DAY * DAY


def number_periods(keys: Ints) -> tuple[Ints, Ints]:
    """Each row's place among the distinct periods, and those in order."""
    starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]][: len(keys)])
    places, distinct = pd.factorize(keys[starts], sort=True)
    return np.repeat(places, np.diff(starts, append=len(keys))), distinct


def _unix_seconds(date: Column) -> Ints:
    """Of each distinct cell, whatever its unit."""
    values, _ = parse_plain_numbers(date.cells)
    if np.isnan(values).any():
        values, _ = parse_plain_numbers([to_text(cell) for cell in date.cells])
    for _unit in ("ms", "us", "ns"):
        values = np.where(values >= 1e12, values / 1000, values)
    return np.where(values >= 1e9, np.nan_to_num(values).astype(np.int64), NO_PERIOD)


def _without_years(date: Column, order: str | None, notes: list[str]) -> Periods:
    texts = [to_text(cell) for cell in date.cells]
    codes = [code for code in pd.unique(date.codes).tolist() if is_yearless(texts[code])]
    codes = [codes[place] for place in shortest_run([texts[code] for code in codes], order)]
    steps = np.full(len(texts), NO_PERIOD)
    steps[codes] = np.arange(len(codes))
    names = tuple(texts[code] for code in codes)
    notes.append(f"The dates have no year, and were taken to run from {names[0]!r} onwards.")
    return Periods(steps[date.codes], dated=False, names=names)


def _step(cell: Cell) -> str:
    """The number in '12' or 'Day 12'."""
    match = re.fullmatch(r"(?:([^\W\d]+)[ _]?)?(-?\d{1,15})(?:\.0)?", to_text(cell))
    return match[2] if match and (not match[1] or vocabulary.is_named("date", match[1])) else ""


def _whole(text: str) -> int:
    return int(text) if re.fullmatch(r"-?\d{1,15}", text) else NO_PERIOD


def _with_month_and_year(sheet: Sheet, date: Column, notes: list[str]) -> Column:
    """`date`, or the whole dates if it holds only a day or a month, beside a column of years."""
    parts = [column for column in sheet.columns if is_calendar(column)]
    year = next((c for c in parts if vocabulary.is_named("year", c.name)), None)
    if year is None or date not in parts or date.mostly(lambda cell: len(to_text(cell)) > 2):
        return date
    month = next((c for c in sheet.columns if vocabulary.is_month(c.name)), None)
    if vocabulary.is_week(date.name):
        used, form = [year, date], "{}-W{:0>2}"
    elif month:
        used = list(dict.fromkeys([year, month, date]))
        form = "-".join(["{}"] * len(used))
    else:
        return date
    notes.append(f"Built the dates from the columns {', '.join(c.label for c in used)}.")
    distinct, codes = np.unique([column.codes for column in used], axis=1, return_inverse=True)
    texts = [
        form.format(*(to_text(c.cells[code]) for c, code in zip(used, row, strict=True)))
        for row in distinct.T
    ]
    return Column.of(date.name, date.position, texts, codes.ravel().astype(np.int32))


def _moments(
    sheet: Sheet, date: Column, order: str | None, notes: list[str]
) -> list[datetime | None]:
    if order or all(_NO_ORDER.match(to_text(cell)) for cell in date.cells):
        return [parse_date(cell, order or "ymd") for cell in date.cells]
    readings = {order: [parse_date(cell, order) for cell in date.cells] for order in ORDERS}
    return readings[_find_order(sheet, date, readings, notes)]


def _find_order(
    sheet: Sheet, date: Column, readings: dict[str, list[datetime | None]], notes: list[str]
) -> str:
    """The one order that reads the most dates."""
    counts = {order: sum(map(bool, moments)) for order, moments in readings.items()}
    best, *tied = (order for order in ORDERS if counts[order] == max(counts.values()))
    if best == "ymd":
        return best

    def compare(order: str, test: Callable[[datetime | None, datetime | None], bool]) -> Bools:
        return np.array(list(map(test, readings[best], readings[order])))[date.codes]

    clashing = compare(
        "mdy" if best == "dmy" else "dmy", lambda ours, other: not ours and bool(other)
    )
    if clashing.any():
        way = "day first" if best == "dmy" else "month first"
        raise sheet.error(date, clashing, f"is not {way}, as other dates are. Write all one way.")
    # Most dates with a two-digit year can be read year first, but they then scatter over decades.
    if "ymd" in tied and _span(readings["ymd"]) >= _span(readings[best]):
        tied.remove("ymd")
    rivals = [order for order in tied if readings[order] != readings[best]]
    if rivals == ["mdy"] and date.mostly(lambda cell: re.search(r"\d\. ?\d+\. ?\d", str(cell))):
        notes.append("Read the dates with dots day first; --date-order mdy reads them month first.")
    elif rivals:
        differs = compare(rivals[0], lambda ours, other: ours != other)
        choices = " or ".join(
            f"--date-order {order} for {moment:%Y-%m-%d}"
            for order in (best, *rivals)
            if (moment := readings[order][date.codes[differs.argmax()]])
        )
        error = sheet.error(date, differs, f"can be read in more than one way. Pass {choices}.")
        raise AmbiguousFileError(str(error), [{"date_order": order} for order in (best, *rivals)])
    return best


def _span(moments: list[datetime | None]) -> int:
    days = [moment.toordinal() for moment in moments if moment]
    return max(days, default=0) - min(days, default=0)


def _seconds(moments: list[datetime | None], notes: list[str]) -> Ints:
    """Clock times as written, unless a change of offset would make two hours one."""
    offsets = {moment.utcoffset() for moment in moments if moment}
    in_utc = len(offsets) > 1 and any(moment.hour for moment in moments if moment)
    if in_utc:
        notes.append("The times have different offsets, so they are given in UTC.")

    def seconds(moment: datetime) -> int:
        if moment.tzinfo is None:
            return (moment - _EPOCH) // _SECOND
        offset = moment.utcoffset() if in_utc else None
        return (moment.replace(tzinfo=None) - _EPOCH - (offset or timedelta())) // _SECOND

    return np.array([seconds(moment) if moment else NO_PERIOD for moment in moments], np.int64)


def _with_hours(sheet: Sheet, date: Column, keys: Ints, notes: list[str]) -> Ints:
    """`keys`, moved on by the hours if whole days stand beside a column of hours."""
    hours = [c for c in sheet.columns if c is not date and vocabulary.is_named("hour", c.name)]
    dated = keys != NO_PERIOD
    if not hours or (keys[dated] % DAY).any() or not hours[0].mostly(_time_of_day):
        return keys
    times = [_time_of_day(cell) for cell in hours[0].cells]
    seconds = _seconds(times, notes)[hours[0].codes]
    if (wrong := dated & (seconds == NO_PERIOD) & ~hours[0].where(vocabulary.is_total)).any():
        raise sheet.error(hours[0], wrong, "is not an hour from 0 to 23. Correct it.")
    notes.append(f"Took the time of day from column {hours[0].label}.")
    return np.where(dated & (seconds != NO_PERIOD), keys + seconds, NO_PERIOD)


def _time_of_day(cell: Cell) -> datetime | None:
    start = to_text(cell).split(" - ")[0]
    if not start:
        return None
    return parse_date(f"1970/01/01 {start}{':00' if start.isdigit() else ''}", "ymd")
