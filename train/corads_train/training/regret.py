"""Each step's regret in expectation under the belief, E[max μ] − θ_a.

E[max μ] has the same mean under every policy, so this ranks policies as the payoff does. What is
left for a critic to predict is the regret to come, which is small and steady.
"""

import math
from typing import Any

import numpy as np

from corads_gym import Problem, Scenario
from corads_gym.arrays import Bools, Floats, Info
from corads_gym.compilation import kernel
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.model.arms import open_arms

_PAIRS = 32
# Sampling the belief costs N³.
_MOST_ARMS_SAMPLED = 64


def underlying_reward(scenario: Scenario) -> str:
    """The environment's reward that `step_with_regret` needs."""
    return "expected" if _is_sampled(scenario.problem(), scenario.truth is not None) else "payoff"


def step_with_regret(
    env: MarketVectorEnv, actions: Any, rng: np.random.Generator
) -> tuple[Any, Floats, Info]:
    """Step `env`, which has one impression a step. Returns the observation, regret and info."""
    episodes = env._episodes
    if not _is_sampled(env.problem, episodes.market.truth is not None):
        before = episodes.regret.copy()
        observation, _, _, _, info = env.step(actions)
        return observation, episodes.regret - before, info
    belief, draws = episodes.belief, rng.standard_normal((env.problem.num_arms, _PAIRS))
    rivals = open_arms(episodes.running(), episodes.market.page, env.problem.num_arms)
    best = _sampled_best(belief.mean, belief.covariance, rivals, draws)
    observation, expected, _, _, info = env.step(actions)
    return observation, best - expected, info


def _is_sampled(problem: Problem, has_truth: bool) -> bool:
    """Elsewhere the real regret serves: it has the same mean, and more noise."""
    is_plain = not (problem.slots or problem.misspecified or problem.traffic or has_truth)
    return is_plain and problem.num_arms <= _MOST_ARMS_SAMPLED


@kernel
def _sampled_best(mean: Floats, covariance: Floats, available: Bools, draws: Floats) -> Floats:
    """The average of max μ at μ = θ ± √Σ z, over the columns z of `draws`."""
    count, num_ads = mean.shape
    pairs = draws.shape[1]
    result, root = np.empty(count), np.zeros((num_ads, num_ads))
    shift, above, below = np.empty(pairs), np.empty(pairs), np.empty(pairs)
    for b in range(count):
        above[:] = below[:] = -np.inf
        for i in range(num_ads):
            _cholesky_row(covariance[b], root, i)
            if not available[b, i]:
                continue
            shift[:] = 0.0
            for j in range(i + 1):
                weight = root[i, j]
                for k in range(pairs):
                    shift[k] += weight * draws[j, k]
            centre = mean[b, i]
            for k in range(pairs):
                above[k] = max(above[k], centre + shift[k])
                below[k] = max(below[k], centre - shift[k])
        result[b] = (above.sum() + below.sum()) / (2 * pairs)
    return result


@kernel
def _cholesky_row(covariance: Floats, root: Floats, i: int) -> None:
    """Fill row `i` of the lower root from the rows above it. A singular direction gets zeros."""
    for j in range(i + 1):
        rest = covariance[i, j]
        for k in range(j):
            rest -= root[i, k] * root[j, k]
        if j < i:
            root[i, j] = rest / root[j, j] if root[j, j] else 0.0
        else:
            root[i, i] = math.sqrt(rest) if rest > 1e-9 * covariance[i, i] else 0.0
