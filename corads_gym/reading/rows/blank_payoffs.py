"""What an empty cell means in a column of payoffs."""

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.notes import Caveat
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout

_FEWEST_FILLED, _FEWEST_BLANK = 10, 4


def with_blanks_read(
    amounts: Floats, layout: Layout, periods: Ints, is_rate: bool, notes: list[str]
) -> Floats:
    """No revenue is 0, but a visitor with no rating or no load time was not measured."""
    payoff, blank = layout.payoffs[0], np.isnan(amounts)
    if not blank.any():
        return amounts
    if not (is_rate or layout.is_log) and _are_the_last_periods(blank, periods):
        notes.append(
            Caveat(
                f"No ad has any {payoff.label} in the last periods, which were left out as not yet "
                "known. If the ads earned nothing then, write 0."
            )
        )
        return amounts
    topics = ("payoff", "response", "cost", "takings")
    is_earned = any(vocabulary.mentions(topic, payoff.name) for topic in topics)
    is_unmeasured = layout.is_log and not (is_earned or np.isin(amounts[~blank], (0, 1)).all())
    meaning = "not available" if is_rate or is_unmeasured else "0: the ad ran and earned nothing"
    cells = counted(int(blank.sum()), "cell")
    notes.append(f"Read {cells} with no value in {payoff.label} as {meaning}.")
    return amounts if is_rate or is_unmeasured else np.nan_to_num(amounts)


def _are_the_last_periods(blank: Bools, periods: Ints) -> bool:
    """Whether a column that had no gap stops for all ads at once."""
    if (~blank).sum() < _FEWEST_FILLED or blank.sum() < _FEWEST_BLANK:
        return False
    return bool(periods[blank].min() > periods[~blank].max())
