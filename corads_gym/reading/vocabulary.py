"""What a column's name says about it. The names themselves are in `column_names.toml`."""

import re
import tomllib
from functools import cache, lru_cache
from importlib import resources

from corads_gym.reading.values.cells import Cell
from corads_gym.reading.values.locales import fold

LAST_MONEY_LEVEL = 3
"""The levels of payoffs after this one are counts."""
FIRST_CLICK_LEVEL = 2
"""The levels of responses before this one are things that a visitor does once, as a rule."""

_API_PREFIX = re.compile(r"^(?:dimension|column|metrics|segments)\.")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_UNSPACED_SCRIPT = "\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af"
_SCRIPT_CHANGE = re.compile(
    f"(?<=[{_UNSPACED_SCRIPT}])(?=[a-zA-Z])|(?<=[a-zA-Z])(?=[{_UNSPACED_SCRIPT}])"
)
# No word for a total has a digit, and this spares the look-up of most ads' names.
_NUMBERED = re.compile(r"[^(\[\d]*\d")
_MEASURES = ("payoff", "impressions", "cost", "traffic", "figure")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """`name` as plain lower-case words: 'Column.AdUnit_ID (all)' is 'ad unit id'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-zD]|\d)|(?<=ID)(?=[A-Z][a-z])", " ", name[:200])
    spaced = _SCRIPT_CHANGE.sub(" ", spaced)
    words = _BRACKETS.sub(" ", _API_PREFIX.sub("", fold(spaced))).replace("/", " per ")
    return " ".join(re.findall(r"[^\W_]+", words))


@cache
def _topics() -> dict[str, list[dict[str, bool]]]:
    """Each level's names, and whether each may be a part of a longer name."""
    text = resources.files("corads_gym.reading").joinpath("column_names.toml").read_text("utf-8")
    return {
        topic: [
            {key(name): "=" not in name for name in level.split("|")}
            for level in ([levels] if isinstance(levels, str) else levels)
        ]
        for topic, levels in tomllib.loads(text).items()
    }


@cache
def _patterns(*topics: str) -> list[re.Pattern[str]]:
    """A pattern for each level of one topic, or a single one for several topics."""

    def term(name: str, is_part: bool) -> str:
        if not is_part:
            return f"^{name}$"
        return name if re.match(f"[{_UNSPACED_SCRIPT}]", name) else rf"\b{name}\b"

    levels = [list(level.items()) for topic in topics for level in _topics()[topic]]
    if len(topics) > 1:
        levels = [[entry for level in levels for entry in level]]
    longest_first = (sorted(level, key=lambda entry: -len(entry[0])) for level in levels)
    return [re.compile("|".join(term(*entry) for entry in level)) for level in longest_first]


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
    bare = key(name.replace("№", ""))
    for topic in ("name", "id", "filler"):
        bare = _patterns(topic)[0].sub(" ", bare)
    # German joins its words: Kampagnenname, Anzeigenname.
    for spelling in (name, bare, re.sub(r"n?(?:name|naam)$", "", bare)):
        if (level := level_named("ad", spelling)) is not None:
            return level, mentions("id", name) or "№" in name
    return None


def arm_level(name: str) -> int | None:
    """0 if a column of this name holds a test's arms as a rule, and 1 if it sometimes does."""
    levels = (level_mentioned("arm", spelling) for spelling in (name, without_id(name)))
    return min((level for level in levels if level is not None), default=None)


def visitor_level(name: str) -> int | None:
    """0 if a column of this name holds visitors' ids, and more if it may hold other ids too."""
    level = level_named("visitor", name)
    return level_named("visitor", without_id(name)) if level is None else level


def describes_visitors(name: str) -> bool:
    """Whether a column of this name says who came, from where or when."""
    topics = ("audience", "postcode", "weekday")
    return any(mentions(topic, name) for topic in topics) and not is_outcome(name)


@lru_cache(maxsize=4096)
def is_id(name: str) -> bool:
    """Whether `name` has the form "Order ID", "id_user", "userid" or "Ticket no."."""
    words = key(name).split() or [""]
    last = words[-1]
    if words[0] == "id" or is_named("key", last) or (last == "ref" and len(words) > 1):
        return True
    if is_named("numbering", last):
        return beside_measure(name) is None and not is_outcome(name)
    return last.endswith("id") and any(is_named(t, last[:-2]) for t in ("visitor", "ad", "record"))


def without_id(name: str) -> str:
    """What a column holds the ids or names of: "user" for "User ID" or "userid"."""
    words = (w for w in key(name).split() if not is_named("key", w) and not is_named("name", w))
    return " ".join(word.removesuffix("id") if is_id(word) else word for word in words)


def is_outcome(name: str) -> bool:
    """Whether a column of this name holds something that visitors did, for good or ill."""
    return any(mentions(topic, name) for topic in ("outcome", "response", "less"))


def is_earlier(name: str) -> bool:
    """Whether a column of this name holds what visitors did before they saw any ad."""
    next_words = re.findall(r"\b(?:pre|before) (\w+)", key(name))
    return mentions("earlier", name) and not any(is_named("not_earlier", w) for w in next_words)


def is_money(name: str) -> bool:
    """Whether a column of this name holds money earned."""
    return 0 < (level_mentioned("payoff", name) or 0) <= LAST_MONEY_LEVEL


def is_tally(name: str) -> bool:
    """Whether a column of this name counts whatever its row is about."""
    return mentions("tally", name) or measure(name) in ("impressions", "traffic")


def is_less_better(name: str) -> bool:
    """Whether people mostly want less of a measure of this name."""
    return mentions("less", name) and (mentions("rate", name) or not is_money(name))


def is_chance(name: str) -> bool:
    """Whether a column of this name holds the share of the traffic that did something."""
    if mentions("cost", name) or mentions("price", name) or is_money(name):
        return False
    return mentions("chance", name) or (says_percent(name) and is_outcome(name))


def says_percent(name: str) -> bool:
    return "%" in name or bool(re.search(r"(?i)(?<![a-z])(?:percent(?:age)?|pct|prozent)", name))


def is_rate(name: str) -> bool:
    """Whether a column of this name holds ratios, which cannot be added up."""
    if says_percent(name) or mentions("rate", name):
        return True
    return mentions("price", name) and not mentions("payoff", name)


def measure(name: str) -> str | None:
    """The kind of figure that a column of this name holds, if it is one of an ad report's."""
    if is_rate(name):
        return "rate"
    if (level := level_mentioned("payoff", name)) is not None:
        return f"payoff {level}"
    return next((kind for kind in ("impressions", "cost", "traffic") if mentions(kind, name)), None)


def beside_measure(name: str) -> str | None:
    """What `name` says beside a measure: "" for "Total spend", and None if it names none."""
    rest, found = _patterns(*_MEASURES)[0].subn(" ", key(name))
    return " ".join(_patterns("qualifier")[0].sub(" ", rest).split()) if found else None


def ends_in_measure(name: str) -> bool:
    """Whether `name` has the form "Facebook spend"."""
    words = key(name)
    return any(found.end() == len(words) for found in _patterns(*_MEASURES)[0].finditer(words))


@lru_cache(maxsize=4096)
def is_known(name: str) -> bool:
    """Whether ad reports have columns of this name."""
    is_of_log = is_named("event", name) or is_named("arm", name) or visitor_level(name) is not None
    return bool(is_named("date", name) or ad_level(name) or measure(name) or is_of_log)


def is_total(cell: Cell) -> bool:
    """Whether `cell` is a word for a total and no more."""
    if not isinstance(cell, str) or len(cell) >= 40 or _NUMBERED.match(cell):
        return False
    return is_named("total", cell)


def is_labelled_total(cell: Cell) -> bool:
    """Whether `cell` has the form 'Total: Account'."""
    if not isinstance(cell, str):
        return False
    word, colon, _ = cell.replace("\uff1a", ":").partition(":")
    return bool(colon) and is_total(word) and key(word) != "all"


def says_total(cell: Cell) -> bool:
    """Whether `cell` is a word for a total, with or without a label."""
    return is_total(cell) or is_labelled_total(cell)


def is_week(name: str) -> bool:
    """Whether a column of this name holds weeks."""
    return level_named("date", name) == level_named("date", "week")


def is_month(name: str) -> bool:
    """Whether a column of this name holds months."""
    return level_named("date", name) == level_named("date", "month")
