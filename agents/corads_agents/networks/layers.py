"""The layers of trained networks, and their inputs."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from corads_gym.arrays import Floats, Ints
from corads_gym.model.belief import Belief

Singles = NDArray[np.float32]
Weights = Mapping[str, Singles]

SCORE_GAIN = 2.0
"""The shared network's output is scaled up, so that small weights can give a firm choice."""


def shared_scores(weights: Weights, features: Singles) -> Floats:
    """From features (B, N, F) to scores (B, N), by one network that all ads share.

    Each ad is embedded, and then scored beside the largest of all the embeddings. The embedding
    has no bias, so an absent ad, whose features are zeros, adds nothing to that maximum.
    """
    count, num_ads, width = features.shape
    embedded = np.maximum(features.reshape(-1, width) @ weights["embed.weight"].T, 0)
    field = embedded.reshape(count, num_ads, -1).max(axis=1)
    hidden = (embedded @ weights["own.weight"].T).reshape(count, num_ads, -1)
    hidden += _linear(weights, "field", field)[:, None]
    scores: Singles = np.maximum(hidden, 0, out=hidden) @ weights["score.weight"][0]
    return SCORE_GAIN * scores.astype(np.float64)


def mlp(weights: Weights, inputs: Singles) -> Floats:
    """Layers `0.weight`, `0.bias`, `1.weight`, … with tanh between them."""
    layer = 0
    while f"{layer + 1}.weight" in weights:
        inputs = np.tanh(_linear(weights, str(layer), inputs))
        layer += 1
    return _linear(weights, str(layer), inputs).astype(np.float64)


def lstm_step(weights: Weights, inputs: Singles, memory: Singles | None) -> Singles:
    """The LSTM's output and cell, shape (2, B, H), after `inputs`. `None` is a blank memory."""
    if memory is None:
        memory = np.zeros((2, len(inputs), weights["memory.weight"].shape[1]), np.float32)
    gates = _linear(weights, "input", inputs) + _linear(weights, "memory", memory[0])
    admit, keep, fresh, emit = np.split(gates, 4, axis=1)
    cell = expit(keep) * memory[1] + expit(admit) * np.tanh(fresh)
    return np.stack([expit(emit) * np.tanh(cell), cell])


def gru_step(weights: Weights, inputs: Singles, memory: Singles | None) -> Singles:
    """The GRU's state, shape (B, H), after `inputs`. `None` is a blank memory."""
    width = weights["memory.weight"].shape[1]
    if memory is None:
        memory = np.zeros((len(inputs), width), np.float32)
    new, old = _linear(weights, "input", inputs), _linear(weights, "memory", memory)
    # This is the logistic function, which NumPy's tanh gives several times faster than `expit`.
    gates = 0.5 + 0.5 * np.tanh(0.5 * (new[:, : 2 * width] + old[:, : 2 * width]))
    recall, keep = gates[:, :width], gates[:, width:]
    fresh = np.tanh(new[:, 2 * width :] + recall * old[:, 2 * width :])
    return np.asarray(fresh + keep * (memory - fresh), np.float32)


def unit_free_belief(belief: Belief, time_left: float) -> Singles:
    """The stock network's input, shape (B, N² + N + 2): the belief, free of the payoffs' unit.

    θ − max θ, Σ by rows and σ₀², in units of the average predictive spread; then the share of
    steps left. A policy trained in simulation can so play recorded payoffs of any size.
    """
    count = len(belief.mean)
    noise = belief.noise_variance[:, None]
    unit = belief.variance.mean(axis=1, keepdims=True) + noise
    gaps = (belief.mean - belief.mean.max(axis=1, keepdims=True)) / np.sqrt(unit)
    scaled = belief.covariance.reshape(count, -1) / unit
    return np.hstack([gaps, scaled, noise / unit, np.full((count, 1), time_left)], dtype=np.float32)


class PayoffInputs:
    """A recurrent network's input, shape (B, 2N + 1), which holds nothing of the posterior.

    The last ad, one-hot; its payoff at the same place, centred and scaled by the prior's averages;
    and the share of steps left.
    """

    def __init__(self, prior: Belief) -> None:
        self._ads = np.arange(prior.mean.shape[1])
        self._centre = prior.mean.mean(axis=1)
        self._unit = np.sqrt(prior.variance.mean(axis=1) + prior.noise_variance)

    def __call__(self, ads: Ints, payoffs: Floats, time_left: float) -> Singles:
        shown = ads[:, None] == self._ads
        paid = shown * ((payoffs - self._centre) / self._unit)[:, None]
        return np.hstack([shown, paid, np.full((len(ads), 1), time_left)], dtype=np.float32)

    def scaled_belief(self, belief: Belief) -> Floats:
        """Each ad's mean and then its spread, shape (B, 2N), centred and scaled as payoffs are."""
        mean = belief.mean - self._centre[:, None]
        return np.asarray(np.hstack([mean, np.sqrt(belief.variance)]) / self._unit[:, None])


def _linear(weights: Weights, layer: str, inputs: Singles) -> Singles:
    return inputs @ weights[f"{layer}.weight"].T + weights[f"{layer}.bias"]
