"""Finding the column that dates the rows."""

import re

from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import has_digit, is_whole, to_text
from corads_gym.reading.values.date_text import parse_date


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


def holds_day_numbers(column: Column) -> bool:
    """Whether `column` holds dates as 20240331 or 45382, and is no counter that gets that far."""
    counts = any(is_whole(cell) and len(to_text(cell)) < 5 for cell in column.sample)
    return not counts and column.mostly(lambda cell: parse_date(cell, "ymd"))


def _date_rank(column: Column, is_first: bool) -> tuple[int, int] | None:
    level = vocabulary.level_named("date", column.name)
    holds_dates = column.kind == "date"
    if column.kind == "number":
        # Only its name or its place tells a day number from a payoff.
        says_date = level is not None or vocabulary.key(column.name).endswith("date")
        is_compact = column.mostly(lambda cell: re.fullmatch(r"20\d{6}", to_text(cell)))
        is_likely = says_date or (is_first and (column.is_unnamed or is_compact))
        holds_dates = is_likely and holds_day_numbers(column)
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
