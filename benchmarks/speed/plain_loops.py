"""Plain compiled loops that the product's speed is measured against. They share no code with it."""

import math

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel


@kernel
def bare_step(
    rng: np.random.Generator,
    true_means: Floats,
    mean: Floats,
    covariance: Floats,
    ads: Ints,
    time_left: float,
    observation: NDArray[np.float32],
) -> None:
    """Draw unit noise, update each belief and write its observation. Nothing else."""
    count, num_ads = mean.shape
    column = np.empty(num_ads)
    last = num_ads + num_ads * num_ads + 2
    for b in range(count):
        ad = ads[b]
        payoff = true_means[b, ad] + rng.standard_normal()
        for i in range(num_ads):
            column[i] = covariance[b, ad, i]
        gain, surprise = 1 / (column[ad] + 1), payoff - mean[b, ad]
        for i in range(num_ads):
            weight = column[i] * gain
            mean[b, i] += weight * surprise
            observation[b, i] = mean[b, i]
            observation[b, last + i] = i == ad
            for j in range(num_ads):
                covariance[b, i, j] -= weight * column[j]
                observation[b, num_ads + i * num_ads + j] = covariance[b, i, j]
        observation[b, last - 2] = 1.0
        observation[b, last - 1] = time_left
        observation[b, last + num_ads] = payoff


@kernel
def plain_kg(mean: Floats, covariance: Floats, noise_variance: Floats, steps_left: int) -> Floats:
    """The online knowledge gradient's scores, by a sort and an envelope for every ad."""
    count, num_ads = mean.shape
    scores = np.empty((count, num_ads))
    lines, starts = np.empty(num_ads, np.int64), np.empty(num_ads)
    for b in range(count):
        height = mean[b]
        for ad in range(num_ads):
            slope = covariance[b, ad] / math.sqrt(covariance[b, ad, ad] + noise_variance[b])
            top = -1
            for line in np.argsort(slope):
                start = -math.inf
                while top >= 0:
                    rise, drop = slope[line] - slope[lines[top]], height[lines[top]] - height[line]
                    start = drop / rise if rise else math.copysign(math.inf, drop)
                    if start > starts[top]:
                        break
                    top, start = top - 1, -math.inf
                if start < math.inf:
                    top += 1
                    lines[top], starts[top] = line, start
            gain = 0.0
            for k in range(1, top + 1):
                z = abs(starts[k])
                excess = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
                excess -= z * math.erfc(z / math.sqrt(2)) / 2
                gain += (slope[lines[k]] - slope[lines[k - 1]]) * excess
            scores[b, ad] = height[ad] + (steps_left - 1) * gain
    return scores


@kernel
def bare_episode(
    rng: np.random.Generator,
    true_means: Floats,
    prior_mean: float,
    covariance: Floats,
    columns: Floats,
) -> None:
    """Play an upper bound under unit noise, with Σ as the prior's less a column for each step."""
    horizon, num_ads = columns.shape
    mean, variance = np.full(num_ads, prior_mean), np.diag(covariance).copy()
    bounds = np.empty(num_ads)
    for step in range(horizon):
        for i in range(num_ads):
            bounds[i] = mean[i] + 2 * math.sqrt(variance[i])
        ad, column = bounds.argmax(), columns[step]
        for i in range(num_ads):
            column[i] = covariance[ad, i]
        for k in range(step):
            earlier = columns[k]
            weight = earlier[ad]
            for i in range(num_ads):
                column[i] -= weight * earlier[i]
        scale = 1 / math.sqrt(variance[ad] + 1)
        surprise = (true_means[ad] + rng.standard_normal() - mean[ad]) * scale
        for i in range(num_ads):
            column[i] *= scale
            mean[i] += column[i] * surprise
            variance[i] -= column[i] ** 2
