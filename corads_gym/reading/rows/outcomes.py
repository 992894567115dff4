"""Telling by its values whether a column was worked out from the payoffs and impressions.

A strong attribute, such as a price, must pass. So no test asks how well a column predicts the rate.
They ask whether it follows the rate's noise, which nothing known beforehand can do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corads_gym.arrays import Floats, Ints

_MOST_DECIMALS = 8
_AGREEMENT = 0.95
"""The share of the rows, or of the pairs, that must fit. A few may have been edited."""
_FEWEST_DIGITS, _FEWEST_VALUES, _FEWEST_STEPS, _FEWEST_PAIRS = 2.5, 5, 100, 30
"""Less than this much agreement could be chance, or the round numbers of a small table."""


@dataclass(frozen=True)
class Outcomes:
    """What some rows or ads paid, on how many impressions, and in which `groups` they competed."""

    paid: Floats
    shown: Floats
    groups: Ints | None = None

    def explain(self, values: Floats) -> bool:
        """Whether `values`, one for each row, were made from these outcomes."""
        known = np.isfinite(values) & (self.shown > 0)
        if not known.any() or np.ptp(values[known]) == 0:
            return False
        step = _rounding_step(values[known])
        if _is_rounded_copy(values[known], self.shown[known], step):
            return True
        for figure in self._figures:
            usable = known & np.isfinite(figure)
            pair = values[usable], figure[usable]
            if usable.any() and (_is_rescaled(*pair, step) or _is_on_a_line(*pair, step)):
                return True
        return self._follows_noise(values)

    @cached_property
    def _figures(self) -> list[Floats]:
        """The payoff, the misses, and the rate in its usual forms."""
        with np.errstate(all="ignore"):
            rate, misses = self.paid / self.shown, self.shown - self.paid
            odds = self.paid / misses
            return [self.paid, misses, rate, 1 / rate, odds, np.log(rate), np.log(odds)]

    def _follows_noise(self, values: Floats) -> bool:
        """Whether it orders rates that only chance sets apart, as a rank or a lift does."""
        lower, higher = self._close_pairs
        rises = values[higher] - values[lower]
        up, down = np.count_nonzero(rises > 0), np.count_nonzero(rises < 0)
        return bool(up + down >= _FEWEST_PAIRS and max(up, down) >= _AGREEMENT * (up + down))

    @cached_property
    def _close_pairs(self) -> tuple[Ints, Ints]:
        """Neighbours by rate within a group, under half a standard error apart. For counts only."""
        paid, shown = self.paid, self.shown.clip(1)
        if ((paid < 0) | (paid > shown) | (paid != np.rint(paid))).any():
            return np.empty(0, np.int64), np.empty(0, np.int64)
        groups = np.zeros(len(paid), np.int64) if self.groups is None else self.groups
        rate, variance = paid / shown, paid / shown**2
        order = np.lexsort((rate, groups))
        lower, higher = order[:-1], order[1:]
        gaps, errors = rate[higher] - rate[lower], np.sqrt(variance[lower] + variance[higher])
        is_close = (groups[lower] == groups[higher]) & (gaps > 0) & (gaps < errors / 2)
        return lower[is_close], higher[is_close]


def _rounding_step(values: Floats) -> float:
    """The last decimal place that `values` use, or a millionth of them if they were not rounded."""
    steps = 10.0 ** -np.arange(_MOST_DECIMALS + 1)
    exact = (step for step in steps if np.abs(values / step - np.rint(values / step)).max() < 1e-4)
    return float(max(next(exact, 0.0), 1e-6 * np.abs(values).max()))


def _is_rounded_copy(values: Floats, figure: Floats, step: float) -> bool:
    fits = np.abs(values - figure) <= 0.501 * step
    # Most rows of a thin report are 0, and would fit any column that is mostly 0.
    if not values.any() or min(fits.mean(), fits[values != 0].mean()) < _AGREEMENT:
        return False
    digits = len(np.unique(values[fits])) * np.log10(1 + np.ptp(values[fits]) / step)
    return bool(digits >= _FEWEST_DIGITS)


def _is_rescaled(values: Floats, figure: Floats, step: float) -> bool:
    """Whether it is the figure times a power of ten, as a percentage is."""
    both = values * figure > 0
    if not both.any():
        return False
    power = np.rint(np.log10(np.median(values[both] / figure[both])))
    return _is_rounded_copy(values, figure * 10**power, step)


def _is_on_a_line(values: Floats, figure: Floats, step: float) -> bool:
    """Whether it is the figure with any scale and offset, to its last digit."""
    has_digits = np.ptp(values) >= _FEWEST_STEPS * step and len(np.unique(values)) >= _FEWEST_VALUES
    if not has_digits or np.ptp(figure) == 0:
        return False
    centred = figure - figure.mean()
    fitted = values.mean() + centred * (centred @ values) / (centred @ centred)
    return bool(np.mean(np.abs(values - fitted) <= 0.75 * step) >= _AGREEMENT)
