"""Regret with less noise: Σ_t (E[max μ] − θ_chosen), under a belief that the market keeps.

Where the model is right, that has the mean of the real regret for any agent that sees only its
payoffs. E[max μ] is averaged over draws from the belief, which are narrowed as it is. Those draws,
and the noise of each ad's n-th payoff, are the same for all agents.
"""

import math
from typing import Any

import numpy as np

from corads_gym import Belief, Prior, Scenario
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.envs.market import SimulatedMarket
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError
from corads_gym.model.arms import open_arms
from corads_gym.model.belief import NO_AD, condition
from corads_gym.model.covariance import symmetric_root
from corads_gym.model.prior import Priors
from corads_gym.scenarios.display_name import display_name

_PAIRS = 16


def why_invalid(scenario: Scenario) -> str | None:
    """What makes the estimate invalid on `scenario`, if anything."""
    if scenario.truth is not None:
        return "a truth that differs from it"
    if scenario.problem().is_large:
        return "too many ads for the covariance matrix that it needs"
    if scenario.burst is not None:
        return "bursts, which are outside it"
    if scenario.context:
        return "visitors with features, which the estimate does not follow"
    return "clicks, for which the belief is only near it" if scenario.traffic else None


def require_validity(scenario: Scenario) -> None:
    if (reason := why_invalid(scenario)) is not None:
        raise InputError(
            f"precise takes the announced model to be right, and {display_name(scenario)} has "
            f"{reason}. Leave it out, and play more episodes instead."
        )


class ReferenceMarket(SimulatedMarket):
    """It learns each payoff at once, so it never knows less than an agent does.

    Attributes:
        regret: The estimate so far, shape (B,).
    """

    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        # A stream of its own leaves the true means as a plain comparison has them.
        self._own_rng, self.draws_payoffs = rng.spawn(1)[0], True
        priors = super().begin(rng, count)
        self._belief, self.regret = Belief(priors, self._problem.drift), np.zeros(count)
        self._shows = np.zeros(priors.mean.shape, dtype=np.uint64)
        self._keys = self._own_rng.integers(2**64, size=priors.mean.shape, dtype=np.uint64)
        distinct = 1 if isinstance(self._scenario.prior, Prior) else count
        self._deviations = self._draws(symmetric_root(priors.covariance[:distinct]))
        self._everything = np.ones((count, self._problem.num_ads), dtype=np.bool_)
        return priors

    def draw_payoffs(self, arms: Ints) -> Floats:
        belief, weights = self._belief, np.array(self._problem.weights)
        available = self._everything if self.available is None else self.available
        offered = open_arms(available, self.page, self._problem.num_arms)
        slate = arms.reshape(len(weights), -1)
        _add_regret(belief.mean, self._deviations, offered, weights, slate, self.regret)
        payoffs = np.empty(slate.shape)
        for weight, shown, paid in zip(weights.tolist(), slate, payoffs, strict=True):
            noise = belief.noise_variance
            _pay(self.true_means, weight, noise, shown, self._keys, self._shows, paid)
            _narrow(self._deviations, belief.covariance, noise / weight**2, shown)
            condition(belief, shown, paid / weight, weight**2)
        if self._root is not None:
            belief.advance()
            self._deviations = (1 - self._reversion) * self._deviations + self._draws(self._root)
        return payoffs.ravel()

    def _draws(self, root: Floats) -> Floats:
        return root @ self._own_rng.standard_normal((*self._shows.shape, _PAIRS))


class PreciseVectorEnv(MarketVectorEnv):
    """Any scenario that shows ads, with the `ReferenceMarket`'s regret.

    With `is_oracle`, the regret is the real one: the estimate holds only for those who learn.
    """

    def __init__(
        self, scenario: Scenario, num_envs: int, is_oracle: bool, *, observation: str
    ) -> None:
        self._reference, self._is_oracle = ReferenceMarket(scenario), is_oracle
        mode = self.metadata["autoreset_mode"]
        super().__init__(self._reference, num_envs, observation, "payoff", None, mode)

    @property
    def regret(self) -> Floats:
        return super().regret if self._is_oracle else self._reference.regret.copy()


@kernel
def _add_regret(
    mean: Floats, deviations: Floats, offered: Bools, weights: Floats, slate: Ints, regret: Floats
) -> None:
    """The best slate's average worth at μ = θ ± each deviation, less this slate's at θ."""
    top, values = np.empty((len(weights), 2 * _PAIRS)), np.empty(2 * _PAIRS)
    for b in range(len(mean)):
        top[:] = -np.inf
        candidates = 0
        for i in range(mean.shape[1]):
            if not offered[b, i]:
                continue
            candidates += 1
            for k in range(_PAIRS):
                values[k] = mean[b, i] + deviations[b, i, k]
                values[_PAIRS + k] = mean[b, i] - deviations[b, i, k]
            for slot in range(len(weights)):
                for k in range(2 * _PAIRS):
                    old, new = top[slot, k], values[k]
                    top[slot, k] = new if new > old else old
                    values[k] = old if new > old else new
        for slot, weight in enumerate(weights):
            if slot < candidates:
                regret[b] += weight * top[slot].sum() / (2 * _PAIRS)
            if slate[slot, b] != NO_AD:
                regret[b] -= weight * mean[b, slate[slot, b]]


@kernel
def _narrow(deviations: Floats, covariance: Floats, noise_variance: Floats, arms: Ints) -> None:
    """Potter's square-root update: draws from N(0, Σ) become draws from the Σ after a payoff."""
    seen = np.empty(_PAIRS)
    for b, s in enumerate(arms):
        if s == NO_AD:
            continue
        total = covariance[b, s, s] + noise_variance[b]
        step = 1 / (total + math.sqrt(total * noise_variance[b]))
        for k in range(_PAIRS):
            seen[k] = step * deviations[b, s, k]
        for i in range(deviations.shape[1]):
            link = covariance[b, s, i]
            for k in range(_PAIRS):
                deviations[b, i, k] -= link * seen[k]


@kernel
def _pay(
    true_means: Floats,
    weight: float,
    noise_variance: Floats,
    arms: Ints,
    keys: Any,
    shows: Any,
    payoffs: Floats,
) -> None:
    """The noise is the next of the ad's own stream, by Box and Muller."""
    for b, s in enumerate(arms):
        payoffs[b] = 0.0
        if s != NO_AD:
            first = _uniform(keys[b, s], shows[b, s])
            second = _uniform(keys[b, s], shows[b, s] + np.uint64(1))
            shows[b, s] += np.uint64(2)
            radius = math.sqrt(-2 * math.log(first) * noise_variance[b])
            payoffs[b] = weight * true_means[b, s] + radius * math.cos(2 * math.pi * second)


@kernel
def _uniform(key: Any, place: Any) -> float:
    """The number at `place` in the SplitMix64 stream (Steele, Lea and Flood, 2014) of `key`."""
    bits = key + place * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52
