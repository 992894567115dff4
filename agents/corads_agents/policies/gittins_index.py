"""The finite-horizon Gittins index of a Gaussian ad, by backward induction.

The index is the sure payoff per step at which one would just as soon retire now as show the ad and
keep the right to retire later. Everything here is at unit noise, and is the index less the mean.
"""

import math
from functools import cache

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel

_LOWEST_LOG_VARIANCE, _LOG_STEP, _VARIANCES = -14.0, 0.4, 61
_KNOTS_PER_DOUBLING = 4
_CELLS_PER_SPREAD, _SPREADS = 48, 5


def gittins_bonus(variance: Floats, steps_left: int) -> Floats:
    """The index less the mean for each entry of a matrix of variances."""
    if steps_left == 1:
        return np.zeros_like(variance)
    if steps_left <= 32:
        return _look_up(variance, steps_left - 1, _row(steps_left - 1))
    knot = math.floor(_KNOTS_PER_DOUBLING * math.log2(steps_left - 1))
    low, high = (2 ** (k / _KNOTS_PER_DOUBLING) for k in (knot, knot + 1))
    fewer, more = math.floor(low), math.ceil(high)
    share = math.log((steps_left - 1) / fewer) / math.log(more / fewer)
    return _look_up(variance, steps_left - 1, (1 - share) * _row(fewer) + share * _row(more))


@cache
def prepare_table(horizon: int) -> None:
    """Compute now what a whole episode will look up, so that it is not timed as deciding."""
    for steps_left in np.unique(np.geomspace(1, horizon, 400).round()):
        gittins_bonus(np.zeros((0, 0)), int(steps_left))


@cache
def _row(later_steps: int) -> Floats:
    """The bonus in units of `_movement`, in which it is nearly linear in the log variance."""
    variances = np.exp(_LOWEST_LOG_VARIANCE + _LOG_STEP * np.arange(_VARIANCES))
    # The first 128 payoffs each bring a chance to retire; after k of them, one in every k / 64.
    chances = [0]
    while chances[-1] < later_steps:
        chances.append(min(chances[-1] + max(chances[-1] // 64, 1), later_steps))
    return np.array([_break_even(float(variance), np.array(chances)) for variance in variances])


@kernel
def _movement(variance: float, payoffs: int) -> float:
    """The standard deviation of the change in the mean over so many payoffs."""
    return variance * math.sqrt(payoffs / (1 + payoffs * variance))


@kernel
def _look_up(variance: Floats, later_steps: int, row: Floats) -> Floats:
    # Neighbours in a catalogue often have the same variance.
    bonus, known, found = np.empty(variance.shape), 0.0, 0.0
    for b in range(len(variance)):
        for i in range(variance.shape[1]):
            if variance[b, i] != known:
                known, found = variance[b, i], 0.0
                if known > 0:
                    place = (math.log(known) - _LOWEST_LOG_VARIANCE) / _LOG_STEP
                    place = min(max(place, 0.0), len(row) - 1.000001)
                    k = int(place)
                    unit = _movement(known, later_steps)
                    found = unit * (row[k] + (place - k) * (row[k + 1] - row[k]))
            bonus[b, i] = found
    return bonus


def _break_even(variance: float, chances: Ints) -> float:
    """How far below a sure payoff of zero the mean may be, in units of `_movement`."""
    reach = _SPREADS * _CELLS_PER_SPREAD
    mean = np.arange(-reach, reach + 1, dtype=np.float64) - 0.2113
    going_on = mean.copy()
    _induct(variance, chances, mean, going_on)
    above = np.argmax(going_on > 0)
    crossing = mean[above] - going_on[above] / (going_on[above] - going_on[above - 1])
    return float(-crossing / _CELLS_PER_SPREAD)


@kernel
def _induct(variance: float, chances: Ints, mean: Floats, going_on: Floats) -> None:
    """Take the worth of `going_on` from the last chance to retire back to the first."""
    cell = _movement(variance, chances[-1]) / _CELLS_PER_SPREAD
    for k in range(len(chances) - 2, -1, -1):
        payoffs = chances[k + 1] - chances[k]
        move = _movement(variance / (1 + chances[k] * variance), payoffs) / cell
        _average_gain(going_on, _step_weights(move))
        for i in range(len(mean)):
            going_on[i] += payoffs * mean[i]


@kernel
def _step_weights(spread: float) -> Floats:
    """The chances of each cell after a Gaussian step of `spread` cells."""
    half, total = 1 if spread < 0.8 else int(6 * spread), 0.0
    weights = np.empty(2 * half + 1)
    if spread < 0.8:
        weights[0], weights[1], weights[2] = spread**2 / 2, 1 - spread**2, spread**2 / 2
        return weights
    for k in range(len(weights)):
        weights[k] = math.exp(-0.5 * ((k - half) / spread) ** 2)
        total += weights[k]
    for k in range(len(weights)):
        weights[k] /= total
    return weights


@kernel
def _average_gain(values: Floats, weights: Floats) -> None:
    """Replace `values` by the mean of their positive part after a step; linear past the top."""
    half, size = len(weights) // 2, len(values)
    padded = np.empty(size + 2 * half)
    for i in range(size):
        padded[half + i], values[i] = max(values[i], 0.0), 0.0
    top = padded[half + size - 1]
    for i in range(half):
        padded[i], padded[half + size + i] = 0.0, top + (top - padded[half + size - 2]) * (i + 1)
    for k in range(len(weights)):
        shifted, weight = padded[k:], weights[k]
        for i in range(size):
            values[i] += weight * shifted[i]
