"""The column that holds a test's arms, such as "control" and "treatment", under any name."""

import re

from corads_gym.reading import vocabulary
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import is_blank, is_whole, to_text

LIKELY, SURE = 2, 3
"""Scores of `arm_score`: a name or values that suggest arms, and both."""
_MOST_ARMS = 20


def arm_score(column: Column) -> int:
    """How strongly the name and the values of `column` say that it holds arms: from 0 to 5."""
    if not 1 < len(column.cells) <= _MOST_ARMS or vocabulary.describes_visitors(column.name):
        return 0
    level = vocabulary.arm_level(column.name)
    by_name = 0 if level is None else LIKELY - level
    if column.kind == "number":
        return by_name if column.mostly(is_whole) else 0
    names = [vocabulary.key(to_text(cell)) for cell in column.cells if not is_blank(cell)]
    if column.kind != "text" or len(names) < 2:
        return 0
    if any(vocabulary.is_named("control", _without_label(name)) for name in names):
        return by_name + SURE
    return by_name + (LIKELY if _are_lettered(names) else 0)


def crosses(one: Column, other: Column) -> bool:
    """Whether the two columns group the rows in ways of which neither is a part of the other."""
    return one.count_pairs(other) > max(len(one.cells), len(other.cells))


def _without_label(name: str) -> str:
    return re.sub(r"\b(?:group|page|variant|version|design|\d+)\b", "", name).strip()


def _are_lettered(names: list[str]) -> bool:
    """As "A" and "B" are, or "Letter A" and "Letter B"."""
    stems, letters = zip(*(name.rpartition(" ")[::2] for name in names), strict=True)
    return len(set(stems)) == 1 and {"a", "b"} <= set(letters) <= set("abcdefgh")
