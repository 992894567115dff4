"""The words for months, weekdays and currencies, from the Unicode locale data in Babel."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

ENGLISH = ("en", "en_GB")
# Croatian is left out: its "listopad" is October, and Polish and Czech mean November by it.
WORLD = (
    *ENGLISH,
    *("ar", "bg", "ca", "cs", "da", "de", "de_AT", "el", "es", "es_MX", "fi", "fr", "hu"),
    *("id", "it", "ja", "ko", "ms", "nb", "nl", "pl", "pt", "ro", "ru", "sk", "sl", "sv", "tr"),
    *("uk", "vi", "zh"),
)
WORD = re.compile(r"[^\W\d_]+")


@dataclass(frozen=True)
class DateWords:
    """The folded words of written dates. `others` are weekdays and fillers, such as 'de'."""

    months: dict[str, int]
    others: frozenset[str]


def fold(text: str) -> str:
    """`text` in lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@cache
def date_words(languages: tuple[str, ...]) -> DateWords:
    """The words that dates hold in these languages."""
    from babel import Locale

    meanings: dict[str, set[int]] = {}
    others = {"st", "nd", "rd", "th", "er", "d", "o", "of", "week", "at", "del"}
    for locale in map(Locale.parse, languages):
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for month, name in locale.months[context][width].items():
                    words = WORD.findall(fold(name))
                    if re.search(r"\d", name) or len(words) > 2:
                        others.update(words)
                    else:
                        meanings.setdefault(words[-1], set()).add(month)
                for name in locale.days[context][width].values():
                    others.update(WORD.findall(fold(name)))
        for style in locale.date_formats.values():
            others.update(WORD.findall(fold(re.sub(r"%\(\w+\)s", " ", style.format))))
    months = {word: min(numbers) for word, numbers in meanings.items() if len(numbers) == 1}
    return DateWords(months, frozenset(others))


@cache
def currency_marks() -> frozenset[str]:
    """Currency codes, and the letters that stand for a currency in its own country."""
    from babel import Locale
    from babel.numbers import list_currencies

    marks = {*list_currencies(), "Rs", "Rp", "RM", "R", "S/", "TL", "Fr", "lei", "円", "元", "원"}
    marks |= {"\u0440\u0443\u0431", "грн", "đ"}
    for language, currency in (
        *(("bg", "BGN"), ("cs", "CZK"), ("hu", "HUF"), ("pl", "PLN"), ("sv", "SEK")),
        *(("ar", "AED"), ("ar", "EGP"), ("ar", "SAR"), ("sw", "KES")),
    ):
        marks.add(Locale.parse(language).currency_symbols.get(currency, currency))
    # Most codes count only in capitals, as "all", "top" and "try" are words too.
    marks |= {"usd", "eur", "gbp", "rs", "Kr"}
    return frozenset(mark.rstrip(".\u200f") for mark in marks)
