"""Payoffs under a truth: each ad's own noise, long tails, coin flips, or a user's function."""

import numpy as np
from scipy.special import ndtr

from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.envs.hidden_state import HiddenState
from corads_gym.errors import InputError
from corads_gym.model.belief import NO_AD
from corads_gym.scenarios.truth import NoiseFunction, Truth

_PROBED_NUMBERS, _MOST_PROBES = 4000, 200


class TrueNoise:
    """All noise is drawn before the choice, so agents with one seed meet the same noise."""

    def __init__(self, truth: Truth, hidden: HiddenState, weights: tuple[float, ...]) -> None:
        count = len(hidden.means)
        self._kind = truth.noise
        self._rows = np.tile(np.arange(count), len(weights))
        self._weights = np.repeat(weights, count)
        self._spread = np.broadcast_to(np.sqrt(hidden.noise_variance), hidden.means.shape)
        self._tailed = np.flatnonzero(np.isfinite(hidden.degrees[self._rows]))
        self._degrees = hidden.degrees[self._rows][self._tailed]
        self._is_added = callable(self._kind) and _gives_noise(self._kind, hidden.means)

    def draw(self, rng: np.random.Generator, true_means: Floats, normals: Floats) -> None:
        """The chance of a step, from a standard normal for each episode and slot."""
        self._means, self._standard_noise = true_means, normals.copy()
        self._standard_noise[self._tailed] *= np.sqrt(self._degrees / rng.chisquare(self._degrees))
        if callable(self._kind):
            self._drawn = _called(self._kind, rng, true_means) + self._is_added * true_means

    def payoffs(self, arms: Ints) -> Floats:
        """What `arms` pay: B for each slot in turn."""
        means = self._means[self._rows, arms]
        if callable(self._kind):
            paid = self._drawn[self._rows, arms] + (self._weights - 1) * means
        elif self._kind == "bernoulli":
            paid = ndtr(self._standard_noise) < self._weights * means
        else:
            paid = self._weights * means + self._spread[self._rows, arms] * self._standard_noise
        return np.where(arms == NO_AD, 0.0, paid)


def _called(function: NoiseFunction, rng: np.random.Generator, means: Floats) -> Floats:
    result = np.asarray(function(rng, means.copy()))
    name = "What truth's noise function returned"
    payoffs = checks.finite_array(name, result * 1.0 if result.dtype == np.bool_ else result)
    if payoffs.shape != means.shape:
        raise InputError(
            f"truth's noise function must return a payoff for each true mean, shape {means.shape}; "
            f"got shape {payoffs.shape}. Draw with size=means.shape."
        )
    return payoffs


def _gives_noise(function: NoiseFunction, means: Floats) -> bool:
    """Whether the function's draws plainly average zero, where payoffs would average the means."""
    rng, probes = np.random.default_rng(0), min(-(-_PROBED_NUMBERS // means.size), _MOST_PROBES)
    along = np.array([_called(function, rng, means) * means for _ in range(probes)])
    shortfall = means**2 - along
    is_short = shortfall.mean() > 5 * shortfall.std() / np.sqrt(shortfall.size)
    return bool(is_short and abs(along.mean()) < shortfall.mean())
