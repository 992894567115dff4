"""Intervals and paired tests."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from corads_gym.arrays import Floats

LEVEL = 0.05


class Estimate(NamedTuple):
    """A mean, its standard error, and half of its 95% interval. One sample gives neither."""

    mean: float
    error: float | None
    margin: float | None

    @property
    def interval(self) -> list[float] | None:
        return None if self.margin is None else [self.mean - self.margin, self.mean + self.margin]


class Gap(NamedTuple):
    """How far an agent is behind the best, and the chance of such a gap between equals."""

    size: Estimate
    p_value: float | None


def estimate(samples: Floats) -> Estimate:
    """The mean of independent `samples`, with Student's interval."""
    if len(samples) < 2:
        return Estimate(float(samples.mean()), None, None)
    error = float(samples.std(ddof=1)) / math.sqrt(len(samples))
    quantile = float(stdtrit(len(samples) - 1, 1 - LEVEL / 2))
    return Estimate(float(samples.mean()), error, quantile * error)


def margins(variance: Floats, samples: int) -> Floats:
    """Half of the 95% interval of each mean, from the plain `variance` of so many samples."""
    if samples < 2:
        return np.zeros_like(variance)
    return float(stdtrit(samples - 1, 1 - LEVEL / 2)) * np.sqrt(variance / (samples - 1))


def gaps_to_best(losses: Mapping[str, Floats]) -> dict[str, Gap]:
    """Two-sided paired t-tests of all others against the lowest mean loss, with Holm's correction.

    The objective is a mean, so the test is on means: by ranks, an agent that wins most episodes
    and loses a few badly would look the better.
    """
    if not losses:
        return {}
    best = min(losses, key=lambda name: losses[name].mean())
    sizes = {name: estimate(loss - losses[best]) for name, loss in losses.items() if name != best}
    if len(losses[best]) < 2:
        return {name: Gap(size, None) for name, size in sizes.items()}
    p_values = np.array([_p_value(size, len(losses[best])) for size in sizes.values()])
    return {name: Gap(sizes[name], p) for name, p in zip(sizes, holm(p_values), strict=True)}


def holm(p_values: Floats) -> list[float]:
    """The p-values, raised so that the chance of any false finding stays at the level."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def wilcoxon_p_value(differences: Floats) -> float:
    """The two-sided signed-rank test that the paper's Table 2 uses."""
    from scipy.stats import wilcoxon

    unequal = differences[differences != 0]
    return float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def _p_value(size: Estimate, samples: int) -> float:
    if not size.error:
        return float(size.mean == 0)
    return float(2 * stdtr(samples - 1, -abs(size.mean) / size.error))
