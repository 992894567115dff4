"""A decision of kg and of planner against a plain knowledge gradient."""

import time
from collections.abc import Iterator

import gymnasium as gym
import numpy as np

from benchmarks.speed.plain_loops import plain_kg
from benchmarks.speed.races import Row, ratio
from benchmarks.speed.workloads import ADS
from corads_agents import BeliefAgent, make_agent


def against_plain_kg(name: str, scenario: str, episodes: int) -> Row:
    """Both decide on each belief that the agent meets in play."""
    envs = gym.make_vec(ADS, episodes, scenario=scenario, observation="payoff")
    agent, rates = make_agent(name, envs), []
    assert isinstance(agent, BeliefAgent)
    for seed in range(6):
        agent.reset(envs.reset(seed=seed)[1])
        belief, horizon, seconds = agent.belief, agent.problem.horizon, np.zeros(2)
        for steps_left in range(horizon, 0, -1):
            start = time.perf_counter()
            ads = agent.act()
            middle = time.perf_counter()
            scores = plain_kg(belief.mean, belief.covariance, belief.noise_variance, steps_left)
            seconds += middle - start, time.perf_counter() - middle
            if name == "kg":
                np.testing.assert_allclose(scores[range(episodes), ads], scores.max(1), rtol=1e-12)
            agent.observe(envs.step(ads)[4])
        rates.append((episodes * horizon / seconds).tolist())
    return ratio(f"{name} on {scenario} / plain kg", rates[1:])


def decisions() -> Iterator[Row]:
    yield against_plain_kg("kg", "catalogue", 4)
    for scenario, episodes in (("pair", 2000), ("people", 2000), ("catalogue", 4)):
        yield against_plain_kg("planner", scenario, episodes)
