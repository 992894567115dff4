"""Numbers that measure nothing: ids, row numbers, timestamps and postcodes."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.reading import vocabulary
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import to_text

_FEW, _SOME, _MANY = 8, 20, 30
"""How many values it takes before a pattern is unlikely to be chance."""
_LIKE_SIZE = 3.0


class Identifier(NamedTuple):
    """What a column holds in place of amounts, in the plural, and what shows it.

    Attributes:
        evidence: Its "name", a "form" that no amounts have, or a "spread" that few have.
    """

    holds: str
    evidence: str


def as_identifier(column: Column) -> Identifier | None:
    """What `column` holds, if its numbers are no amounts."""
    values = column.plain_numbers
    if values is None or (values.max() <= 1 and len(column.cells) <= 3):
        return None
    is_whole = bool((values == np.rint(values)).all())
    if is_whole and (holds := _named(column.name)):
        return Identifier(holds, "name")
    kind = vocabulary.measure(column.name)
    if values.min() < 0 or np.ptp(values) == 0 or kind in ("impressions", "traffic"):
        return None
    is_measure = kind is not None or vocabulary.is_outcome(column.name)
    if _are_times(values[values != 0], is_whole):
        return Identifier("timestamps", "form")
    if is_whole and _count_rows(column, values, is_measure):
        return Identifier("row numbers", "form")
    if is_whole and _are_padded(column):
        return Identifier("codes", "form")
    if is_measure:
        # A column called "purchase" may hold each purchase's id.
        counts_events = (vocabulary.level_named("payoff", column.name) or 0) > (
            vocabulary.LAST_MONEY_LEVEL
        )
        is_id = counts_events and len(values) >= _MANY and values.max() >= 1e5
        return Identifier("ids", "spread") if is_id and _fill_their_digits(values) else None
    if _are_close(values) or (is_whole and _are_spread_as_ids(column, values)):
        return Identifier("ids or codes", "spread")
    return None


def identifiers_among_ads(columns: list[Column]) -> dict[Column, Identifier]:
    """Those of a wide table's `columns` that are no ads. Their neighbours show what is usual."""
    suspects = {c: found for c in columns if (found := as_identifier(c))}
    shared = Counter(suspects.values())
    sizes = np.array([_size(c) for c in columns if c not in suspects] if suspects else [])

    def stands_out(column: Column, found: Identifier) -> bool:
        if found.evidence == "name":
            # An ad may be called "Promo code" or "Zip".
            is_each_new = len(column.cells) == len(column.codes) > _FEW
            says_id = vocabulary.key(column.name).endswith("id")
            return says_id or is_each_new or _size(column) >= 1000
        if 2 * shared[found] > len(columns):
            return False
        is_like_others = np.abs(np.log(sizes / _size(column))) < np.log(_LIKE_SIZE)
        return found.evidence == "form" or not is_like_others.any()

    return {column: found for column, found in suspects.items() if stands_out(column, found)}


def holds_keys(column: Column) -> bool:
    """Whether `column` holds ids of some kind, as numbers or as text such as 'u1f3'."""
    if column.kind == "number":
        return (found := as_identifier(column)) is not None and found.holds != "timestamps"
    is_key = vocabulary.is_id(column.name) or column.mostly(
        lambda cell: re.fullmatch(r"\S*[\d@]\S*", to_text(cell))
    )
    return column.kind == "text" and is_key


def _named(name: str) -> str | None:
    if vocabulary.mentions("postcode", name):
        return "postcodes"
    return "ids" if vocabulary.is_id(name) else None


def _size(column: Column) -> float:
    values = column.plain_numbers
    return 1.0 if values is None else max(float(np.median(np.abs(values))), 1e-9)


def _are_times(values: Floats, is_whole: bool) -> bool:
    """Unix times in any unit, within a few years; or dates such as 20240331 and 202403311200."""
    digits = len(f"{values.max(initial=0):.0f}")
    if len(values) < 3 or digits < 8:
        return False
    leading = values / 10.0 ** (digits - 1)
    if digits in (10, 13, 16, 19) and leading.min() > 1.2 and leading.max() < 2.1:
        return bool(np.ptp(leading) < 0.1)
    days = (f"{value:.0f}" for value in values)
    is_date = re.compile(r"20[0-4]\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d\d){0,3}").fullmatch
    return is_whole and all(map(is_date, days))


def _count_rows(column: Column, values: Floats, is_measure: bool) -> bool:
    """Whether they go up by one with each row, but for a few fresh starts."""
    starts_at_one = values.min() <= 1
    if is_measure and not (starts_at_one and len(values) >= _MANY):
        return False
    if len(values) < _FEW or not (starts_at_one or values.min() >= 1000):
        return False
    return bool(np.mean(np.diff(values) == column.sample_step) >= 0.9)


def _are_padded(column: Column) -> bool:
    """Whether zeros bring the numbers to one length, as in 02139."""
    texts = [to_text(cell) for cell in column.sample]
    return len({*map(len, texts)}) == 1 and any(re.fullmatch(r"0\d{3,}", text) for text in texts)


def _are_close(values: Floats) -> bool:
    """Large numbers that share their first digits: serial numbers, or a spreadsheet's days."""
    is_large = values.min() >= 1e4 and len(values) >= _FEW and len(np.unique(values)) > 2
    return bool(is_large and np.ptp(values) < 0.02 * values.min())


def _are_spread_as_ids(column: Column, values: Floats) -> bool:
    rows, distinct = len(column.codes), len(column.cells)
    low, high = np.quantile(values, [0.25, 0.75])
    # Amounts that lay so close together would tie about this often.
    expected_ties, ties = rows**2 / (4 * max(high - low, 1)), rows - distinct
    never_tie = rows >= _MANY and expected_ties >= 10 and ties <= min(expected_ties, rows / 4) / 5
    only_rise = len(values) >= _SOME and (np.diff(values) > 0).all()
    digits = np.floor(np.log10(values.clip(1))) + 1
    width = digits[0] if np.ptp(digits) == 0 and len(values) >= _FEW else 0
    are_prices = np.isin(values % 100, (0, 50, 95, 99)).mean() > 0.5
    often_tie = distinct > 2 and ties > max(rows / 3, 10 * expected_ties * distinct / rows)
    are_codes = not are_prices and (width >= 9 or (width >= 5 and often_tie))
    return bool(never_tie or only_rise or are_codes or _fill_their_digits(values))


def _fill_their_digits(values: Floats) -> bool:
    """Whether they lie evenly over all numbers of five digits, or of some more, as if drawn."""
    top = 10.0 ** len(f"{values.max():.0f}")
    shares = np.unique(values) / top
    if top < 1e5 or len(shares) < _FEW or shares[-1] < 1 - min(0.3, 6 / len(shares)):
        return False
    even = np.linspace(0.1 if shares[0] >= 0.1 else 0.0, 1, len(shares))
    return bool(np.abs(shares - even).max() < min(0.35, 1.8 / np.sqrt(len(shares))))
