"""Columns that `--context` may not name, as they would give away what a visitor goes on to pay."""

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import quoted
from corads_gym.reading import vocabulary
from corads_gym.reading.rows.features import Feature
from corads_gym.reading.sheet import Column, count_pairs
from corads_gym.reading.values.cells import folded, to_text

_REMEDY = "Give --context only what is known of a visitor before an ad is shown."
_FEWEST_ROWS, _MOST_ROWS = 10, 5000
_SAME = 1 - 1e-6
"""The correlation of a column with itself in another unit, even if that was rounded."""
_COPY_WORDS = {"copy", "true", "actual", "label", "again", "dup", "duplicate"}


def refuse_telling_names(context: list[Column], targets: list[Column], best: Column | None) -> None:
    """`targets` are the ads' columns, or the `best` column alone."""
    for column in context:
        if vocabulary.is_earlier(column.name):
            continue
        if _names_outcome(column.name) or any(
            _names_copy(column.name, target.name, is_best=best is not None) for target in targets
        ):
            raise InputError(
                f"By its name, --context {column.label} gives the payoff away. {_REMEDY} If it was "
                f"known before, call it {quoted(f'past {column.name}')}."
            )


def refuse_telling_values(
    features: list[Feature],
    ads: tuple[str, ...],
    payoffs: Floats,
    best: Column | None,
    notes: list[str],
) -> None:
    """Refuse a copy of a payoff or of the best ad. Warn of one that only relabels the best ad."""
    rows = np.flatnonzero(~np.isnan(payoffs).all(axis=1))
    if len(rows) < _FEWEST_ROWS:
        return
    rows = rows[:: len(rows) // _MOST_ROWS + 1]
    paid = payoffs[rows]
    winners = np.nanargmax(paid, axis=1)
    for column, numbers in features:
        copied = None
        if _names_winners(column, rows, ads, paid):
            copied = f"{best.label}, the best ad" if best else "each visitor's best ad"
        elif best is None and numbers is not None:
            same = [ad for j, ad in enumerate(ads) if _are_same(numbers[rows], paid[:, j])]
            copied = f"the payoff of {quoted(same[0])}" if same else None
        if copied:
            raise InputError(
                f"--context {column.label} holds the same values as {copied}, so it gives the "
                f"payoff away. {_REMEDY}"
            )
        if _relabels(column.codes[rows].astype(np.int64), winners):
            notes.append(
                Caveat(
                    f"{column.label} alone tells every visitor's best ad. If it was not known "
                    "before the ad was shown, leave it out of --context."
                )
            )


def _names_outcome(name: str) -> bool:
    is_measure = vocabulary.is_named("response", name) or vocabulary.is_named("payoff", name)
    # In a report it is revenue, but a visitor has one too.
    is_measure &= vocabulary.key(name) != "income"
    return is_measure or vocabulary.mentions("answer", name)


def _names_copy(name: str, target: str, *, is_best: bool) -> bool:
    """Whether `name` is the target's with a word such as "copy", "id" or "clicked"."""
    words, own = vocabulary.key(name).split(), vocabulary.key(target).split()
    if not own or not set(own) < set(words):
        return False
    rest = " ".join(word for word in words if word not in own)
    is_code = is_best and not vocabulary.without_id(rest)
    return is_code or rest in _COPY_WORDS or _names_outcome(rest)


def _names_winners(column: Column, rows: Ints, ads: tuple[str, ...], paid: Floats) -> bool:
    """Whether each of its cells is the name of an ad that pays the most in that row."""
    places = {folded(ad): place for place, ad in enumerate(ads)}
    codes, cell_of_row = np.unique(column.codes[rows], return_inverse=True)
    named = np.array([places.get(folded(to_text(column.cells[code])), -1) for code in codes])
    if len(named) < 2 or (named < 0).any():
        return False
    return bool((paid[np.arange(len(rows)), named[cell_of_row]] == np.nanmax(paid, axis=1)).all())


def _are_same(numbers: Floats, payoffs: Floats) -> bool:
    """Whether the two are equal. With more than two values, that may be in any unit."""
    both = ~np.isnan(numbers) & ~np.isnan(payoffs)
    numbers, payoffs = numbers[both], payoffs[both]
    if len(numbers) < _FEWEST_ROWS or not (np.ptp(numbers) and np.ptp(payoffs)):
        return False
    if len(pd.unique(payoffs)) == 2:
        return np.array_equal(numbers, payoffs)
    return bool(abs(np.corrcoef(numbers, payoffs)[0, 1]) > _SAME)


def _relabels(codes: Ints, winners: Ints) -> bool:
    kinds = len(np.unique(winners))
    return 1 < kinds == len(np.unique(codes)) == count_pairs(codes, winners)
