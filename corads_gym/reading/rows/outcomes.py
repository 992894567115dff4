"""Telling by its values whether a column was worked out from the payoffs and impressions.

A strong attribute, such as a price, must pass. So no test asks how well a column predicts the rate.
They ask whether it follows the rate's noise, which nothing known beforehand can do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints

_MOST_DECIMALS = 8
_MOST_PLACES = 8
"""Each row is paired with so many of the next ones, in the order of an outcome."""
_ROWS_PER_LABEL = 5
"""With fewer rows for each, some order of the labels would fit by chance."""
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
        if _is_rounded_copy(values[known], self.shown[known], step, 0.0):
            return True
        for figure in self._figures:
            usable = known & np.isfinite(figure)
            pair = values[usable], figure[usable]
            if usable.any() and (
                _is_rescaled(*pair, step, self._slack[usable]) or _is_on_a_line(*pair, step)
            ):
                return True
        return any(_agree(values, *pairs, _FEWEST_PAIRS) for pairs in self._close_pairs)

    def explain_labels(self, labels: Ints) -> bool:
        """The same of a few categories, such as "1st" and "2nd", in the order that fits best."""
        sizes = np.bincount(labels)
        if len(labels) < _ROWS_PER_LABEL * np.count_nonzero(sizes):
            return False
        places = pd.Series(self._rate).groupby(self._groups).rank(pct=True)
        by_place = np.bincount(labels, places) / sizes.clip(1)
        by_rate = np.bincount(labels, self._rate) / sizes.clip(1)
        orders = (by_place[labels], by_rate[labels])
        return any(_agree(o, *pairs, _FEWEST_PAIRS) for o in orders for pairs in self._close_pairs)

    def are_ordered_by(self, values: Floats) -> bool:
        """Whether `values` sort the rates or the payoffs, as a good attribute may do too."""
        return any(_agree(values, *self._neighbours(each), 1) for each in (self._rate, self.paid))

    @cached_property
    def _rate(self) -> Floats:
        return np.divide(self.paid, self.shown, np.zeros(len(self.paid)), where=self.shown > 0)

    @cached_property
    def _groups(self) -> Ints:
        return np.zeros(len(self.paid), np.int64) if self.groups is None else self.groups

    @cached_property
    def _figures(self) -> list[Floats]:
        """The payoff, the impressions and the rate, in their usual forms."""
        paid, shown, rate = self.paid, self.shown, self._rate
        with np.errstate(all="ignore"):
            odds = paid / (shown - paid)
            logs = [np.log(each) for each in (paid, 1 + paid, shown, 1 + shown, rate, odds)]
            return [paid, shown - paid, np.sqrt(paid), rate, 1 / rate, odds, *logs]

    @cached_property
    def _slack(self) -> Floats:
        """How far off a figure may be, as a share: a platform divides before it rounds to cents."""
        is_in_cents = np.isclose(_rounding_step(self.paid), 0.01)
        return np.asarray(0.005 * is_in_cents / np.abs(self.paid).clip(0.01) + 1e-3)

    @cached_property
    def _close_pairs(self) -> list[tuple[Ints, Ints]]:
        """Rows under half a standard error apart, by rate and by payoff. For counts only."""
        paid, shown, pairs = self.paid, self.shown.clip(1), []
        if ((paid < 0) | (paid > shown) | (paid != np.rint(paid))).any():
            return []
        for figure, variance in ((self._rate, paid / shown**2), (paid, paid)):
            lower, higher = self._neighbours(figure)
            errors = np.sqrt(variance[lower] + variance[higher])
            is_close = figure[higher] - figure[lower] < errors / 2
            pairs.append((lower[is_close], higher[is_close]))
        return pairs

    def _neighbours(self, figure: Floats) -> tuple[Ints, Ints]:
        """Pairs of rows in one group, a few places apart by `figure`: the lower, and the higher."""
        order, lags = np.lexsort((figure, self._groups)), range(1, _MOST_PLACES + 1)
        lower = np.concatenate([order[:-lag] for lag in lags])
        higher = np.concatenate([order[lag:] for lag in lags])
        kept = (self._groups[lower] == self._groups[higher]) & (figure[lower] < figure[higher])
        return lower[kept], higher[kept]


def _agree(values: Floats, lower: Ints, higher: Ints, fewest: int) -> bool:
    """Whether `values` rise in nearly all of the pairs in which they differ, or fall."""
    rises = values[higher] - values[lower]
    up, down = np.count_nonzero(rises > 0), np.count_nonzero(rises < 0)
    return bool(up + down >= fewest and max(up, down) >= _AGREEMENT * (up + down))


def _rounding_step(values: Floats) -> float:
    """The last decimal place that `values` use, or a millionth of them if they were not rounded."""
    steps = 10.0 ** -np.arange(_MOST_DECIMALS + 1)
    exact = (step for step in steps if np.abs(values / step - np.rint(values / step)).max() < 1e-4)
    return float(max(next(exact, 0.0), 1e-6 * np.abs(values).max()))


def _is_rounded_copy(values: Floats, figure: Floats, step: float, slack: Floats | float) -> bool:
    fits = np.abs(values - figure) <= 0.501 * step + slack * np.abs(figure)
    # Most rows of a thin report are 0, and would fit any column that is mostly 0.
    if not values.any() or min(fits.mean(), fits[values != 0].mean()) < _AGREEMENT:
        return False
    digits = len(np.unique(values[fits])) * np.log10(1 + np.ptp(values[fits]) / step)
    return bool(digits >= _FEWEST_DIGITS)


def _is_rescaled(values: Floats, figure: Floats, step: float, slack: Floats) -> bool:
    """Whether it is the figure times a power of ten, as a percentage is."""
    both = values * figure > 0
    if not both.any():
        return False
    power = np.rint(np.log10(np.median(values[both] / figure[both])))
    return _is_rounded_copy(values, figure * 10**power, step, slack)


def _is_on_a_line(values: Floats, figure: Floats, step: float) -> bool:
    """Whether it is the figure with any scale and offset, to its last digit."""
    has_digits = np.ptp(values) >= _FEWEST_STEPS * step and len(np.unique(values)) >= _FEWEST_VALUES
    if not has_digits or np.ptp(figure) == 0:
        return False
    centred = figure - figure.mean()
    fitted = values.mean() + centred * (centred @ values) / (centred @ centred)
    return bool(np.mean(np.abs(values - fitted) <= 0.75 * step) >= _AGREEMENT)
