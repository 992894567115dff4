"""Finding the column that names the ads, or that there is a column for each."""

import re

import numpy as np

from corads_gym.errors import AmbiguousFileError
from corads_gym.notes import Caveat
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.arm_column import LIKELY, SURE, arm_score, crosses
from corads_gym.reading.columns.figures import are_one_family, holds_amounts, numeric
from corads_gym.reading.columns.identifiers import holds_keys
from corads_gym.reading.columns.traffic_column import find_traffic
from corads_gym.reading.columns.visitor_column import names_visitors
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import Cell, is_whole, to_text

_LAST_AD_LEVEL, _FIRST_PLACE_LEVEL = 1, 8
"""Of the levels of ads' names: up to the one they are creatives, and from the other places."""
_MANY_ROWS = 10


def find_id(columns: list[Column], ad: Column) -> Column | None:
    """The column that holds the ids of the ads that `ad` names."""
    level, is_id = vocabulary.ad_level(ad.name) or (0, False)
    others = [] if is_id else [c for c in columns if c is not ad and c.sample]
    for column in others:
        if vocabulary.ad_level(column.name) == (level, True):
            return column
    # A bare "ID" may number the rows or the visitors, so it must repeat, and keep to one name.
    bare = (c for c in others if vocabulary.key(c.name) == "id" and c.repeats)
    few = (c for c in bare if len(c.cells) < 2 * len(ad.cells) or find_traffic(columns))
    return next((column for column in few if column.count_pairs(ad) == len(column.cells)), None)


def find_ad(
    columns: list[Column], date: Column | None, is_report: bool, notes: list[str]
) -> Column | None:
    """The column that names each row's ad, or None if there seems to be a column per ad.

    Raises:
        AmbiguousFileError: If several columns may.
    """
    has_visitors = any(map(names_visitors, columns))
    is_long = is_report or bool(date and date.repeats)
    columns = [column for column in columns if not names_visitors(column)]
    may_be_log = has_visitors or date is None or date.mostly(lambda cell: ":" in to_text(cell))
    arms = _arms(columns, is_long or has_visitors, is_long or may_be_log)
    by_name = _by_name(columns, is_long or has_visitors)
    is_log = may_be_log and not find_traffic(columns)
    if by_name and (len(by_name[0].cells) > 1 or not arms):
        ad = _named_or_arm(by_name[0], columns, arms, is_log, notes)
        _note_other_groupings(ad, [column for column in by_name if column is not ad], notes)
        return ad
    if arms:
        return _likeliest_arm(arms, columns, notes)
    labels = _labels(columns, is_long, is_log)
    figures = numeric(columns)
    is_by_visitor = has_visitors and _unexplained(labels) and not are_one_family(figures)
    if labels and (is_long or is_by_visitor or len(figures) <= 1):
        return _only_label(labels, date, notes)
    return _ids_of_ads(columns, date) if is_long else None


def groupings(columns: list[Column]) -> list[Column]:
    """The columns that split all rows into a few large groups, of no kind that is known."""
    labels = _unexplained(_labels(columns, is_long=False, is_log=True))
    return [c for c in labels if len(c.codes) >= _MANY_ROWS * len(c.cells) and not c.is_sparse]


def _arms(columns: list[Column], takes_numbers: bool, takes_names: bool) -> dict[Column, int]:
    """The columns that likely hold a test's arms, with their scores, the highest first."""
    # Beside a column "control", one called "treatment" holds payoffs.
    takes_numbers &= not any(vocabulary.is_named("control", column.name) for column in columns)
    scores = {c: arm_score(c) for c in columns if c.kind == "text" or takes_numbers}
    least = LIKELY if takes_names else SURE
    return {c: scores[c] for c in sorted(scores, key=lambda c: -scores[c]) if scores[c] >= least}


def _by_name(columns: list[Column], is_long: bool) -> list[Column]:
    """The finest level that has several ads comes first, by name rather than by id."""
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
    return sorted(ranks, key=ranks.__getitem__)


def _note_other_groupings(ad: Column, others: list[Column], notes: list[str]) -> None:
    rivals = [
        column.name
        for column in others
        if len(set(column.sample)) > 1
        and ad.count_pairs(column) > min(len(ad.cells), len(column.cells))
    ]
    if rivals:
        notes.append(f"{listed(rivals)} would group the ads otherwise; --ad-column chooses.")


def _named_or_arm(
    named: Column, columns: list[Column], arms: dict[Column, int], is_log: bool, notes: list[str]
) -> Column:
    """A test's arms may stand beside its visitors' channel, or the product that they saw."""
    level, _ = vocabulary.ad_level(named.name) or (0, False)
    is_surely_ad = level <= _LAST_AD_LEVEL and not vocabulary.is_named("event", named.name)
    if is_surely_ad or arms.get(named, 0) >= SURE:
        return named
    splitting = {c: arms[c] for c in arms if c.count_pairs(named) > len(named.cells)}
    sure = [column for column, score in splitting.items() if score >= SURE]
    if sure and (is_log or level >= _FIRST_PLACE_LEVEL):
        arm = _likeliest_arm(splitting, [], notes)
        notes.append(_warning_of_rivals(arm, [named]))
        return arm
    rivals = [*splitting] if is_log else sure
    if is_log and level >= _FIRST_PLACE_LEVEL:
        rivals += [c for c in groupings(columns) if c not in rivals and crosses(c, named)]
    if rivals:
        raise _which_names_ads([*rivals, named])
    return named


def _likeliest_arm(arms: dict[Column, int], columns: list[Column], notes: list[str]) -> Column:
    best, *others = arms
    if arms[best] < SURE:
        others += [column for column in groupings(columns) if column not in arms]
    rivals = []
    for other in (column for column in others if crosses(column, best)):
        if (mismatch := _mismatch(best, other)) > 0.1:
            rivals.append(other)
        else:
            notes.append(
                Caveat(
                    f"{best.label} and {other.label} disagree in {mismatch:.1%} of the rows, so "
                    "some visitors may have seen another ad than they count for. Check those rows."
                )
            )
    if tied := [column for column in rivals if arms.get(column) == arms[best]]:
        raise _which_names_ads([best, *tied])
    if rivals:
        notes.append(_warning_of_rivals(best, rivals))
    return best


def _mismatch(one: Column, other: Column) -> float:
    """The share of the rows in which one column has not the value that the other's goes with."""
    shape = len(one.cells), len(other.cells)
    if shape[0] * shape[1] > len(one.codes):
        return 1.0
    pairs = one.codes.astype(np.int64) * shape[1] + other.codes
    counts = np.bincount(pairs, minlength=shape[0] * shape[1]).reshape(shape)
    return 1 - float(min(counts.max(axis=0).sum(), counts.max(axis=1).sum())) / len(pairs)


def _labels(columns: list[Column], is_long: bool, is_log: bool) -> list[Column]:
    """The columns that could name ads, though their own names do not say so."""
    labels = [
        column
        for column in columns
        if column.kind == "text"
        or (is_long and arm_score(column))
        or (is_log and _holds_codes(column))
    ]
    return [
        column
        for column in labels
        if len(set(column.sample)) > 1
        and (is_long or column.kind == "number" or not holds_amounts(column))
        and not any(vocabulary.is_named(topic, column.name) for topic in ("weekday", "currency"))
        and not (column.is_unnamed and column.is_sparse)
        and not (is_log and len(column.cells) > max(len(column.codes) / 2, 2 * _MANY_ROWS))
    ]


def _holds_codes(column: Column) -> bool:
    """Whether it holds a few ids, each on many rows, as "ServerID" may."""
    is_few = len(column.cells) <= 2 * _MANY_ROWS and len(column.codes) >= 5 * _MANY_ROWS
    return is_few and column.kind == "number" and vocabulary.is_id(column.name)


def _unexplained(labels: list[Column]) -> list[Column]:
    """Those that neither describe the visitors nor answer a question with yes or no."""
    return [
        column
        for column in labels
        if arm_score(column) or not (vocabulary.describes_visitors(column.name) or column.is_yes_no)
    ]


def _only_label(labels: list[Column], date: Column | None, notes: list[str]) -> Column:
    likely = _unexplained(labels)
    labels = likely or labels
    if date is not None:
        labels = [c for c in labels if date.count_pairs(c) > len(date.cells)] or labels
    # In a table with a row for each ad, any column that tells the rows apart names them.
    by_row = [c for c in labels if 10 * len(c.cells) >= 9 * len(c.codes)]
    if by_row and (date is None or len(by_row) == 1):
        labels = [min(by_row, key=lambda c: not vocabulary.mentions("wording", c.name))]
    if len(labels) > 1:
        raise _which_names_ads(sorted(labels, key=lambda column: -arm_score(column)))
    if not likely:
        notes.append(
            Caveat(
                f"No column is named as the ads, so the values of {labels[0].label} were compared, "
                "though it seems to describe the visitors. --ad-column names the right column."
            )
        )
    return labels[0]


def _ids_of_ads(columns: list[Column], date: Column | None) -> Column | None:
    """Ids name the ads where each has one row for a date, with its traffic or on many dates."""
    has_traffic = find_traffic(columns) is not None
    ids = [
        column
        for column in columns
        if not (column.is_unnamed or vocabulary.describes_visitors(column.name))
        and holds_keys(column)
        and (column.repeats if date else has_traffic)
        and 10 * (date.count_pairs(column) if date else len(column.cells)) >= 9 * len(column.codes)
    ]
    if len(ids) > 1 and any(crosses(ids[0], other) for other in ids[1:]):
        raise _which_names_ads(ids)
    return max(ids, key=lambda c: (len(c.cells), vocabulary.is_id(c.name)), default=None)


def _which_names_ads(columns: list[Column]) -> AmbiguousFileError:
    names = [column.name for column in columns if column.name]
    return AmbiguousFileError(
        f"{', '.join(column.label for column in columns[:8])} could each name the ads. Choose one "
        f"with --ad-column{'' if len(names) == len(columns) else ', once it has a name'}.",
        [{"ad_column": name} for name in names],
    )


def _warning_of_rivals(arm: Column, rivals: list[Column]) -> Caveat:
    return Caveat(
        f"{arm.label} seems to hold the test's arms, but {listed([c.name for c in rivals])} could "
        "name the ads too. --ad-column settles it."
    )


def _is_id(cell: Cell) -> bool:
    """Whether `cell` is an id, one that a spreadsheet has rounded, or a name like a price: R1."""
    return is_whole(cell) or bool(re.fullmatch(r"\d[.,]\d+[eE]\+\d\d|[A-Z]+ ?\d+", to_text(cell)))
