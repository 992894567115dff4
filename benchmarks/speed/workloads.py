"""Stepping environments and playing comparisons, as work to be timed."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from corads_gym import load_scenario
from corads_train import compare

ADS = "corads_gym:CorrelatedAds-v0"
PEOPLE = load_scenario("people").problem()
BATCH, BATCH_STEPS = 4096, 4 * (PEOPLE.horizon + 1)

Work = Callable[[], int]
"""Does some steps, and returns how many."""


def single_steps(env_id: str) -> Work:
    env = gym.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [int(env.action_space.sample()) for _ in range(12_000)]

    def work() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def vector_steps(env_id: str, **arguments: Any) -> Work:
    envs = gym.make_vec(env_id, num_envs=BATCH, **arguments)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [np.asarray(envs.action_space.sample()) for _ in range(BATCH_STEPS)]

    def work() -> int:
        for action in actions:
            envs.step(action)
        return len(actions) * BATCH

    return work


def compared_steps(scenario: Any, agent: str, episodes: int | None = None) -> Work:
    """A whole comparison: the agent, the oracle, their environments and the set-up."""

    def work() -> int:
        result = compare(scenario, [agent], episodes=episodes)
        assert not result.failures, result.failures
        return result.episodes * result.scenario.horizon

    return work
