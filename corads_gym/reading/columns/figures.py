"""The columns that hold amounts, and whether they are one report's measures or each an ad."""

import os

from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import is_calendar
from corads_gym.reading.columns.identifiers import as_identifier, identifiers_among_ads
from corads_gym.reading.columns.measures import are_measures, are_report_columns
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.number_text import looks_like_number


def holds_amounts(column: Column) -> bool:
    """Whether `column` holds numbers, even if most of its cells are damaged."""
    numbers = sum(map(looks_like_number, column.sample))
    return column.kind == "number" or 4 * numbers >= len(column.sample) > 0


def numeric(columns: list[Column]) -> list[Column]:
    """The columns of numbers, but for ids, counters and parts of dates."""
    return [column for column in _named_numbers(columns) if not as_identifier(column)]


def are_one_family(columns: list[Column]) -> bool:
    """Whether they are named like "Ad 1" and "Ad 2", or "A" and "B"."""
    names = [column.name.casefold() for column in columns]
    stem = os.path.commonprefix(names)  # noqa: RUF071
    return len(names) > 1 and (len(stem) > 1 or all(len(name) - len(stem) < 3 for name in names))


def looks_like_report(columns: list[Column], date: Column | None) -> bool:
    """Whether the numeric columns are clicks, cost and the like, rather than one for each ad."""
    return are_report_columns(_names(columns), bool(date and date.repeats))


def holds_measures(columns: list[Column]) -> bool:
    """Whether the numeric columns are measures, on weaker signs than `looks_like_report` needs."""
    named = (c for c in columns if c.kind == "text" and vocabulary.ad_level(c.name))
    subject = next((column for column in named if len(column.cells) == 1), None)
    return are_measures(_names(columns), subject)


def _named_numbers(columns: list[Column]) -> list[Column]:
    return [c for c in columns if c.kind == "number" and not (is_calendar(c) or c.is_unnamed)]


def _names(columns: list[Column]) -> list[str]:
    """Of the columns that a wide table would take for its ads."""
    numbers = _named_numbers(columns)
    identifiers = identifiers_among_ads(numbers)
    return [column.name for column in numbers if column not in identifiers]
