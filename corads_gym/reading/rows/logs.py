"""Telling a log, with a row for each impression or visitor, from a report of totals."""

import shlex

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.arm_column import LIKELY, arm_score
from corads_gym.reading.columns.date_column import is_calendar
from corads_gym.reading.columns.identifiers import holds_keys
from corads_gym.reading.columns.layout import MANY_ROWS, Layout
from corads_gym.reading.columns.payoff_column import holds_flags
from corads_gym.reading.columns.traffic_column import find_impressions, find_traffic
from corads_gym.reading.options import Options
from corads_gym.reading.rows.row_periods import DAY, Periods
from corads_gym.reading.sheet import Column, Sheet, number_combinations

_SEVERAL_ROWS = 4
"""A day and an ad with fewer rows may be broken down by device, though no column says so."""
_MANY_ZEROS = 0.2


def is_impression_log(
    sheet: Sheet,
    layout: Layout,
    periods: Periods,
    ads: Ints,
    amounts: Floats,
    options: Options,
    notes: list[str],
) -> bool:
    """Whether each row is a single impression, or one of a visitor's rows.

    Raises:
        AmbiguousFileError: If that is unclear, and decides which ad leads.
    """
    if options.rows == "impressions" and layout.per:
        raise InputError("--rows impressions makes each row one impression. Leave out --per.")
    if layout.per or layout.events:
        return not layout.per and layout.visitor is not None
    if options.rows or options.visitor_column:
        return options.rows in ("impressions", None)
    if holds_flags(layout.payoffs):
        is_log = layout.is_log or _flags_are_impressions(sheet, layout, periods, ads)
    else:
        is_log = layout.ad is not None and _amounts_are_visitors(
            sheet, layout, periods, ads, np.nan_to_num(amounts), notes
        )
    if is_log:
        unit = "a visitor's" if layout.visitor else "a single impression"
        notes.append(f"Each row was read as {unit}; --rows totals reads them as totals.")
    return is_log


def _flags_are_impressions(sheet: Sheet, layout: Layout, periods: Periods, ads: Ints) -> bool:
    if layout.ad and find_impressions(sheet.columns):
        return False
    return not periods.dated or _typical(_cell_sizes(periods.keys // DAY, ads)) >= _SEVERAL_ROWS


def _amounts_are_visitors(
    sheet: Sheet, layout: Layout, periods: Periods, ads: Ints, amounts: Floats, notes: list[str]
) -> bool:
    payoff, ad = layout.payoffs[0], layout.ad
    assert ad is not None
    is_test, has_zeros = arm_score(ad) >= LIKELY, np.mean(amounts == 0) >= _MANY_ZEROS
    if layout.is_log:
        if (amounts == 0).any() or not vocabulary.is_money(payoff.name):
            return True
        is_of_customers = layout.visitor and vocabulary.visitor_level(layout.visitor.name)
        is_log = not (layout.date and (_lists_sales(sheet) or (is_of_customers and not is_test)))
    elif layout.date is None:
        return False
    elif not _has_unexplained_rows(sheet, layout, periods, ads):
        _warn_of_unequal_sites(sheet, layout, ads, amounts, notes)
        return False
    elif _lists_sales(sheet) and not has_zeros:
        is_log = False
    elif is_test or has_zeros or layout.visitor:
        is_log = True
    elif _leaders_differ(ads, amounts):
        raise AmbiguousFileError(
            "Each ad has many rows for a date, and it is unclear whether each is a visitor or a "
            f"part of the ad's total. One ad has most {payoff.label} in all, and another in a row. "
            "Choose with --rows.",
            [{"rows": "impressions"}, {"rows": "totals"}],
        )
    else:
        return False
    if _leaders_differ(ads, amounts) and not (is_log and has_zeros and layout.visitor):
        notes.append(Caveat(_unsure_of_rows(payoff, is_log)))
    return is_log


def _warn_of_unequal_sites(
    sheet: Sheet, layout: Layout, ads: Ints, amounts: Floats, notes: list[str]
) -> None:
    """Where each shop or town had one ad, totals favour the ad that had most of them."""
    if (sites := _find_sites(sheet, layout)) is None or find_traffic(sheet.columns):
        return
    first_rows = np.unique(sites.codes, return_index=True)[1]
    if np.ptp(np.bincount(ads[first_rows])) and _leaders_differ(ads, amounts):
        notes.append(
            Caveat(
                f"The ads have unequal numbers of {sites.label}, and totals favour the one with "
                f"most. Another leads by {layout.payoffs[0].label} for each, which "
                f"--visitor-column {shlex.quote(sites.name)} compares."
            )
        )


def _find_sites(sheet: Sheet, layout: Layout) -> Column | None:
    """The column of shops or towns: each has several rows and one ad, and an ad has several."""
    ad = layout.ad
    assert ad is not None
    for column in sheet.columns:
        is_used = column in layout.columns and column is not layout.visitor
        if is_used or vocabulary.ad_level(column.name) or not column.repeats:
            continue
        holds_names = vocabulary.is_id(column.name) or column.kind == "text"
        are_many = len(column.cells) >= _SEVERAL_ROWS * len(ad.cells)
        if holds_names and are_many and ad.count_pairs(column) == len(column.cells):
            return column
    return None


def _unsure_of_rows(payoff: Column, is_log: bool) -> str:
    if is_log:
        return (
            f"Each row was read as a visitor's. If the rows are only the sales, another ad leads "
            f"by its total {payoff.label}, which --rows totals compares."
        )
    return (
        f"The rows were read as sales, and summed. If the ads had unequal traffic, that misleads: "
        f"another ad leads by {payoff.label} in a row, which --rows impressions compares."
    )


def _leaders_differ(ads: Ints, amounts: Floats) -> bool:
    totals = np.bincount(ads, amounts)
    return bool(totals.argmax() != (totals / np.bincount(ads).clip(1)).argmax())


def _lists_sales(sheet: Sheet) -> bool:
    return any(vocabulary.mentions("sale", c.name) and holds_keys(c) for c in sheet.columns)


def _has_unexplained_rows(sheet: Sheet, layout: Layout, periods: Periods, ads: Ints) -> bool:
    """Whether a period and an ad have many rows, and no breakdown by other columns says why."""
    is_report = find_traffic(sheet.columns, layout.payoffs[0].name) and not layout.visitor
    if is_report or vocabulary.is_rate(layout.payoffs[0].name):
        return False
    has_odd_times = periods.dated and bool((periods.keys % 900).any())
    keys = periods.keys // DAY if has_odd_times else periods.keys
    sizes = _cell_sizes(keys, ads)
    has_ids = layout.visitor or any(holds_keys(c) and not c.repeats for c in sheet.columns)
    if _typical(sizes) < (_SEVERAL_ROWS if has_ids else MANY_ROWS):
        return False
    others = (column for column in sheet.columns if column not in layout.columns)
    series = number_combinations(ads, (c for c in others if c.repeats and _may_break_down(c)))
    # A report has each combination once in a period, and again in the next.
    is_breakdown = len(_cell_sizes(keys, series)) == len(sheet)
    comes_again = len(sheet) >= min(2, len(pd.unique(keys))) * (series.max() + 1)
    return not (is_breakdown and comes_again)


def _may_break_down(column: Column) -> bool:
    if column.kind != "number" or is_calendar(column) or holds_keys(column):
        return True
    return bool(vocabulary.ad_level(column.name)) or vocabulary.describes_visitors(column.name)


def _cell_sizes(periods: Ints, ads: Ints) -> Ints:
    """How many rows each period and ad has, where it has any."""
    return np.bincount(pd.factorize((periods - periods.min()) * (ads.max() + 1) + ads)[0])


def _typical(sizes: Ints) -> float:
    """The size of the group that a row is in, on average."""
    return float(sizes @ sizes / sizes.sum())
