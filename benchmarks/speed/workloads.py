"""Work that any release can do, as it uses only public names.

As a script, it does the workload named on each line of its input, and prints the rate.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from corads_gym import load_scenario
from corads_train import compare

ADS = "corads_gym:CorrelatedAds-v0"
PEOPLE = load_scenario("people").problem()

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


def vector_steps(env_id: str, num_envs: int = 4096) -> Work:
    envs = gym.make_vec(env_id, num_envs=num_envs)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [np.asarray(envs.action_space.sample()) for _ in range(4 * (PEOPLE.horizon + 1))]

    def work() -> int:
        for action in actions:
            envs.step(action)
        return len(actions) * num_envs

    return work


def compared_steps(scenario: Any, agent: str, episodes: int | None = None) -> Work:
    """A whole comparison: the agent, the oracle, their environments and the set-up."""

    def work() -> int:
        result = compare(scenario, [agent], episodes=episodes)
        assert not result.failures, result.failures
        return result.episodes * result.scenario.horizon

    return work


SHARED: dict[str, Callable[[], Work]] = {
    "gittins in compare on catalogue": lambda: compared_steps("catalogue", "gittins"),
    "thompson in compare on catalogue": lambda: compared_steps("catalogue", "thompson"),
    "one environment of people": lambda: single_steps(ADS),
    "4,096 environments of people": lambda: vector_steps(ADS),
}

if __name__ == "__main__":
    works = {name: make() for name, make in SHARED.items()}
    for line in sys.stdin:
        start = time.perf_counter()
        print(works[line.strip()]() / (time.perf_counter() - start), flush=True)
