"""The ads, payoffs, propensities and rules in a log's columns."""

import re

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.logs import UNLOGGED_AD
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.options import Options
from corads_gym.reading.rows.ad_names import NO_NAME, chosen_ads, read_ads
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.blank_payoffs import with_blanks_read
from corads_gym.reading.rows.spellings import with_one_spelling
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import folded, is_blank, to_text

MOST_ADS = 1000
_LEAST_PROPENSITY = 1e-50
"""A smaller one counts as this, so that the powers of its weight stay finite."""


def read_shown_ads(
    sheet: Sheet, ad: Column, options: Options, notes: list[str]
) -> tuple[tuple[str, ...], Ints]:
    """The ads, and each row's."""
    if len(ad.cells) > MOST_ADS:
        raise InputError(
            f"Column {ad.label} names {len(ad.cells):,} ads, and the limit for a log is "
            f"{MOST_ADS:,}. Group them, or name another column with --ad-column."
        )
    keys, shown = read_ads(
        sheet, ad if options.exact_names else with_one_spelling(ad, notes), None, notes
    )
    return tuple(name for name, _ in keys), shown


def offered_ads(ads: tuple[str, ...], options: Options) -> Bools:
    offered = np.isin(ads, chosen_ads(ads, options))
    if offered.sum() < 2:
        raise InputError(
            f"That leaves {counted(int(offered.sum()), 'ad')}, so there is nothing to choose. Give "
            "a log in which several ads were shown, or name their column with --ad-column."
        )
    return offered


def read_row_payoffs(sheet: Sheet, layout: Layout, options: Options, notes: list[str]) -> Floats:
    """Each row's payoff less any cost. NaN is one that was not measured."""
    columns = [layout.payoffs[0].as_flags(), *filter(None, [layout.cost])]
    (payoffs, *costs), _ = read_numbers(sheet, columns, options.decimal, notes)
    if options.missing == "zero":
        payoffs = np.nan_to_num(payoffs)
    payoffs = with_blanks_read(payoffs, layout, np.zeros(len(sheet), np.int64), False, notes)
    return payoffs - np.nan_to_num(costs[0]) if costs else payoffs


def read_propensities(sheet: Sheet, column: Column, decimal: str | None) -> Floats:
    if column.kind == "empty":
        raise InputError(
            f"Column {column.label} is empty, so nothing says with what chance each ad was drawn. "
            "Record an agent that gives its propensities, or pass --randomised if all visitors had "
            "the same chances."
        )
    # No chance has a thousand in it, so 1.000 is 1.
    mark = decimal or ("," if any("," in to_text(cell) for cell in column.sample) else ".")
    [chances], _ = read_numbers(sheet, [column], mark, [], limit=np.inf)
    # A sum of floats may pass 1 by rounding.
    if (wrong := ~((chances > 0) & (chances <= 1 + 1e-9))).any():
        fix = "It is the chance with which the shown ad was drawn: correct it."
        if 1 < chances[wrong.argmax()] <= 100:
            fix = "If these are percentages, write them with % or divide them by 100."
        raise sheet.error(column, wrong, f"is no propensity, which lies in (0, 1]. {fix}")
    return chances.clip(_LEAST_PROPENSITY, 1)


def read_rule(
    sheet: Sheet, column: Column, ads: tuple[str, ...], options: Options, notes: list[str]
) -> Ints:
    """The ad that `column` names in each row, or `UNLOGGED_AD`."""

    def spelling(name: str) -> str:
        whole = re.sub(r"^(-?\d+)[.,]0+$", r"\1", name)
        whole = {"true": "1", "false": "0"}.get(whole.lower(), whole)
        return whole if options.exact_names else folded(whole)

    places = {spelling(ad): place for place, ad in enumerate(ads)}
    places |= {ad: place for place, ad in enumerate(ads)}
    names = [to_text(cell) or NO_NAME for cell in column.cells]
    by_cell = np.array([places.get(n, places.get(spelling(n), UNLOGGED_AD)) for n in names])
    chosen: Ints = by_cell[column.codes]
    if (blank := column.where(is_blank) & (chosen == UNLOGGED_AD)).any():
        raise sheet.error(column, blank, "names no ad. Give the rule an ad for every row.")
    unknown = [name for name, place in zip(names, by_cell, strict=True) if place == UNLOGGED_AD]
    if len(unknown) == len(names):
        raise InputError(
            f"--policy-column {column.label} holds {listed(unknown, 3)}, and the log's ads are "
            f"{listed(ads)}. Write in it the ad that your rule would have shown, by the same name."
        )
    if unknown:
        notes.append(
            Caveat(
                f"{column.label} shows {listed(unknown, 3)} in "
                f"{counted(int((chosen == UNLOGGED_AD).sum()), 'row')}, which the log never "
                "showed. Its value takes those rows to pay the log's average, and its interval "
                "allows them any payoff in the log."
            )
        )
    return chosen
