"""A ridge regression for each ad, in a batch of episodes."""

import math

import numpy as np

from corads_agents.regression.state import State
from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import summing_kernel
from corads_gym.model.belief import NO_AD


class Ridge:
    """With an ad's inputs X and payoffs y so far, A = XᵀX + `penalty` × I and θ = A⁻¹ Xᵀ y.

    It keeps a root R of A⁻¹ = Rᵀ R, so that rounding never makes a variance negative.
    """

    def __init__(self, count: int, num_ads: int, num_inputs: int, penalty: float) -> None:
        self._weights = np.zeros((count, num_ads, num_inputs))
        self._root = np.tile(np.eye(num_inputs) / math.sqrt(penalty), (count, num_ads, 1, 1))

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """For inputs x of shape (B, P), each ad's θ · x and √(xᵀ A⁻¹ x), shape (B, N) each."""
        return _predict(self._weights, self._root, inputs)

    def learn(self, inputs: Floats, ads: Ints, payoffs: Floats) -> None:
        """Add a row for each episode, but for those whose ad is `NO_AD`."""
        _learn(self._weights, self._root, inputs, ads, payoffs)

    def state(self) -> State:
        return {"weights": self._weights, "root": self._root}


@summing_kernel
def _predict(weights: Floats, root: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    count, num_ads, size = weights.shape
    means, spreads = np.empty((count, num_ads)), np.empty((count, num_ads))
    for b in range(count):
        for ad in range(num_ads):
            mean = variance = 0.0
            for i in range(size):
                rooted = 0.0
                for j in range(size):
                    rooted += root[b, ad, i, j] * inputs[b, j]
                mean += weights[b, ad, i] * inputs[b, i]
                variance += rooted * rooted
            means[b, ad], spreads[b, ad] = mean, math.sqrt(variance)
    return means, spreads


@summing_kernel
def _learn(weights: Floats, root: Floats, inputs: Floats, ads: Ints, payoffs: Floats) -> None:
    """Potter's update. With u = R x and d = 1 + u·u:  R ← R − u (Rᵀu)ᵀ / (d + √d)."""
    size = inputs.shape[1]
    rooted, gain = np.empty(size), np.empty(size)
    for b, ad in enumerate(ads):
        if ad == NO_AD:
            continue
        error, total = payoffs[b], 1.0
        gain[:] = 0.0
        for i in range(size):
            entry = 0.0
            for j in range(size):
                entry += root[b, ad, i, j] * inputs[b, j]
            for j in range(size):
                gain[j] += root[b, ad, i, j] * entry
            rooted[i] = entry
            total += entry * entry
            error -= weights[b, ad, i] * inputs[b, i]
        for i in range(size):
            weights[b, ad, i] += gain[i] * error / total
            step = rooted[i] / (total + math.sqrt(total))
            for j in range(size):
                root[b, ad, i, j] -= step * gain[j]
