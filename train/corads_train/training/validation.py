"""Scoring agents on a run's validation episodes, which no comparison ever plays."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from corads_agents.networks.saved_policy import SavedPolicy
from corads_agents.policies.trained import Trained
from corads_agents.splitters.trained import TrainedSplit
from corads_gym import Scenario
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.scenarios.recorded import RecordedScenario
from corads_gym.seeding import Stream, derive_seed
from corads_train.evaluation.loop import AgentSpec, simulator
from corads_train.studies.comparison.run import default_episodes
from corads_train.training.reference_agents import build_reference_agent
from corads_train.training.regret import step_with_regret, underlying_reward

_BLOCK_NUMBERS = 2**20


def references(scenario: Scenario) -> tuple[str, ...]:
    """The agents to hold a run against."""
    if isinstance(scenario, RecordedScenario):
        return ("tracker", "ucb1")
    if scenario.budgets is not None:
        return ("vi-cor", "pacer")
    if scenario.context:
        return ("vi-cor", "linucb")
    return (
        ("splitter", "probability-matching") if scenario.traffic else ("vi-cor", "ucb1-normal-cor")
    )


class Validation:
    """The same `episodes`, split between `scenarios`, for every agent. Large ones get fewer."""

    def __init__(self, scenarios: Sequence[Scenario], episodes: int, seed: int) -> None:
        self._seed, self._splits = seed, bool(scenarios[0].traffic)
        self._blocks: list[tuple[Scenario, int]] = []
        for scenario in scenarios:
            count = min(math.ceil(episodes / len(scenarios)), 4 * default_episodes(scenario))
            size = max(_BLOCK_NUMBERS // scenario.problem().num_weights ** 2, 1)
            self._blocks += [(scenario, min(size, count - at)) for at in range(0, count, size)]

    def policy_regret(self, policy: SavedPolicy) -> float:
        return self.regret(partial(TrainedSplit if self._splits else Trained, policy=policy))

    def references(self) -> dict[str, float]:
        """The regret of the reference agents, but for any that cannot play the scenario."""
        regrets = {}
        for name in references(self._blocks[0][0]):
            try:
                regrets[name] = self.regret(name)
            except InputError:
                continue
        return regrets

    def regret(self, spec: AgentSpec) -> float:
        """The mean regret, with each step's taken in expectation under the belief.

        That has the mean of the real regret, and tells two agents apart in far fewer episodes.
        """
        blocks = [self._play(spec, index) for index in range(len(self._blocks))]
        return float(np.concatenate(blocks).mean())

    def _play(self, spec: AgentSpec, index: int) -> Floats:
        scenario, count = self._blocks[index]
        seeds = [derive_seed(self._seed, Stream.VALIDATION, index, part) for part in range(3)]
        reward = underlying_reward(scenario)
        env = simulator(scenario, count, observation="payoff", reward=reward, impressions=1)
        agent, rng = build_reference_agent(spec, env, seeds[0]), np.random.default_rng(seeds[1])
        agent.reset(env.reset(seed=seeds[2])[1])
        regret = np.zeros(count)
        for _ in range(scenario.horizon):
            _, shortfall, info = step_with_regret(env, agent.act(), rng)
            regret += shortfall
            agent.observe(info)
        return regret
