"""What a column's name says about it. The names themselves are in `column_names.toml`."""

import re
import tomllib
from functools import cache, lru_cache
from importlib import resources

from corads_gym.reading.values.cells import Cell
from corads_gym.reading.values.locales import fold

LAST_MONEY_LEVEL = 3
"""The levels of payoffs after this one are counts."""

_API_PREFIX = re.compile(r"^(?:dimension|column|metrics|segments)\.")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_UNSPACED_SCRIPT = "\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af"


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """`name` as plain lower-case words: 'Column.AdUnit_ID (all)' is 'ad unit id'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-zD]|\d)", " ", name[:200])
    words = _BRACKETS.sub(" ", _API_PREFIX.sub("", fold(spaced))).replace("/", " per ")
    return " ".join(re.findall(r"[^\W_]+", words))


@cache
def _topics() -> dict[str, list[list[str]]]:
    text = resources.files("corads_gym.reading").joinpath("column_names.toml").read_text("utf-8")
    return {
        topic: [
            [key(name) for name in level.split("|")]
            for level in ([levels] if isinstance(levels, str) else levels)
        ]
        for topic, levels in tomllib.loads(text).items()
    }


@cache
def _patterns(topic: str) -> list[re.Pattern[str]]:
    def term(name: str) -> str:
        return name if re.match(f"[{_UNSPACED_SCRIPT}]", name) else rf"\b{name}\b"

    return [re.compile("|".join(map(term, level))) for level in _topics()[topic]]


def level_named(topic: str, name: str) -> int | None:
    """The first of a topic's levels that lists `name`."""
    return next((i for i, level in enumerate(_topics()[topic]) if key(name) in level), None)


def level_mentioned(topic: str, name: str) -> int | None:
    """The first of a topic's levels that lists some part of `name`."""
    return next((i for i, words in enumerate(_patterns(topic)) if words.search(key(name))), None)


def is_named(topic: str, name: str) -> bool:
    """Whether `name` is one of a topic's names."""
    return level_named(topic, name) is not None


def mentions(topic: str, name: str) -> bool:
    """Whether `name` holds one of a topic's names."""
    return level_mentioned(topic, name) is not None


def ad_level(name: str) -> tuple[int, bool] | None:
    """How coarse the ads in a column of this name are, and whether it holds their ids."""
    bare = key(name)
    for topic in ("name", "id", "filler"):
        bare = _patterns(topic)[0].sub(" ", bare)
    # German joins its words: Kampagnenname, Anzeigenname.
    for spelling in (name, bare, re.sub(r"n?(?:name|naam)$", "", bare)):
        if (level := level_named("ad", spelling)) is not None:
            return level, mentions("id", name)
    return None


def is_rate(name: str) -> bool:
    """Whether a column of this name holds ratios, which cannot be added up."""
    if "%" in name or mentions("rate", name):
        return True
    return mentions("price", name) and not mentions("payoff", name)


def measure(name: str) -> str | None:
    """The kind of figure that a column of this name holds, if it is one of an ad report's."""
    if is_rate(name):
        return "rate"
    if (level := level_mentioned("payoff", name)) is not None:
        return f"payoff {level}"
    return next((kind for kind in ("impressions", "cost", "traffic") if mentions(kind, name)), None)


def is_known(name: str) -> bool:
    """Whether ad reports have columns of this name."""
    return bool(is_named("date", name) or ad_level(name) or measure(name))


def is_total(cell: Cell) -> bool:
    """Whether `cell` is a word for a total and no more."""
    return isinstance(cell, str) and len(cell) < 40 and is_named("total", cell)


def is_labelled_total(cell: Cell) -> bool:
    """Whether `cell` has the form 'Total: Account'."""
    if not isinstance(cell, str):
        return False
    word, colon, _ = cell.replace("\uff1a", ":").partition(":")
    return bool(colon) and is_total(word) and key(word) != "all"


def is_week(name: str) -> bool:
    """Whether a column of this name holds weeks."""
    return level_named("date", name) == level_named("date", "week")


def is_month(name: str) -> bool:
    """Whether a column of this name holds months."""
    return level_named("date", name) == level_named("date", "month")
