"""The ad that an agent would name at the end, and how far it falls short of the best."""

from typing import Any

import numpy as np
from scipy.special import expit

from corads_agents.base.choice import choose
from corads_agents.policies.golden import Golden
from corads_agents.splitters.baselines import GoldenSplit
from corads_gym import Belief
from corads_gym.arrays import Floats, Info, Ints
from corads_gym.compilation import kernel
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.model.belief import NO_AD


class SimpleRegret:
    """An agent with a belief names the ad with the highest mean in it.

    Any other names the best average payoff among the ads that it showed at least half as often as
    its most shown. Ties are broken at random, and pages are scored apart and averaged.
    """

    def __init__(self, agent: Any, env: MarketVectorEnv) -> None:
        self._agent, self._env = agent, env
        self._shown, self._paid = np.zeros((2, env.num_envs, env.problem.num_arms))
        belief = getattr(agent, "belief", None)
        self._has_belief = isinstance(belief, Belief) and belief.mean.size == self._shown.size
        self._is_oracle = isinstance(agent, Golden | GoldenSplit)

    def observe(self, info: Info) -> None:
        env, episodes = self._env, self._env._episodes
        if self._has_belief or self._is_oracle:
            return
        if env.problem.traffic:
            self._shown += info["impressions"]
            self._paid += info["clicks"]
            return
        _count(self._shown, self._paid, episodes.arms, episodes.payoffs, episodes.weights)

    def simple_regret(self, seed: int) -> Floats:
        """Shape (B,), by the true means of the last step. For clicks, it is a rate."""
        env, num_ads = self._env, self._env.problem.num_ads
        means = env.true_means.reshape(-1, num_ads)
        available = env._episodes.running().repeat(env.problem.num_pages or 1, axis=0)
        if self._is_oracle:
            scores = means
        elif self._has_belief:
            scores = self._agent.belief.mean.reshape(means.shape)
        else:
            shown = self._shown.reshape(means.shape) * available
            is_tried = shown >= shown.max(axis=1, keepdims=True) / 2
            scores = np.where(is_tried, self._paid.reshape(means.shape) / shown.clip(1e-9), -np.inf)
        named = choose(scores, available, np.random.default_rng(seed).random(len(means)))
        values = np.where(available, expit(means) if env.problem.traffic else means, -np.inf)
        gaps = values.max(axis=1) - values[np.arange(len(means)), named]
        return np.asarray(gaps.reshape(env.num_envs, -1).mean(axis=1))


@kernel
def _count(shown: Floats, paid: Floats, arms: Ints, payoffs: Floats, weights: Floats) -> None:
    """Add runs of B reports, whose slots' `weights` repeat in turn."""
    for run in range(len(arms) // len(shown)):
        for b in range(len(shown)):
            arm = arms[run * len(shown) + b]
            if arm != NO_AD:
                shown[b, arm] += weights[run % len(weights)]
                paid[b, arm] += payoffs[run * len(shown) + b]
