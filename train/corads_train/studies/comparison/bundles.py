"""Blocks of few episodes, played side by side as one batch.

With hundreds of ads a block holds a handful of episodes, and a quick agent's time would go to
Python. In a bundle each block keeps its own seeds, so its episodes stay what they are alone.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from corads_agents.registry import AGENTS, GOLDEN
from corads_gym import Prior, Scenario
from corads_gym.envs.market import SimulatedMarket
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.model.belief import FEW_ADS
from corads_gym.model.prior import Priors
from corads_gym.seeding import Stream, derive_seed
from corads_train.evaluation.loop import AgentSpec, Outcome, market_env, play
from corads_train.studies.comparison.blocks import Block

# These keep no matrix for each episode, so that a bundle's beliefs stay small.
_QUICK = ("random", "myopic", "ucb1", "gittins", "thompson", "bayes-ucb", "gp-ucb", GOLDEN)
_BUNDLE_NUMBERS = 2**23
_STEPS_AT_ONCE = 128


def bundled(blocks: list[Block], scenario: Scenario, agent: object) -> list[list[Block]]:
    """The `blocks` in the runs that `agent` plays at once: as a rule, one by one."""
    problem = scenario.problem()
    is_plain = problem.prior and not (problem.departures or scenario.truth or problem.is_large)
    count = 1
    if is_plain and problem.num_ads > FEW_ADS and any(type(agent) is AGENTS[q] for q in _QUICK):
        count = max(_BUNDLE_NUMBERS // (problem.num_ads * problem.horizon * blocks[0].size), 1)
    return [blocks[start : start + count] for start in range(0, len(blocks), count)]


def play_bundle(spec: AgentSpec, scenario: Scenario, blocks: Sequence[Block]) -> Outcome:
    def make_env(observation: str) -> MarketVectorEnv:
        count = sum(block.size for block in blocks)
        return market_env(_BundleMarket(scenario, blocks), count, observation)

    return play(spec, make_env, blocks[0].env_seed, blocks[0].agent_seed, _BundleGenerator(blocks))


class _BundleMarket(SimulatedMarket):
    """It draws from each block's stream what a `SimulatedMarket` would."""

    def __init__(self, scenario: Scenario, blocks: Sequence[Block]) -> None:
        super().__init__(scenario)
        self._blocks = blocks

    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        prior, horizon = self._scenario.prior, self._scenario.horizon
        assert isinstance(prior, Prior)
        streams = [(np.random.default_rng(block.env_seed), block.size) for block in self._blocks]
        normals = [stream.standard_normal((size, prior.num_ads)) for stream, size in streams]
        noise = [stream.standard_normal((horizon, size)) for stream, size in streams]
        self.true_means = prior._means_at(np.vstack(normals))
        self.best = self.true_means.max(axis=1)
        self._noise_block = np.hstack(noise) * np.sqrt(prior.noise_variance)
        self.move_to(0)
        return prior.repeat(count)

    def move_to(self, step: int) -> None:
        self.noise = self._noise_block[step]


class _BundleGenerator(np.random.Generator):
    """An agent's chance, with which each block breaks its ties as it would alone."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        seeds = [derive_seed(block.agent_seed, Stream.AGENT) for block in blocks]
        super().__init__(np.random.PCG64(seeds))
        self._draws = [
            partial(np.random.default_rng(seed).random, (_STEPS_AT_ONCE, block.size))
            for seed, block in zip(seeds, blocks, strict=True)
        ]
        self._ahead: list[Any] = []

    def random(self, *_: Any, **__: Any) -> Any:
        """A number for each episode."""
        if not self._ahead:
            self._ahead = list(np.hstack([draw() for draw in self._draws])[::-1])
        return self._ahead.pop()
