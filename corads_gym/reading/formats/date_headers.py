"""Dates as labels: across the top of a table, and those with no year."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise, product

import numpy as np

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.values.date_text import looks_like_date, names_month, parse_date
from corads_gym.reading.values.number_text import looks_like_number

# A leap year, so that every day is a date in it.
_YEAR = 2000


def is_dated(name: str) -> bool:
    """Whether `name` is a date with its year, or a step such as 'Day 3'."""
    if re.fullmatch(r"20\d{6}", name):
        return parse_date(name, "ymd") is not None
    step = re.fullmatch(r"([^\W\d]{3,})[ _]?\d+", name)
    return looks_like_date(name) or bool(step and vocabulary.is_named("date", step[1]))


def is_period(name: str) -> bool:
    """Whether `name` is a date with or without its year."""
    return is_dated(name) or is_yearless(name)


def is_yearless(name: str) -> bool:
    """Whether `name` is a day or a month with no year."""
    # This spares loading every language's months.
    if vocabulary.measure(name) and not re.search(r"\d", name):
        return False
    # With a year after it, "V1" would be a month.
    has_month = names_month(name) or re.search(r"\d\D+\d|[月월]", name)
    return bool(has_month) and any(_without_year(name, order) for order in ("mdy", "dmy"))


def shortest_run(names: Sequence[str], order: str | None) -> list[int]:
    """`oldest_first` for the dates down a column, whose rows may be in any order.

    They start after the longest gap in the calendar. With no clear gap, the rows' order counts.
    """
    runs = []
    for way in _orders_to_try(order):
        found = [_without_year(name, way) for name in names]
        days = np.array([day.toordinal() for day in found if day])
        if len(days) == len(names):
            places = np.argsort(days, kind="stable")
            gaps = np.diff(days[places], prepend=days.max() - 366)
            if gaps.max() > 1.5 * np.median(gaps) or len(gaps) < 3:
                runs.append((-gaps.max(), np.roll(places, -gaps.argmax()).tolist()))
    return list(min(runs)[1]) if runs else oldest_first(names, order)


def oldest_first(names: Sequence[str], order: str | None) -> list[int]:
    """The places of dates with no year, in the order of time. They may pass New Year.

    Of day first or month first, and of left to right or back, the shortest span wins.
    """
    spans = {}
    for way, step in product(_orders_to_try(order), (1, -1)):
        days = [day for name in names[::step] if (day := _without_year(name, way))]
        if len(days) == len(names):
            spans[way, step] = sum((later - day).days % 366 for day, later in pairwise(days))
    if not spans:
        raise InputError(
            f"The dates {listed(names, 4)} are not all written one way. Give them their years, or "
            "check --date-order."
        )
    way, step = min(spans, key=spans.__getitem__)
    places = list(range(len(names)))[::step]
    if spans[way, step] >= 366 and len(set(names)) == len(names):
        # Columns that were sorted as text go round the year more than once.
        places.sort(key=lambda place: _without_year(names[place], way) or datetime.min)
    return places


def _orders_to_try(order: str | None) -> tuple[str, ...]:
    """With no year, "ymd" has the month first."""
    return ("mdy", "dmy") if order is None else ("dmy" if order == "dmy" else "mdy",)


def _without_year(name: str, order: str) -> datetime | None:
    if not name or (looks_like_number(name) and not re.fullmatch(r"\d\d\.\d\d", name)):
        return None
    return parse_date(f"{_YEAR}年{name}" if re.search("[月월]", name) else f"{name} {_YEAR}", order)
