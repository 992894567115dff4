"""Rates that are written in percent, with no sign in their cells."""

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.figures import numeric
from corads_gym.reading.columns.traffic_column import find_traffic
from corads_gym.reading.rows.amounts import lenient_numbers
from corads_gym.reading.sheet import Column, Sheet

_HIGH_CLICK_RATE = 0.25


def as_fractions(
    sheet: Sheet, rate: Column, values: Floats, decimal: str | None, notes: list[str]
) -> Floats:
    """`values`, divided by 100 if the header, the other columns or their size show percent."""
    says_percent, known = vocabulary.says_percent(rate.name), values[np.isfinite(values)]
    if not (says_percent or vocabulary.is_chance(rate.name)) or not known.any():
        return values
    is_percent = _by_counts(sheet, rate, values, decimal)
    if is_percent is None and known.max() > 1:
        # A bare "Rate" may be a price.
        is_named = vocabulary.key(rate.name) != "rate" or find_traffic(sheet.columns, "ctr")
        is_percent = says_percent or bool(is_named and known.max() <= 100)
    elif is_percent is None:
        is_percent = says_percent
        _warn_of_scale(rate, known, is_percent, notes)
    if not is_percent:
        return values
    notes.append(f"Read {rate.label} as percentages: 5 is 0.05.")
    return values / 100


def _by_counts(sheet: Sheet, rate: Column, values: Floats, decimal: str | None) -> bool | None:
    """Whether they are in percent, if the traffic and a count, such as the clicks, show it."""
    if (traffic := find_traffic(sheet.columns, rate.name)) is None:
        return None
    events = values * lenient_numbers(sheet, traffic, decimal)
    for column in numeric(sheet.columns):
        if column not in (rate, traffic) and not vocabulary.is_rate(column.name):
            ratio = np.nansum(events) / (
                np.nansum(lenient_numbers(sheet, column, decimal)) or np.inf
            )
            if vocabulary.is_outcome(column.name) and (0.9 < ratio < 1.1 or 90 < ratio < 110):
                return bool(ratio > 2)
    # In percent, most rows would have had less than one event.
    return False if np.nanmax(values) <= 1 and np.nanmax(events) < 50 else None


def _warn_of_scale(rate: Column, values: Floats, is_percent: bool, notes: list[str]) -> None:
    """Values under 1 can be read either way, and the way decides how sure the answer is."""
    usual = float(np.quantile(values, 0.5, method="higher"))
    is_of_clicks = {"ctr", "click"} & set(vocabulary.key(rate.name).split())
    # A spreadsheet stores 16.4321% as 0.164321, whatever the header says.
    is_unrounded = bool((np.round(values, 4) != values).any())
    if is_percent and is_unrounded:
        fix = "If they are fractions, take the percent out of the header."
    elif not is_percent and is_of_clicks and usual > _HIGH_CLICK_RATE:
        fix = "If they are in percent, add (%) to the header."
    else:
        return
    share = usual / 100 if is_percent else usual
    notes.append(Caveat(f"Read {usual:.3g} in {rate.label} as {100 * share:.3g}%. {fix}"))
