"""Finding the column that names the ads, or that there is a column for each."""

import re

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import is_calendar
from corads_gym.reading.columns.measures import are_measures, are_report_columns
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import Cell, is_whole, to_text
from corads_gym.reading.values.number_text import looks_like_number


def looks_like_report(columns: list[Column], date: Column | None) -> bool:
    """Whether the numeric columns are clicks, cost and the like, rather than one for each ad."""
    return are_report_columns([column.name for column in numeric(columns)], _repeats(date))


def holds_measures(columns: list[Column]) -> bool:
    """Whether the numeric columns are measures, on weaker signs than `looks_like_report` needs."""
    named = (c for c in columns if c.kind == "text" and vocabulary.ad_level(c.name))
    subject = next((column for column in named if len(column.cells) == 1), None)
    return are_measures([column.name for column in numeric(columns)], subject)


def find_id(columns: list[Column], ad: Column) -> Column | None:
    """The column that holds the ids of the ads that `ad` names."""
    level, is_id = vocabulary.ad_level(ad.name) or (0, False)
    others = [] if is_id else [c for c in columns if c is not ad and c.sample]
    for column in others:
        if vocabulary.ad_level(column.name) == (level, True):
            return column
    # A bare "ID" may number the rows, so it must repeat, and keep to one name.
    bare = (c for c in others if vocabulary.key(c.name) == "id" and _repeats(c))
    return next((column for column in bare if column.count_pairs(ad) == len(column.cells)), None)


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
    if not texts or not (is_long or len(numeric(columns)) <= 1):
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
        if column is not best
        and not rank[0]
        and best.count_pairs(column) > min(len(best.cells), len(column.cells))
    ]
    if rivals:
        notes.append(f"{listed(rivals)} would group the ads otherwise; --ad-column chooses.")
    return best


def numeric(columns: list[Column]) -> list[Column]:
    """The columns of numbers, but for counters and parts of dates."""
    return [c for c in columns if c.kind == "number" and not (is_calendar(c) or c.is_unnamed)]


def _repeats(column: Column | None) -> bool:
    return column is not None and 3 * len(column.cells) <= 2 * len(column.codes)


def _is_id(cell: Cell) -> bool:
    """Whether `cell` is an id, one that a spreadsheet has rounded, or a name like a price: R1."""
    return is_whole(cell) or bool(re.fullmatch(r"\d[.,]\d+[eE]\+\d\d|[A-Z]+ ?\d+", to_text(cell)))
