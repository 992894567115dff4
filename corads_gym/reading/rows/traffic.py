"""The impressions behind the payoffs: where they come from, and what is odd about them."""

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.columns.payoff_column import (
    find_conversions,
    find_impressions,
    holds_flags,
    is_count,
)
from corads_gym.reading.options import Options
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.row_periods import Periods
from corads_gym.reading.sheet import Column, Sheet

_UNEQUAL = 2
_THIN = 0.01
_MANY_ROWS = 4
"""A day and an ad with this many rows of 0 or 1 are impressions, not a breakdown by device."""


def is_impression_log(
    sheet: Sheet,
    layout: Layout,
    periods: Periods,
    ads: Ints | None,
    options: Options,
    notes: list[str],
) -> bool:
    """Whether each row is a single impression."""
    if options.rows == "impressions" and layout.per:
        raise InputError("--rows impressions makes each row one impression. Leave out --per.")
    if options.rows or layout.per or not holds_flags(layout.payoffs):
        return options.rows == "impressions"
    counts = find_impressions(sheet)
    if layout.ad and counts and not vocabulary.mentions("id", counts.name):
        return False
    if periods.dated:
        rows = pd.DataFrame({"day": periods.keys // 86_400, "ad": 0 if ads is None else ads})
        sizes = rows.value_counts().to_numpy()
        if sizes @ sizes < _MANY_ROWS * len(sheet):
            return False
    notes.append(
        "The payoffs are 0 or 1, so each row was read as a single impression, and a payoff is per "
        "impression; --rows totals reads them as totals."
    )
    return True


def read_impressions(sheet: Sheet, column: Column, values: Floats) -> Floats:
    if (values < 0).any():
        raise sheet.error(column, values < 0, "is negative, so it cannot be a count. Correct it.")
    return np.nan_to_num(values)


def event_size(sheet: Sheet, layout: Layout, amounts: Floats, decimal: str | None) -> float | None:
    """`PayoffTable.event_size`, as far as the columns' names tell it."""
    name = layout.payoffs[0].name
    if layout.cost:
        return 0.0
    if is_count(name):
        return 1.0
    if not vocabulary.level_mentioned("payoff", name):
        return None
    sales = _unused_numbers(sheet, find_conversions(sheet) if layout.is_totals else None, decimal)
    if sales is None or min(sales.sum(), amounts.sum()) <= 0:
        return 0.0
    return float(amounts.sum() / sales.sum())


def note_odd_rows(
    sheet: Sheet, layout: Layout, amounts: Floats, impressions: Floats, notes: list[str]
) -> None:
    """Late clicks and sales are reported on days that had few impressions, or none."""
    payoff, per = layout.payoffs[0], layout.per
    if per is None:
        return
    odd = {f"with a payoff and no {per.label}": (impressions == 0) & (np.nan_to_num(amounts) != 0)}
    if is_count(payoff.name) and not layout.cost and vocabulary.measure(per.name) != "cost":
        odd[f"with more {payoff.label} than {per.label}"] = (amounts > impressions) & (
            impressions > 0
        )
    notes += [
        f"Found {counted(int(rows.sum()), 'row')} {what}, from row {sheet.rows[rows][0]}. Such a "
        "payoff counts in its ad's total, and says little of its rate."
        for what, rows in odd.items()
        if rows.any()
    ]


def note_unequal_traffic(
    sheet: Sheet, payoff: Column, ads: Ints, decimal: str | None, notes: list[str]
) -> None:
    """Suggest `--per` where the report shows that some ads had far more impressions."""
    column = find_impressions(sheet)
    impressions = _unused_numbers(sheet, None if column is payoff else column, decimal)
    if column is None or impressions is None:
        return
    means = np.bincount(ads, impressions) / np.bincount(ads).clip(1)
    shown = means[means > 0]
    if len(shown) and shown.max() > _UNEQUAL * shown.min():
        notes.append(
            f"One ad had {shown.max() / shown.min():,.1f} times the impressions of another, and "
            f"totals favour it. To compare the ads on equal traffic, pass --per {column.name!r}."
        )


def note_thin_traffic(divisors: Floats, notes: list[str]) -> None:
    """Point out rates from so few impressions that one click decides them."""
    if len(divisors) and (thin := int((divisors < _THIN * np.median(divisors)).sum())):
        notes.append(
            f"The count to divide by is under {_THIN:.0%} of the usual one for "
            f"{counted(thin, 'payoff')}. Such a rate is mostly chance: advice allows for that, but "
            "a back-test scores it like any other."
        )


def _unused_numbers(sheet: Sheet, column: Column | None, decimal: str | None) -> Floats | None:
    """A column that is not in use must not stop the reading."""
    try:
        return np.nan_to_num(read_numbers(sheet, [column], decimal, [])[0][0]) if column else None
    except InputError:
        return None
