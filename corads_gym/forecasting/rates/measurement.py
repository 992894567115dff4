"""Counts of events as Gaussian measurements on a link's scale.

These functions take arrays or single numbers, so that NumPy and the kernels share them.
"""

from typing import Any

import numpy as np

from corads_gym.model.links import IDENTITY, LOG

Numbers = Any
"""An array of floats, or one float."""
ANY_CHANGE = 100.0
"""The variance of a level of which nothing is assumed."""
_TINY, _NEARLY_ONE = 1e-30, 1 - 1e-12
_SURPRISING, _MOST_LOOSENING = 9.0, 0.5
"""Past this squared z-score, a count is measured near its own rate, and not near the belief's."""


def rate_of(link: int, value: Numbers) -> Numbers:
    if link == IDENTITY:
        return value
    odds = np.exp(np.minimum(np.maximum(value, -60.0), 60.0))
    return odds if link == LOG else np.minimum(odds / (1 + odds), _NEARLY_ONE)


def value_of(link: int, rate: Numbers) -> Numbers:
    if link == IDENTITY:
        return rate
    odds = rate if link == LOG else rate / np.maximum(1 - rate, 1 - _NEARLY_ONE)
    return np.log(np.maximum(odds, _TINY))


def trial_variance(link: int, rate: Numbers) -> Numbers:
    """It is also the rate's slope in its value."""
    if link == IDENTITY:
        return 0 * rate + 1.0
    return np.maximum(rate if link == LOG else rate * (1 - rate), _TINY)


def mean_shift(link: int, rate: Numbers, variance: Numbers) -> Numbers:
    """How far a value's `variance` lifts the value of its mean rate above its own mean."""
    if link == IDENTITY:
        return 0 * variance
    return np.minimum(variance, 4.0) * (0.5 if link == LOG else 0.5 - rate)


def shrunk_rate(
    link: int, rate: Numbers, variance: Numbers, events: Numbers, trials: Numbers
) -> Numbers:
    """The posterior mean under a conjugate prior about `rate`, whose value has this `variance`."""
    prior_trials = 1 / (variance * trial_variance(link, rate))
    return (events + prior_trials * rate) / (trials + prior_trials)


def measure(
    link: int, mean: Numbers, variance: Numbers, events: Numbers, trials: Numbers
) -> tuple[Numbers, Numbers]:
    """A measurement and its precision that teach N(`mean`, `variance`) what the counts would."""
    if link == IDENTITY:
        return events / np.maximum(trials, _TINY), trials
    rate = rate_of(link, mean)
    gap = value_of(link, shrunk_rate(link, rate, 2.0, events, trials)) - mean
    usual = variance + 1 / (trials * trial_variance(link, rate) + 0.5)
    loosening = np.minimum(np.maximum(gap * gap - _SURPRISING * usual, 1e-9), _MOST_LOOSENING)
    rate = rate_of(link, mean + mean_shift(link, rate, variance))
    fitted = shrunk_rate(link, rate, variance + loosening, events, trials)
    precision = trials * trial_variance(link, fitted)
    left = variance / (1 + variance * precision)
    error = (events - trials * fitted) / np.maximum(precision, _TINY)
    return value_of(link, fitted) - mean_shift(link, fitted, left) + error, precision


def level_change(
    link: int, events: Numbers, expected: Numbers, trials: Numbers, variance: float
) -> Numbers:
    """The change in all ads' values that makes their `expected` events match their `events`.

    It is shrunk by its prior `variance`.
    """
    rate = expected / np.maximum(trials, _TINY)
    return value_of(link, shrunk_rate(link, rate, variance, events, trials)) - value_of(link, rate)
