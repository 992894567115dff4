"""Finding the column that names the ads, or that there is a column for each."""

import re

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import is_calendar
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import Cell, is_whole, to_text
from corads_gym.reading.values.number_text import looks_like_number

_MEASURES = ("payoff", "impressions", "cost", "traffic", "rate", "price")


def looks_like_report(columns: list[Column], date: Column | None) -> bool:
    """Whether the numeric columns are clicks, cost and the like, rather than one for each ad."""
    names = [column.name for column in _numeric(columns)]
    measures = [kind for name in names if (kind := vocabulary.measure(name))]
    if len(names) == 1:
        return bool(measures)
    exact = [name for name in names if any(vocabulary.is_named(t, name) for t in _MEASURES)]
    if exact and _repeats(date):
        return True
    if len(names) == 2 and any(vocabulary.level_named("payoff", name) in (0, 1) for name in names):
        return True
    return bool(exact) and len(set(measures)) > 1 and 2 * len(measures) > len(names)


def holds_amounts(column: Column) -> bool:
    """Whether `column` holds numbers, even if most of its cells are damaged."""
    numbers = sum(map(looks_like_number, column.sample))
    return column.kind == "number" or 4 * numbers >= len(column.sample) > 0


def find_ad(
    columns: list[Column], date: Column | None, is_report: bool, notes: list[str]
) -> Column | None:
    """The column that names each row's ad, or None if there seems to be a column per ad."""
    is_long = is_report or _repeats(date)
    if named := _by_name(columns, is_long, notes):
        return named
    texts = [
        column
        for column in columns
        if column.kind == "text"
        and len(set(column.sample)) > 1
        and (is_long or not holds_amounts(column))
        and not any(vocabulary.is_named(topic, column.name) for topic in ("weekday", "currency"))
    ]
    if not texts or not (is_long or len(_numeric(columns)) <= 1):
        return None
    if date is not None and len(texts) > 1:
        texts = [column for column in texts if date.count_pairs(column) > len(date.cells)] or texts
        if len(texts) > 1:
            raise InputError(
                f"{listed([column.name for column in texts])} could each name the ads. "
                "Choose one with --ad-column."
            )
    return texts[0]


def _by_name(columns: list[Column], is_long: bool, notes: list[str]) -> Column | None:
    """The finest level that has several ads, by name rather than by id."""
    ranks = {}
    for column in columns:
        if (level := vocabulary.ad_level(column.name)) is None:
            continue
        is_constant = len(set(column.sample)) <= 1 and len(column.cells) <= 2
        holds_ids = (is_long or level[1]) and column.mostly(_is_id)
        # "NA" and "None" count as blank, but may well be names.
        holds_names = column.kind != "number" and bool(column.sample or len(column.cells) > 1)
        if holds_ids or (holds_names and (is_long or not is_constant)):
            ranks[column] = (is_constant, *level)
    if not ranks:
        return None
    best = min(ranks, key=ranks.__getitem__)
    rivals = [
        column.name
        for column, rank in ranks.items()
        if not rank[0] and best.count_pairs(column) > min(len(best.cells), len(column.cells))
    ]
    if rivals:
        notes.append(f"{listed(rivals)} would group the ads otherwise; --ad-column chooses.")
    return best


def _numeric(columns: list[Column]) -> list[Column]:
    return [c for c in columns if c.kind == "number" and not (is_calendar(c) or c.is_unnamed)]


def _repeats(date: Column | None) -> bool:
    return date is not None and 3 * len(date.cells) <= 2 * len(date.codes)


def _is_id(cell: Cell) -> bool:
    """Whether `cell` is an id, one that a spreadsheet has rounded, or a name like a price: R1."""
    return is_whole(cell) or bool(re.fullmatch(r"\d[.,]\d+[eE]\+\d\d|[A-Z]+ ?\d+", to_text(cell)))
