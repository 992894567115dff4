"""Telling the names of measures, such as impressions and spend, from the names of ads."""

from collections import defaultdict
from collections.abc import Sequence

from corads_gym.reading import vocabulary
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import to_text

_TOPICS = ("payoff", "impressions", "cost", "traffic", "rate", "price")
# Among more names than this, one measure is a stray column, and the rest are still ads.
_FEW = 20

_MOST_MEASURES = 60


def is_measure(name: str) -> bool:
    """Whether `name` is a measure's and nothing else, and no likely name for a campaign."""
    return vocabulary.beside_measure(name) == "" and not vocabulary.is_named("objective", name)


def are_report_columns(names: Sequence[str], dates_repeat: bool) -> bool:
    """Whether numeric columns of these names are plainly those of an ad platform's report."""
    measures = [kind for name in names if (kind := vocabulary.measure(name))]
    if len(names) == 1:
        return bool(measures)
    exact = [name for name in names if any(vocabulary.is_named(t, name) for t in _TOPICS)]
    if exact and dates_repeat:
        return True
    if len(names) == 2 and any(vocabulary.level_named("payoff", name) in (0, 1) for name in names):
        return True
    return bool(exact) and len(set(measures)) > 1 and 2 * len(measures) > len(names)


def are_measures(names: Sequence[str], subject: Column | None = None) -> bool:
    """Whether `names` are of measures, some perhaps in words that the vocabulary lacks.

    `subject` is a column that names the one ad or campaign that the whole sheet is about.
    """
    bare = sum(vocabulary.beside_measure(name) == "" for name in names)
    if subject and len(names) > 1 and (bare or vocabulary.ad_level(subject.name) == (0, False)):
        return True
    if any(map(is_measure, names)) and (len(names) <= _FEW or 4 * bare >= len(names)):
        return True
    return (bare > 1 and 2 * bare > len(names)) or _are_prefixed_measures(names)


def _are_prefixed_measures(names: Sequence[str]) -> bool:
    """Whether they are like "Kettle clicks" and "Kettle spend", which cannot be compared."""
    kinds: dict[str, set[str]] = defaultdict(set)
    for name in names:
        if (kind := vocabulary.measure(name)) and (prefix := vocabulary.beside_measure(name)):
            kinds[prefix].add(kind)
            if vocabulary.ends_in_measure(name):
                kinds[""].add(kind)
    mentions = sum(vocabulary.beside_measure(name) is not None for name in names)
    mixed = (len(each) > 1 and each & {"impressions", "cost"} for each in kinds.values())
    return 2 * mentions > len(names) and any(mixed)


def lists_measures(column: Column) -> bool:
    """Whether the cells of `column` are the names of measures."""
    is_ad = vocabulary.ad_level(column.name) and not vocabulary.is_named("event", column.name)
    if column.kind != "text" or is_ad:
        return False
    names = [to_text(cell) for cell in column.cells[: _MOST_MEASURES + 1]]
    return 1 < len(names) <= _MOST_MEASURES and are_measures(names)
