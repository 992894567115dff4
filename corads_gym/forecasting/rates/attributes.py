"""The ads' attributes as features: ads that are alike have rows with a large dot product."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from corads_gym.arrays import Floats
from corads_gym.table import Attributes, AttributeValue

_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u9fff\uac00-\ud7af"
_WORD = re.compile(
    rf"[{_UNSPACED}]+|[^\s!-/:-@\[-`{{-~\u2000-\u206f\u3000-\u303f{_UNSPACED}]+|[?!%$]"
)
_BUMPS = 7


class FeatureGroup(NamedTuple):
    """One way in which a column can make ads alike. `features` has rows of about unit length."""

    column: str
    features: csr_array


def feature_groups(attributes: Attributes, letter_groups: bool = False) -> list[FeatureGroup]:
    """A column can act in several ways, as digits may be an id or a size. The data choose.

    `letter_groups` also takes text apart into runs of letters, which repays its cost on much data.
    """
    return [
        FeatureGroup(name, features)
        for name, values in attributes.items()
        for features in _features(values, letter_groups)
        if features.nnz
    ]


def _features(values: Sequence[AttributeValue], letter_groups: bool) -> Iterator[csr_array]:
    known = [value for value in values if value is not None]
    if len(set(known)) + (len(known) < len(values)) < 2:
        return
    if isinstance(known[0], tuple):
        blank = (np.nan,) * len(known[0])
        yield _standardised(np.array([blank if value is None else value for value in values]))
        return
    yield _shared([] if value is None else [value] for value in values)
    if all(isinstance(value, float) for value in known):
        numbers = np.array(values, dtype=np.float64)
        # Far from the middle the scale turns logarithmic, so that one huge price does not set it.
        centred = numbers - np.nanmedian(numbers)
        distances = np.abs(centred[np.abs(centred) > 0])
        compressed = np.arcsinh(centred / (2 * np.median(distances) if len(distances) else 1))
        yield _standardised(compressed[:, None])
        if len(set(known)) > 2:
            centres, width = np.linspace(
                np.nanmin(compressed), np.nanmax(compressed), _BUMPS, retstep=True
            )
            yield _standardised(np.exp(-(((compressed[:, None] - centres) / width) ** 2)))
    else:
        terms: dict[AttributeValue, list[str]] = {value: _terms(str(value)) for value in set(known)}
        if any(len(_WORD.findall(str(value))) > 1 or not str(value).isascii() for value in terms):
            yield _shared(terms.get(value, []) for value in values)
            if letter_groups:
                yield _shared(
                    [] if value is None else _letter_groups(str(value)) for value in values
                )


@lru_cache(maxsize=2**16)
def _letter_groups(text: str) -> list[str]:
    padded = f"^{' '.join(text.casefold().split())}$"
    return list(dict.fromkeys(padded[start : start + 3] for start in range(len(padded) - 2)))


@lru_cache(maxsize=2**16)
def _terms(text: str) -> list[str]:
    """The words, and the stems of long ones; pairs of signs where a script has no spaces."""
    terms = []
    for word in _WORD.findall(unicodedata.normalize("NFKC", text).casefold()):
        if word >= "\u0e00" and re.match(f"[{_UNSPACED}]", word):
            terms += [word[start : start + 2] for start in range(max(len(word) - 1, 1))]
        else:
            terms += [word, word[:5]] if len(word) > 5 else [word]
    return list(dict.fromkeys(terms))


def _shared(rows: Iterable[Sequence[AttributeValue]]) -> csr_array:
    """A column for each term that several ads have, weighted by its rarity."""
    lists = list(rows)
    uses = Counter(term for terms in lists for term in terms)
    places: dict[AttributeValue, int] = defaultdict(count().__next__)
    kept = [[places[term] for term in terms if uses[term] > 1] for terms in lists]
    columns = np.array([place for row in kept for place in row], dtype=np.int64)
    frequencies = np.array([uses[term] for term in places])
    weights = np.sqrt(np.log(1 + len(lists) / frequencies))
    starts = np.cumsum([0, *map(len, kept)])
    matrix = csr_array((weights[columns], columns, starts), shape=(len(lists), len(places)))
    lengths = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    return csr_array(diags_array(1 / lengths.clip(1e-300)) @ matrix)


def _standardised(values: Floats) -> csr_array:
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    typical_length = np.sqrt((centred**2).sum(axis=1).mean())
    return csr_array(centred / (typical_length or 1.0))
