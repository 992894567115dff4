"""Intervals and paired tests."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from corads_gym.arrays import Floats

LEVEL = 0.05
_DRAWS = 40_000
# Two standard errors of a simulated p near the level, so that they never raise the level.
_SAFETY_FACTOR = 1.045


class Estimate(NamedTuple):
    """A mean, its standard error, and half of its 95% interval. One sample gives neither."""

    mean: float
    error: float | None
    margin: float | None

    @property
    def interval(self) -> list[float] | None:
        return None if self.margin is None else [self.mean - self.margin, self.mean + self.margin]


class Gap(NamedTuple):
    """How far an agent is behind the best, and the chance of such a gap among equals."""

    size: Estimate
    p_value: float | None


def estimate(samples: Floats) -> Estimate:
    """The mean of independent `samples`, with Student's interval."""
    if len(samples) < 2:
        return Estimate(float(samples.mean()), None, None)
    error = float(samples.std(ddof=1)) / math.sqrt(len(samples))
    return Estimate(float(samples.mean()), error, student_quantile(len(samples)) * error)


def student_quantile(samples: int) -> float:
    """The standard errors in half of the 95% interval of a mean of so many `samples`."""
    return float(stdtrit(samples - 1, 1 - LEVEL / 2))


def share_interval(hits: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval, which keeps a width when all the trials agree."""
    prior = float(ndtri(1 - LEVEL / 2)) ** 2
    reach = math.sqrt(prior * (hits * (trials - hits) / trials + prior / 4))
    low, high = ((hits + prior / 2 + side * reach) / (trials + prior) for side in (-1, 1))
    return max(low, 0.0), min(high, 1.0)


def margins(variance: Floats, samples: int) -> Floats:
    """Half of the 95% interval of each mean, from the plain `variance` of so many samples."""
    if samples < 2:
        return np.zeros_like(variance)
    return student_quantile(samples) * np.sqrt(variance / (samples - 1))


def gaps_to_best(losses: Mapping[str, Floats], best: str | None = None) -> dict[str, Gap]:
    """Paired t-tests of all others against the lowest mean loss, allowing for that choice.

    `best` names that agent, where rounding must not break a tie in another way than the caller did.

    The agent that is most clearly behind is tested against the largest t among all pairs of equal
    agents. If it is behind, it is set aside, and the next is tested among those that are left. So
    the chance to call any truly best agent behind is at most `LEVEL`, and agents that are far
    behind cost the others no power. A gap's interval uses the threshold of its own test.

    The objective is a mean, so the test is on means: by ranks, an agent that wins most episodes
    and loses a few badly would look the better.
    """
    if not losses:
        return {}
    if best is None:
        best = min(losses, key=lambda name: losses[name].mean())
    sizes = {name: estimate(loss - losses[best]) for name, loss in losses.items() if name != best}
    samples = len(losses[best])
    if samples < 2 or not sizes:
        return {name: Gap(size, None) for name, size in sizes.items()}

    closest_first = sorted(sizes, key=lambda name: _t_value(sizes[name]))
    differences = np.array([losses[name] - losses[best] for name in (best, *closest_first)])
    steps = list(zip(closest_first, _largest_t(differences), strict=True))
    gaps, p_value, threshold = {}, 0.0, math.inf
    for name, (pairs, largest) in reversed(steps):
        size, t = sizes[name], _t_value(sizes[name])
        # One pair's exact test and Bonferroni's bound fence in the error of the simulation.
        if p_value < LEVEL:
            low, high = (stdtrit(samples - 1, 1 - LEVEL / 2 / count) for count in (1, pairs))
            simulated = np.sort(largest)[-math.ceil(LEVEL * _DRAWS / _SAFETY_FACTOR)]
            threshold = float(np.clip(simulated, low, high))
        alone = paired_p_value(size, samples)
        among_equals = _SAFETY_FACTOR * float(np.mean(largest >= t))
        bonferroni = min(pairs * alone, 1.0)
        p_value = max(p_value, alone, min(among_equals, bonferroni))
        gaps[name] = Gap(size._replace(margin=threshold * (size.error or 0.0)), p_value)
    return {name: gaps[name] for name in sizes}


def _largest_t(rows: Floats) -> Iterator[tuple[int, Floats]]:
    """The number of pairs among the first 2, 3, … `rows`, and draws of their largest t if equal.

    A paired t measures the angle between a difference and the direction (1, 1, …). Among equals
    with Gaussian losses, any other direction is as likely, whatever their covariance and however
    few the samples (Langsrud, "Rotation tests", 2005).
    """
    rng, samples = np.random.default_rng(0), rows.shape[1]
    points = np.asarray(np.linalg.qr(rows.T, mode="r")).T
    normals = rng.standard_normal((points.shape[1], _DRAWS))
    rest = rng.gamma((samples - len(normals)) / 2, 2, _DRAWS)
    projections = points @ (normals / np.sqrt((normals**2).sum(axis=0) + rest))
    cosine, pairs = np.zeros(_DRAWS), 0
    for row in range(1, len(rows)):
        lengths = np.linalg.norm(points[:row] - points[row], axis=1)
        # A copy of an earlier agent adds no pair.
        if lengths.min() > 1e-9 * np.linalg.norm(points[row]):
            pairs += row
            cosines = np.abs(projections[:row] - projections[row]) / lengths[:, None]
            cosine = np.maximum(cosine, cosines.max(axis=0))
        yield max(pairs, 1), cosine * np.sqrt((samples - 1) / (1 - cosine**2).clip(1e-300))


def _t_value(size: Estimate) -> float:
    if not size.error:
        return math.inf if size.mean else 0.0
    return abs(size.mean) / size.error


def paired_p_value(difference: Estimate, samples: int) -> float:
    """The two-sided t-test of a mean `difference` over so many samples."""
    return float(2 * stdtr(samples - 1, -_t_value(difference)))


def holm(p_values: Mapping[str, float]) -> dict[str, float]:
    """Holm's adjusted `p_values`, which bound the chance of any false finding among them all."""
    adjusted, largest = {}, 0.0
    for rank, name in enumerate(sorted(p_values, key=p_values.__getitem__)):
        adjusted[name] = largest = min(max(largest, (len(p_values) - rank) * p_values[name]), 1.0)
    return adjusted


def wilcoxon_p_value(differences: Floats) -> float:
    """The two-sided signed-rank test that the paper's Table 2 uses."""
    from scipy.stats import wilcoxon

    unequal = differences[differences != 0]
    return float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def supports_percentages(golden: float, losses: float) -> bool:
    """Whether payoffs mean something as a share of `golden`'s, given the `losses` among them."""
    return golden > 0 and losses <= golden / 5
