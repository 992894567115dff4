"""A few unit-free numbers for each ad, for policies that should work on any prior.

Trained policies depend on these numbers, so any change to them takes a new `FEATURES_VERSION`.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel
from corads_gym.model.belief import Belief
from corads_gym.model.knowledge_gradient import best_ad, knowledge_gradient

FEATURES_VERSION = 1
FEATURE_NAMES = (
    "gap",
    "spread",
    "gap_spread",
    "gap_score",
    "overlap",
    "contrast",
    "knowledge_gradient",
    "knowledge_lag",
    "optimism",
    "optimism_lag",
    "leads",
    "crowd",
    "time_left",
    "available",
)
_WIDTH = len(FEATURE_NAMES)
_LARGEST = 1e30
# Keeps the ratios finite for ads that are known exactly.
_SLACK = 0.01


def ad_features(belief: Belief, steps_left: int, available: Bools) -> NDArray[np.float32]:
    """The features, shape (B, N, 14). Shifting or rescaling the payoffs leaves them as they are.

    The leader is the available ad with the largest mean. Payoffs are in quarters of the noise's
    standard deviation, and every feature goes through asinh to tame the tails. An ad that is not
    available has only zeros.

    - gap: the ad's mean less the leader's.
    - spread, gap_spread: the standard deviations of the ad's true mean, and of its gap.
    - gap_score: gap / gap_spread.
    - overlap, contrast: how far the other ads' true means move with this one's, as twice the mean
      and the standard deviation of those slopes. An ad weighs exp(1.5 gap_score) in them.
    - knowledge_gradient: the ad's, times the steps left after this one.
    - optimism: 0.35 spread × ln(1 + 2 × those steps × Σ_aa / (Σ_aa + σ₀²)), a rough Gittins bonus.
    - knowledge_lag, optimism_lag: gap + that bonus, less the largest such sum.
    - leads: 1 if the gap is zero. crowd: the sum of the weights, less 1.
    - time_left: steps left / 32. available: 1.
    """
    gradient = knowledge_gradient(belief, available)
    features = np.zeros((*available.shape, _WIDTH), np.float32)
    parts = belief.mean, belief.covariance, belief.noise_variance
    _write_features(*parts, gradient, steps_left, available, features)
    np.clip(features, -_LARGEST, _LARGEST, out=features)
    return np.arcsinh(features, out=features)


def with_columns(
    features: NDArray[np.float32], columns: Sequence[ArrayLike], available: Bools
) -> NDArray[np.float32]:
    """`features` and then `columns`, each of which spreads to (B, N) and is tamed as they are."""
    more = np.empty((len(columns), *available.shape), np.float32)
    for row, column in zip(more, columns, strict=True):
        row[:] = np.clip(column, -_LARGEST, _LARGEST)
    more = np.arcsinh(more, out=more) * available
    return np.concatenate([features, more.transpose(1, 2, 0)], 2)


@kernel
def _write_features(
    mean: Floats,
    covariance: Floats,
    noise_variance: Floats,
    gradient: Floats,
    steps_left: int,
    available: Bools,
    features: NDArray[np.float32],
) -> None:
    count, num_ads = mean.shape
    weight, optimism = np.empty(num_ads), np.empty(num_ads)
    later = max(steps_left - 1, 0)
    for b in range(count):
        scale = 4 / math.sqrt(noise_variance[b])
        top = best_ad(mean[b], available[b])
        best_knowledge = best_optimism = crowd = 0.0
        for i in range(num_ads):
            weight[i] = 0.0
            if not available[b, i]:
                continue
            own = covariance[b, i, i]
            gap, spread = (mean[b, i] - mean[b, top]) * scale, math.sqrt(own) * scale
            gap_variance = own + covariance[b, top, top] - 2 * covariance[b, top, i]
            gap_spread = math.sqrt(max(gap_variance, 0.0)) * scale
            gap_score = gap / (gap_spread + _SLACK)
            features[b, i, 0], features[b, i, 1] = gap, spread
            features[b, i, 2], features[b, i, 3] = gap_spread, gap_score
            # The floor leaves the leader some rival to be measured against.
            weight[i] = math.exp(max(1.5 * gap_score, -30.0))
            optimism[i] = 0.35 * spread * math.log(1 + 2 * later * own / (own + noise_variance[b]))
            crowd += weight[i]
            best_knowledge = max(best_knowledge, gap + later * gradient[b, i] * scale)
            best_optimism = max(best_optimism, gap + optimism[i])
        for i in range(num_ads):
            if not available[b, i]:
                continue
            gap, knowledge = (mean[b, i] - mean[b, top]) * scale, later * gradient[b, i] * scale
            shared, scatter = _moments_of_others(covariance, b, i, weight)
            slope = 2 / (covariance[b, i, i] + (_SLACK / scale) ** 2)
            features[b, i, 4], features[b, i, 5] = shared * slope, scatter * slope
            features[b, i, 6], features[b, i, 7] = knowledge, gap + knowledge - best_knowledge
            features[b, i, 8], features[b, i, 9] = optimism[i], gap + optimism[i] - best_optimism
            features[b, i, 10], features[b, i, 11] = gap == 0, crowd - 1
            features[b, i, 12], features[b, i, 13] = steps_left / 32, 1


@kernel
def _moments_of_others(covariance: Floats, b: int, i: int, weight: Floats) -> tuple[float, float]:
    """The weighted mean and standard deviation of Σ_ij over j ≠ i; zeros if there is no such j."""
    total = first = second = 0.0
    for j in range(len(weight)):
        share = weight[j] * (j != i)
        total += share
        first += share * covariance[b, i, j]
        second += share * covariance[b, i, j] ** 2
    if not total:
        return 0.0, 0.0
    return first / total, math.sqrt(max(second / total - (first / total) ** 2, 0.0))
