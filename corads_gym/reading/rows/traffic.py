"""Warnings about payoffs that say more of the traffic than of the ads."""

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted
from corads_gym.reading.columns.payoff_column import find_impressions
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.sheet import Column, Sheet

_UNEQUAL = 2
_THIN = 0.01


def note_unequal_traffic(
    sheet: Sheet, payoff: Column, ads: Ints, decimal: str | None, notes: list[str]
) -> None:
    """Suggest `--per` where the report shows that some ads had far more impressions."""
    column = find_impressions(sheet)
    if column is None or column is payoff:
        return
    try:
        (impressions,), _ = read_numbers(sheet, [column], decimal, [])
    except InputError:
        # A column that is not in use must not stop the reading.
        return
    means = np.bincount(ads, np.nan_to_num(impressions)) / np.bincount(ads).clip(1)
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
            f"{counted(thin, 'payoff')}. Such a rate is mostly chance, yet weighs as much as any: "
            "remove those rows if one stands out."
        )
