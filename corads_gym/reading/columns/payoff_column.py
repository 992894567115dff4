"""Finding the column of payoffs, and the count that weights a rate."""

import re

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import is_calendar
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import has_digit, is_blank, to_text


def find_payoff(
    sheet: Sheet, columns: list[Column], notes: list[str], skip_zeros: bool = False
) -> Column:
    """The column of money earned; failing that of conversions, of clicks, or the only numbers."""
    ranks = {c: rank for c in columns if (rank := _payoff_rank(c)) is not None}
    filled = {
        column: rank
        for column, rank in ranks.items()
        if column.kind != "empty" and not (skip_zeros and _is_all_zero(column))
    }
    if empty := [column.name for column in ranks if column not in filled]:
        if filled and min(filled.values()) > min(ranks.values()):
            notes.append(f"Passed over {listed(empty)}, with no values.")
        ranks = filled or ranks
    numeric = [
        column
        for column in columns
        if column.kind == "number"
        and not (is_calendar(column) or column.is_unnamed or vocabulary.ad_level(column.name))
    ]
    if ranks:
        candidates = [column for column in ranks if ranks[column] == min(ranks.values())]
    else:
        candidates = [
            c for c in numeric if not vocabulary.mentions("impressions", c.name)
        ] or numeric
    if len(candidates) != 1:
        names = listed([column.name for column in candidates], 30)
        problem = f"{names} could each be the payoff." if names else "No column holds payoffs."
        raise InputError(f"{problem} {sheet.found()} Choose one with --payoff-column.")
    best = candidates[0]
    if ranks:
        level = max(ranks[best][0], vocabulary.LAST_MONEY_LEVEL)
        if rivals := [c.name for c in ranks if c is not best and ranks[c][0] <= level]:
            notes.append(f"{listed(rivals)} could also be the payoff; --payoff-column chooses.")
        if ranks[best][0] > vocabulary.LAST_MONEY_LEVEL:
            notes.append(
                f"Found no revenue, so the payoff is {best.label}; --payoff-column chooses another."
            )
    return best


def usual_payoff(columns: list[Column]) -> Column | None:
    """The column whose header ranks first as a payoff, if it ends in a word such as "sales"."""
    ranks = {c: rank for c in columns if c.kind == "number" and (rank := _payoff_rank(c))}
    best = min(ranks, key=ranks.__getitem__, default=None)
    return best if best and vocabulary.ends_in_measure(best.name) else None


def holds_flags(columns: list[Column]) -> bool:
    """Whether the payoffs in `columns` are 0s and 1s, and some of each."""
    cells = (cell for column in columns for cell in column.cells if not is_blank(cell))
    found = set()
    for cell in cells:
        if not (flag := re.fullmatch(r"([01])(?:[.,]00?)?", to_text(cell))):
            return False
        found.add(flag[1])
    return len(found) == 2


def is_count(name: str) -> bool:
    """Whether a payoff of this name counts events, such as clicks, or is their rate."""
    level = vocabulary.level_mentioned("payoff", name)
    return "ctr" in vocabulary.key(name).split() or (level or 0) > vocabulary.LAST_MONEY_LEVEL


def find_conversions(sheet: Sheet) -> Column | None:
    """The column that counts the sales behind a revenue."""
    level = vocabulary.LAST_MONEY_LEVEL + 1
    named = (c for c in sheet.columns if vocabulary.level_named("payoff", c.name) == level)
    return next((c for c in named if c.kind == "number" and not vocabulary.is_rate(c.name)), None)


def _is_all_zero(column: Column) -> bool:
    return not any(re.search("[1-9]", to_text(cell)) for cell in column.cells)


def _payoff_rank(column: Column) -> tuple[int, ...] | None:
    name = column.name
    level = vocabulary.level_mentioned("payoff", name)
    if level is None or vocabulary.is_rate(name) or vocabulary.mentions("comparison", name):
        return None
    is_exact = vocabulary.level_named("payoff", name) == level
    if column.kind in ("text", "date") and not (is_exact and column.mostly(has_digit)):
        return None
    is_total = "total" in vocabulary.key(name).split()
    return level, not is_exact, not is_total, "(" in name


def find_impressions(sheet: Sheet, rate: str = "") -> Column | None:
    """The count that weights `rate`: of page views for a page's rate, otherwise of impressions."""
    if vocabulary.mentions("not_per_impression", rate):
        return None
    words = set(vocabulary.key(rate).split())
    topic = "traffic" if "page" in words else "impressions"
    counts = [
        column
        for column in sheet.columns
        if column.kind == "number"
        and vocabulary.measure(column.name) == topic
        and not vocabulary.mentions("comparison", column.name)
    ]

    def fitness(column: Column) -> tuple[int, int]:
        own = set(vocabulary.key(column.name).split())
        return len(own & words), -len(own)

    return max(counts, key=fitness, default=None)
