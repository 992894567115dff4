"""Columns that `--like` may not name, as they would give away what the ads went on to pay."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.phrases import quoted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.columns.traffic_column import find_impressions
from corads_gym.reading.rows.amounts import lenient_numbers
from corads_gym.reading.rows.outcomes import Outcomes
from corads_gym.reading.sheet import Column, Sheet, count_pairs
from corads_gym.reading.values.cells import to_text

_MOST_ROWS, _MOST_LABELS = 5000, 30
_REMEDY = "Give --like only what was known of an ad before it ran, such as its text or format."


def refuse_own_name(column_name: str, *, holds_names: bool) -> None:
    """Labels are often given in hindsight. Wording, such as a headline, may name an ad too."""
    holds_ids = vocabulary.ad_level(column_name) == (0, True)
    if (holds_names or holds_ids) and not vocabulary.mentions("wording", column_name):
        raise InputError(
            f"--like {quoted(column_name)} is the ad's own name, which can give its result away. "
            f"{_REMEDY} If the names are the ads' own words, call the column 'headline'."
        )


def refuse_outcomes(
    sheet: Sheet, layout: Layout, ads: Ints, decimal: str | None, experiment_of: Ints | None = None
) -> None:
    """Refuse an attribute that is, or is made from, the payoff or the impressions.

    `ads` has each row's ad, and `experiment_of` each ad's test.
    """
    attributes = list(chain.from_iterable(layout.like.values()))
    if not attributes:
        return
    payoff, per = layout.payoffs[0], layout.per or find_impressions(sheet.columns)
    roles = {per: "the impressions", layout.cost: "a part of the payoff", payoff: "the payoff"}
    for column in attributes:
        if column in roles:
            message = f"--like {column.label} is {roles[column]}. {_REMEDY}"
            if column is payoff:
                message += " If another column is the payoff, name it with --payoff-column."
            raise InputError(message)

    suspects = [c for c in attributes if c.kind == "number" or 1 < len(c.cells) <= _MOST_LABELS]
    if not suspects:
        return
    by_row, *by_ad = _samples(sheet, layout, per, ads, decimal, experiment_of)
    num_ads = ads.max() + 1
    for column in suspects:
        # The many rows of one ad are no more evidence about a value that they all share.
        repeats_one_value = len(sheet) > num_ads and count_pairs(ads, column.codes) == num_ads
        if _is_made_from(by_ad if repeats_one_value else [by_row, *by_ad], sheet, column, decimal):
            sources = payoff.label + (f" or {per.label}" if per else "")
            raise InputError(
                f"--like {column.label} is made from {sources}, so it gives the results away. "
                f"{_REMEDY}"
            )


def rows_to_check(count: int) -> Ints:
    """Of so many rows, evenly spaced ones that are enough to show a leak."""
    return np.arange(0, count, count // _MOST_ROWS + 1)


def _samples(
    sheet: Sheet,
    layout: Layout,
    per: Column | None,
    ads: Ints,
    decimal: str | None,
    experiment_of: Ints | None,
) -> Iterator[tuple[Ints, Outcomes]]:
    """Rows, and the outcomes to hold them against: their own, then their ads' totals and means."""
    payoff = layout.payoffs[0]
    paid = np.nan_to_num(lenient_numbers(sheet, payoff, decimal))
    shown = np.nan_to_num(lenient_numbers(sheet, per, decimal)) if per else np.ones(len(paid))
    if layout.cost:
        paid = paid - np.nan_to_num(lenient_numbers(sheet, layout.cost, decimal))
    if vocabulary.is_rate(payoff.name):
        paid = paid * shown

    rows = rows_to_check(len(paid))
    yield rows, Outcomes(paid[rows], shown[rows])

    def by_ad(values: ArrayLike) -> Floats:
        return np.asarray(np.bincount(ads, values), np.float64)

    last_rows = np.zeros(ads.max() + 1, np.int64)
    last_rows[ads] = np.arange(len(ads))
    yield last_rows, Outcomes(by_ad(paid), by_ad(shown), experiment_of)
    if per and len(last_rows) < len(ads):
        rates = np.divide(paid, shown, np.zeros(len(paid)), where=shown > 0)
        yield last_rows, Outcomes(by_ad(paid), by_ad(np.ones(len(ads))))
        yield last_rows, Outcomes(by_ad(rates), by_ad(shown > 0))


def _is_made_from(
    samples: list[tuple[Ints, Outcomes]], sheet: Sheet, column: Column, decimal: str | None
) -> bool:
    codes = column.codes.astype(np.int64)
    if column.kind == "number":
        values = lenient_numbers(sheet, column, decimal)
        is_explained = any(outcomes.explain(values[rows]) for rows, outcomes in samples)
    else:
        # The order of the texts serves for "1st" and "2nd", or for "no" and "yes".
        places = np.argsort(np.argsort([to_text(cell) for cell in column.cells]))
        values = places[codes].astype(np.float64)
        is_explained = any(outcomes.explain_labels(codes[rows]) for rows, outcomes in samples)
    # Among a few ads, only its header tells a ranking in hindsight from a good attribute.
    return is_explained or (
        vocabulary.mentions("verdict", column.name)
        and any(outcomes.are_ordered_by(values[rows]) for rows, outcomes in samples)
    )
