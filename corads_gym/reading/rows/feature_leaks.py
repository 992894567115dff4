"""Columns that `--context` may not name, as they would give away what a visitor goes on to pay."""

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import quoted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.context_columns import ONLY_KNOWN_BEFORE
from corads_gym.reading.rows.features import Feature
from corads_gym.reading.rows.leaks import rows_to_check
from corads_gym.reading.sheet import Column, count_pairs
from corads_gym.reading.values.cells import folded, to_text

_FEWEST_ROWS = 10
_ROUNDING = 0.01
"""The most by which a copy differs from the payoffs, as a share of their standard deviation."""
_NEARLY_SAME, _NEARLY_ALL = 0.995, 0.95
_COPY_WORDS = {"copy", "true", "actual", "label", "again", "dup", "duplicate"}


def refuse_leaking_names(context: list[Column], targets: list[Column], best: Column | None) -> None:
    """`targets` are the ads' columns, or the `best` column alone."""
    for column in context:
        if vocabulary.is_earlier(column.name):
            continue
        if _names_outcome(column.name) or any(
            _names_copy(column.name, target.name, is_best=best is not None) for target in targets
        ):
            raise InputError(
                f"By its name, --context {column.label} gives the payoff away. {ONLY_KNOWN_BEFORE} "
                f"If it was known before, call it {quoted(f'past {column.name}')}."
            )


def refuse_leaking_values(
    features: list[Feature],
    ads: tuple[str, ...],
    payoffs: Floats,
    best: Column | None,
    notes: list[str],
) -> None:
    """Refuse a copy of a payoff or of the best ad. Warn of a feature that is as good as one."""
    if len(payoffs) < _FEWEST_ROWS:
        return
    rows = rows_to_check(len(payoffs))
    paid = payoffs[rows]
    winners = np.nanargmax(paid, axis=1)
    pays_most = paid == np.nanmax(paid, axis=1, keepdims=True)
    places = {folded(ad): place for place, ad in enumerate(ads)}
    for column, numbers in features:
        if _names_winners(column, rows, places, pays_most):
            raise _same_values(column, f"{best.label}, the best ad" if best else "the best ad")
        if _relabels(column.codes[rows].astype(np.int64), winners):
            notes.append(_suspicion(column, "alone tells every visitor's best ad"))
        if best is None and numbers is not None:
            sampled = numbers[rows]
            for ad, own in zip(ads, paid.T, strict=True):
                _check_against_payoffs(column, sampled, f"the payoff of {quoted(ad)}", own, notes)


def refuse_leaks_of_log(
    features: list[Feature], shown: Ints, payoff: str, payoffs: Floats, notes: list[str]
) -> None:
    """Refuse a copy of the payoff. Warn of a feature that is as good as one, or as the ad."""
    rows = rows_to_check(len(payoffs))
    for column, numbers in features:
        if _relabels(column.codes[rows].astype(np.int64), shown[rows]):
            notes.append(_suspicion(column, "alone tells which ad was shown"))
        if numbers is not None:
            _check_against_payoffs(column, numbers[rows], quoted(payoff), payoffs[rows], notes)


def _check_against_payoffs(
    column: Column, numbers: Floats, original: str, payoffs: Floats, notes: list[str]
) -> None:
    both = ~np.isnan(numbers) & ~np.isnan(payoffs)
    numbers, payoffs = numbers[both], payoffs[both]
    if len(numbers) < _FEWEST_ROWS:
        return
    feature_spread, payoff_spread = numbers.std(), payoffs.std()
    if not (feature_spread and payoff_spread):
        return
    unit = 10.0 ** np.rint(np.log10(feature_spread / payoff_spread))
    if np.abs(numbers / unit - payoffs).max() < _ROUNDING * payoff_spread:
        raise _same_values(column, original)
    if abs(np.corrcoef(numbers, payoffs)[0, 1]) > _NEARLY_SAME:
        notes.append(_suspicion(column, f"all but fixes {original}"))


def _same_values(column: Column, original: str) -> InputError:
    return InputError(
        f"--context {column.label} holds the same values as {original}, so it gives the payoff "
        f"away. {ONLY_KNOWN_BEFORE}"
    )


def _suspicion(column: Column, finding: str) -> Caveat:
    return Caveat(
        f"{column.label} {finding}. If it was not known before the ad was shown, leave it out of "
        "--context."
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


def _names_winners(column: Column, rows: Ints, places: dict[str, int], pays_most: Bools) -> bool:
    """Whether nearly each cell is the name of an ad that pays the most in that row."""
    codes, cell_of_row = np.unique(column.codes[rows], return_inverse=True)
    named = np.array([places.get(folded(to_text(column.cells[code])), -1) for code in codes])
    named_by_row = named[cell_of_row]
    wins = pays_most[np.arange(len(rows)), named_by_row]
    return bool((named >= 0).sum() > 1 and (wins & (named_by_row >= 0)).mean() > _NEARLY_ALL)


def _relabels(codes: Ints, winners: Ints) -> bool:
    kinds = len(np.unique(winners))
    return 1 < kinds == len(np.unique(codes)) == count_pairs(codes, winners)
