"""Finding the column that tells one visitor from another."""

from corads_gym.reading import vocabulary
from corads_gym.reading.columns.identifiers import as_identifier, holds_keys
from corads_gym.reading.columns.traffic_column import find_traffic
from corads_gym.reading.sheet import Column

_FEWEST_VISITORS, _FEWEST_CUSTOMERS = 4, 10


def names_visitors(column: Column) -> bool:
    """Whether `column` is called the like of "user_id", and holds several."""
    level = vocabulary.visitor_level(column.name)
    return level is not None and len(column.cells) >= _FEWEST_VISITORS and column.kind != "date"


def find_visitor(columns: list[Column], ad: Column, date: Column | None) -> Column | None:
    """The column that its name says is of visitors, and whose values bear that out."""
    cells = len(ad.cells) if date is None else date.count_pairs(ad)

    def fits(column: Column) -> bool:
        # In a report, "Customer ID" is the advertiser's account, and "User" may be a count.
        if vocabulary.visitor_level(column.name):
            is_account = find_traffic(columns) or len(column.cells) < _FEWEST_CUSTOMERS
            if is_account and len(column.codes) < 10 * cells:
                return False
        is_id = column.kind == "text" or as_identifier(column) or len(column.codes) >= 2 * cells
        return bool(is_id) and (
            len(column.cells) > len(ad.cells) or column.count_pairs(ad) > len(ad.cells)
        )

    named = sorted(filter(names_visitors, columns), key=_preference)
    return next(filter(fits, named), None)


def find_unnamed_visitor(columns: list[Column], ad: Column) -> Column | None:
    """In a log, a bare "id"; or ids of any name that come back, each to the same ad."""
    for column in sorted(columns, key=lambda column: vocabulary.key(column.name) != "id"):
        distinct = len(column.cells)
        if distinct < max(_FEWEST_CUSTOMERS, 2 * len(ad.cells)) or vocabulary.ad_level(column.name):
            continue
        if vocabulary.key(column.name) == "id":
            return column
        comes_back = distinct <= 0.95 * len(column.codes)
        if comes_back and holds_keys(column) and column.count_pairs(ad) <= 1.02 * distinct:
            return column
    return None


def _preference(column: Column) -> tuple[int, bool]:
    return vocabulary.visitor_level(column.name) or 0, not vocabulary.is_id(column.name)
