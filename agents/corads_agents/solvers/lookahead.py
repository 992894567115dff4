"""Value iteration over a tree of payoffs, which `vi-cor` samples and the solver integrates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel
from corads_gym.model.knowledge_gradient import best_ad

_MOST_NUMBERS = 2**21


class Beliefs(NamedTuple):
    """K beliefs for each of B episodes. They share Σ, as they differ only in the payoffs seen.

    The shapes are (B, K, N), (B, N, N), (B,) and (B, N).
    """

    mean: Floats
    covariance: Floats
    noise_variance: Floats
    available: Bools


class TreeLevel(NamedTuple):
    """The standard normal payoffs at which a level branches, (B, M), and their weights, (M,)."""

    nodes: Floats
    weights: Floats


Leaf = Callable[[Beliefs, slice, int], Floats]
"""The action values (B, K, N) below the last level, from the beliefs there, the rows of the whole
batch that they belong to, and the steps left."""


def action_values(
    beliefs: Beliefs, steps_left: int, levels: list[TreeLevel], leaf: Leaf, first_row: int = 0
) -> Floats:
    """The paper's `ValueFunc` before its last maximum: the value of showing each ad first."""
    mean, covariance, noise_variance, available = beliefs
    count, width, num_ads = mean.shape
    rows = slice(first_row, first_row + count)
    if not levels:
        return leaf(beliefs, rows, steps_left)
    nodes, weights = levels[0].nodes[rows], levels[0].weights
    if mean.size * len(weights) > _MOST_NUMBERS and count * width > 1:
        return _in_halves(beliefs, steps_left, levels, leaf, first_row)

    values = mean.copy()
    for ad in range(num_ads):
        slope = covariance[:, ad] / np.sqrt(covariance[:, ad, ad] + noise_variance)[:, None]
        moves = nodes[:, :, None] * slope[:, None]
        after = beliefs._replace(
            mean=(mean[:, :, None] + moves[:, None]).reshape(count, -1, num_ads),
            covariance=covariance - slope[:, :, None] * slope[:, None],
        )
        later = action_values(after, steps_left - 1, levels[1:], leaf, first_row)
        values[:, :, ad] += largest(later, available).reshape(count, width, -1) @ weights
    return values


def _in_halves(
    beliefs: Beliefs, steps_left: int, levels: list[TreeLevel], leaf: Leaf, first_row: int
) -> Floats:
    """`action_values` on half of the episodes, or of the beliefs, at a time, to bound memory."""
    axis = 0 if len(beliefs.mean) > 1 else 1
    middle, values = beliefs.mean.shape[axis] // 2, []
    for half in (slice(0, middle), slice(middle, None)):
        if axis == 0:
            part, row = Beliefs._make(each[half] for each in beliefs), first_row + half.start
        else:
            part, row = beliefs._replace(mean=beliefs.mean[:, half]), first_row
        values.append(action_values(part, steps_left, levels, leaf, row))
    return np.concatenate(values, axis=axis)


@kernel
def largest(values: Floats, available: Bools) -> Floats:
    """The largest of `values` (B, K, N) among the available ads, shape (B, K)."""
    best = np.empty(values.shape[:2])
    for b in range(values.shape[0]):
        for k in range(values.shape[1]):
            best[b, k] = values[b, k, best_ad(values[b, k], available[b])]
    return best
