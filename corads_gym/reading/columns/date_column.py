"""Finding the column that dates the rows."""

import re

from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.formats.date_headers import is_yearless
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import has_digit, is_whole, to_text
from corads_gym.reading.values.date_text import names_month, parse_date

_STEP = re.compile(r"(?:[^\W\d]+[ _]?)?\d+(?:\.0)?")
_UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:\.\d+)?")
_MOST_YEARLESS = 3000


def find_date(columns: list[Column], notes: list[str]) -> Column | None:
    """The column of dates, or failing that of step numbers."""
    ranks = {c: rank for c in columns if (rank := _date_rank(c, c is columns[0])) is not None}
    if not ranks:
        return None
    best = min(ranks, key=lambda column: (ranks[column], -len(column.cells)))
    if rivals := [c.name for c in ranks if c is not best and ranks[c] == ranks[best]]:
        notes.append(f"{listed(rivals)} could also date the rows; --date-column chooses.")
    return best


def is_calendar(column: Column) -> bool:
    """Whether `column` holds a step number or a part of a date."""
    is_part = any(vocabulary.is_named(topic, column.name) for topic in ("date", "hour", "year"))
    return is_part and len(column.name) > 1 and column.mostly(is_whole)


def dates_a_log(column: Column) -> bool:
    """Whether it says when a log's rows were made, and is no counter, weekday or hour."""
    if column.kind == "date" or holds_yearless_dates(column) or holds_unix_times(column):
        return True
    is_step = column.mostly(lambda cell: _STEP.fullmatch(to_text(cell)))
    if not is_step or vocabulary.is_named("hour", column.name):
        return False
    return holds_day_numbers(column) or 4 * len(column.cells) <= len(column.codes)


def holds_unix_times(column: Column) -> bool:
    """Whether `column` counts from 1970, in seconds or in a thousandth or less of one."""
    return column.mostly(lambda cell: _UNIX_TIME.fullmatch(to_text(cell)))


def holds_yearless_dates(column: Column) -> bool:
    """Whether it holds the like of "Sat, Oct 11". Under a date's name, "10/11" or "May" will do."""
    if column.kind != "text" or len(column.cells) > _MOST_YEARLESS:
        return False
    is_named = vocabulary.is_named("date", column.name)

    def is_date(text: str) -> bool:
        return (is_named or (has_digit(text) and names_month(text))) and is_yearless(text)

    may_be_dates = is_named or not vocabulary.ad_level(column.name)
    return may_be_dates and column.mostly(lambda cell: is_date(to_text(cell)))


def holds_day_numbers(column: Column) -> bool:
    """Whether `column` holds dates as 20240331 or 45382, and is no counter that gets that far."""
    counts = any(is_whole(cell) and len(to_text(cell)) < 5 for cell in column.sample)
    return not counts and column.mostly(lambda cell: parse_date(cell, "ymd"))


def _date_rank(column: Column, is_first: bool) -> tuple[int, int] | None:
    level = vocabulary.level_named("date", column.name)
    holds_dates = column.kind == "date" or holds_yearless_dates(column)
    if column.kind == "number":
        # Only its name or its place tells a day number from a payoff.
        says_date = level is not None or vocabulary.key(column.name).endswith("date")
        says_time = says_date or vocabulary.key(column.name).endswith(("time", "timestamp", " at"))
        is_compact = column.mostly(lambda cell: re.fullmatch(r"20\d{6}", to_text(cell)))
        is_likely = says_date or (is_first and (column.is_unnamed or is_compact))
        holds_dates = (is_likely and holds_day_numbers(column)) or (
            says_time and holds_unix_times(column)
        )
    if holds_dates and level is not None:
        return 0, level
    if holds_dates and not vocabulary.ad_level(column.name):
        start = vocabulary.level_named("start", column.name)
        return 2, 2 if start is None else start
    if level is not None and column.kind == "text" and column.mostly(has_digit):
        # Damaged dates are to be reported, not passed over.
        return 3, level
    if level is not None and column.mostly(is_whole) and (is_first or len(column.name) > 1):
        return 4, level
    if vocabulary.is_named("hour", column.name) and column.mostly(is_whole):
        return 5, 0
    return None
