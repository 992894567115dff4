"""Finding the column of payoffs, and the count that weights a rate."""

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import is_calendar
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import has_digit


def find_payoff(sheet: Sheet, columns: list[Column], notes: list[str]) -> Column:
    """The column of money earned; failing that of conversions, of clicks, or the only numbers."""
    ranks = {c: rank for c in columns if (rank := _payoff_rank(c)) is not None}
    if empty := [column.name for column in ranks if column.kind == "empty"]:
        filled = {column: rank for column, rank in ranks.items() if column.kind != "empty"}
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

    def merit(column: Column) -> tuple[int, int]:
        own = set(vocabulary.key(column.name).split())
        return len(own & words), -len(own)

    return max(counts, key=merit, default=None)
