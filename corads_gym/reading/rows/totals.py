"""Telling rows of totals from rows of data."""

import re

import numpy as np
import pandas as pd

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.columns.traffic_column import find_traffic
from corads_gym.reading.rows.row_periods import NO_PERIOD
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, has_digit, is_blank, to_text
from corads_gym.reading.values.number_text import looks_like_number, parse_number


def find_totals(sheet: Sheet, layout: Layout, keys: Ints, notes: list[str]) -> Bools:
    """Which rows sum up others, or comment on them. A row without a date must be one of these."""
    if layout.is_totals and layout.ad is not None:
        sums = _dated_totals(sheet, layout, layout.ad, keys, notes)
        return sums | (layout.ad.where(is_blank) & ~layout.payoffs[0].where(looks_like_number))
    if layout.date is None:
        totals = _says_total(layout.ad or sheet.columns[0])
        if layout.is_log and layout.ad and (nameless := layout.ad.where(is_blank)).any():
            totals[nameless] |= _says_total(sheet.columns[0].take(nameless))
        return totals
    undated = keys == NO_PERIOD
    totals = _undated_totals(sheet, layout, layout.date, undated) if undated.any() else undated
    if (wrong := undated & ~totals).any():
        raise sheet.error(
            layout.date,
            wrong,
            "is not a date. Write it like 2024-03-31, delete the row, or check --date-column and "
            "--date-order.",
        )
    if layout.ad is None:
        return totals
    if layout.is_log:
        return totals | _says_total(layout.ad)
    return totals | _dated_totals(sheet, layout, layout.ad, keys, notes)


def _says_total(column: Column) -> Bools:
    return column.where(vocabulary.says_total)


def _undated_totals(sheet: Sheet, layout: Layout, date: Column, undated: Bools) -> Bools:
    totals = np.zeros(len(sheet), np.bool_)
    # Beside a damaged date, "Total Gym" is an ad; so it is if it also stands on a dated row.
    no_date = ~date.take(undated).where(has_digit)
    for column in sheet.columns:
        says = column.take(undated).where(_comment_or_total if column is date else _mentions_total)
        if not says.any():
            continue
        is_new = ~np.isin(column.codes[undated], column.codes[~undated])
        totals[undated] |= says & is_new & (no_date | (column is date))
    bare = undated & ~totals & date.where(is_blank)
    if layout.ad is not None:
        nameless = layout.ad.where(is_blank)
        no_payoff = undated.copy()
        no_payoff[undated] = ~layout.payoffs[0].take(undated).where(looks_like_number)
        return totals | (bare & nameless) | (nameless & no_payoff)
    for column in layout.payoffs:
        if bare.any():
            amounts = _amounts(column)
            bare &= np.isclose(amounts, amounts[~undated].sum(), rtol=0.005)
    return totals | bare


def _mentions_total(cell: Cell) -> bool:
    return vocabulary.mentions("total", to_text(cell))


def _comment_or_total(cell: Cell) -> bool:
    return bool(re.search(r"^[*©]|^#[^\W\d]\w+ |:$", to_text(cell))) or _mentions_total(cell)


def _dated_totals(sheet: Sheet, layout: Layout, ad: Column, keys: Ints, notes: list[str]) -> Bools:
    dated = keys != NO_PERIOD
    nameless = ad.where(lambda cell: cell in ("", "-", "--", "–", "—"))
    totals = ad.where(vocabulary.is_labelled_total)
    for column in sheet.columns:
        if layout.is_totals and column is not ad and column.kind == "text":
            totals |= nameless & column.where(_mentions_total)
        if column in (ad, layout.date) or (column.kind == "number" and column.position > 0):
            continue
        if (marked := _says_total(column) & dated).any():
            # "Total" under Device sums the ad's other rows of that day, if it has any.
            has_parts = pd.Series(~marked).groupby([keys, ad.codes]).transform("any").to_numpy()
            totals |= marked & (nameless | has_parts)

    suspects = dated & ~totals & (nameless | ad.where(vocabulary.is_total))
    if not suspects.any():
        return totals
    amounts = _amounts(layout.payoffs[0])
    # Zeros add up whatever the row is, so the traffic must show it.
    if not amounts[suspects].any() and (traffic := find_traffic(sheet.columns)) is not None:
        amounts = _amounts(traffic)
    parts = np.where(dated & ~totals & ~suspects, amounts, 0.0)
    by_day = pd.Series(parts).groupby(keys).transform("sum").to_numpy()
    adds_up = np.isclose(amounts, by_day, 0.01, 0.02) | np.isclose(amounts, parts.sum(), 0.01, 0.02)
    is_rate = vocabulary.is_rate(layout.payoffs[0].name)
    suspect_rows = pd.Series(np.flatnonzero(suspects))
    for _, group in suspect_rows.groupby(ad.codes[suspects]):
        rows = group.to_numpy()
        name = to_text(ad[rows[0]])
        is_word = not nameless[rows].any()
        # A filtered report's total covers ads that it does not list.
        is_largest = by_day[rows].any() and (is_rate or (amounts[rows] >= by_day[rows]).all())
        covers = is_word and is_largest and "(" not in name
        # Meta puts its summary first, with no name; a rate there is no sum to check.
        leads = is_rate and rows.tolist() == [0]
        if covers or leads or adds_up[rows].mean() > 0.5:
            totals[rows] = True
        elif is_word:
            notes.append(Caveat(f"Kept {name!r} as an ad: it is not the sum of the others."))
    return totals


def _amounts(column: Column) -> Floats:
    """The values under the likelier decimal mark, which is enough to recognise a sum."""
    readings = np.array([parse_number(cell)[:2] for cell in column.cells])
    likelier = readings[:, np.isnan(readings).sum(axis=0).argmin()]
    values: Floats = np.nan_to_num(likelier, posinf=0.0, neginf=0.0)[column.codes]
    return values
