"""Each ad's chance of being shown, as a distribution that can be stated before the draw.

No formula gives the chance that an ad is the best in a draw from a belief. So an agent that samples
counts its wins in a fixed number of draws, and the ad is then drawn from those shares.
"""

import reprlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import kernel, summing_kernel
from corads_gym.errors import InputError
from corads_gym.model.knowledge_gradient import best_ad

DRAWS = 128
SMOOTHING = 0.001
"""The part of a sampler's chances that is spread evenly, as an ad may win none of the draws."""
MOST_JOINT_ADS = 256
"""Past this, `gaussian_chances` would take longer than `sampled_chances`."""


def step_generator(step: int) -> np.random.Generator:
    """Draws that every episode shares at this step, so that equal beliefs get equal chances."""
    return np.random.default_rng([DRAWS, step])


def stratified_normals(rng: np.random.Generator, count: int, samples: int) -> Floats:
    """One draw from each of `samples` equally likely slices of N(0, 1), in order; (count, samples).

    The upper half mirrors the lower, so the draws sum to zero.
    """
    half = samples // 2
    lower = ndtri((np.arange(1, half + 1) - rng.random((count, half))) / samples)
    return np.hstack([lower, np.zeros((count, samples % 2)), -lower[:, ::-1]])


def gaussian_chances(mean: Floats, root: Floats, available: Bools, step: int) -> Floats:
    """Of being the largest in θ + R z, for θ (B, N) and R (B, N, rank). z is a Latin hypercube."""
    rng = step_generator(step)
    normals = rng.permuted(stratified_normals(rng, root.shape[2], DRAWS), axis=1)
    wins = _count_wins(mean, root, available, np.ascontiguousarray(normals, np.float32))
    return with_exploration(wins, available, SMOOTHING)


def sampled_chances(draw: Callable[[], Floats], available: Bools) -> Floats:
    """Of being the largest in a `draw` of shape (B, N)."""
    wins = sum(tie_chances(draw(), available) for _ in range(DRAWS))
    return with_exploration(np.asarray(wins / DRAWS), available, SMOOTHING)


def tie_chances(scores: Floats, available: Bools) -> Floats:
    """Equal chances for the available ads with the largest score."""
    chances = _tie_chances(scores, available)
    if not len(chances):
        raise ValueError("evaluate() gave an available ad a score of NaN.")
    return chances


def checked_chances(given: object, available: Bools) -> Floats:
    """What a user's `propensities()` returned, as a distribution over the available ads."""
    try:
        chances = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        chances = np.empty(0)
    if chances.shape != available.shape:
        raise InputError(
            f"propensities() must return an array of shape {available.shape}, with a chance for "
            f"each ad; got {reprlib.repr(given)}."
        )
    totals = chances.sum(axis=-1, keepdims=True)
    if not ((chances >= 0).all() and np.allclose(totals, 1, atol=1e-4)):
        raise InputError("propensities() must return chances of 0 or more that sum to 1.")
    if chances[~available].any():
        raise InputError("propensities() gave a chance to an ad that is not available. Give it 0.")
    return np.asarray(chances / totals)


@kernel
def with_exploration(chances: Floats, available: Bools, share: float) -> Floats:
    """With this `share` of each row spread evenly over the available ads."""
    mixed = np.empty(chances.shape)
    for b in range(len(chances)):
        count = 0
        for i in range(chances.shape[1]):
            count += available[b, i]
        even = share / count
        for i in range(chances.shape[1]):
            mixed[b, i] = (1 - share) * chances[b, i] + even * available[b, i]
    return mixed


@kernel
def draw_ads(chances: Floats, uniforms: Floats) -> tuple[Ints, Floats]:
    """An ad for each row, and its chance. Rounding never gives an ad whose chance is 0."""
    ads, drawn = np.zeros(len(chances), np.int64), np.empty(len(chances))
    for b in range(len(chances)):
        ad, below = 0, 0.0
        for i in range(chances.shape[1]):
            ad = i if (chances[b, i] > 0) & (below <= uniforms[b]) else ad
            below += chances[b, i]
        ads[b], drawn[b] = ad, min(chances[b, ad], 1.0)
    return ads, drawn


@kernel
def _tie_chances(scores: Floats, available: Bools) -> Floats:
    """A NaN gives no rows."""
    chances = np.empty(scores.shape)
    for b in range(len(scores)):
        best, ties, unscored = -np.inf, 0, False
        for i in range(scores.shape[1]):
            score = scores[b, i] if available[b, i] else -np.inf
            best, unscored = score if score > best else best, unscored | np.isnan(score)
        if unscored:
            return chances[:0]
        for i in range(scores.shape[1]):
            ties += available[b, i] & (scores[b, i] == best)
        share = 1 / ties
        for i in range(scores.shape[1]):
            chances[b, i] = share * (available[b, i] & (scores[b, i] == best))
    return chances


@summing_kernel
def _count_wins(
    mean: Floats, root: Floats, available: Bools, normals: NDArray[np.float32]
) -> Floats:
    """Each ad's share of the wins in the draws θ + R z. Ads that tie in a draw all win it.

    Draws are taken against the leader's. An ad that no z could lift to it needs none.
    """
    count, num_ads, rank = root.shape
    shares, longest = np.zeros((count, num_ads)), (normals**2).sum(axis=0).max()
    draws, top = np.empty((num_ads, DRAWS), np.float32), np.empty(DRAWS, np.float32)
    rivals = np.empty(num_ads, np.int64)
    for b in range(count):
        leader, num_rivals = best_ad(mean[b], available[b]), 0
        for m in range(DRAWS):
            top[m] = 0
        for i in range(num_ads):
            behind, variance = mean[b, leader] - mean[b, i], 0.0
            for k in range(rank):
                variance += (root[b, i, k] - root[b, leader, k]) ** 2
            if i == leader or not available[b, i] or behind**2 > longest * variance:
                continue
            for m in range(DRAWS):
                draws[i, m] = -behind
            for k in range(rank):
                loading = np.float32(root[b, i, k] - root[b, leader, k])
                for m in range(DRAWS):
                    draws[i, m] += loading * normals[k, m]
            for m in range(DRAWS):
                # Unlike `max`, it vectorises.
                top[m] = np.fmax(top[m], draws[i, m])
            rivals[num_rivals], num_rivals = i, num_rivals + 1

        for m in range(DRAWS):
            draws[leader, m] = 0
        rivals[num_rivals], total = leader, 0.0
        for place in range(num_rivals + 1):
            i, wins = rivals[place], np.float32(0)
            for m in range(DRAWS):
                wins += np.float32(1) if draws[i, m] == top[m] else np.float32(0)
            shares[b, i] = wins
            total += float(wins)
        for i in range(num_ads):
            shares[b, i] /= total
    return shares
