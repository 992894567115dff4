"""The paper's GOLDEN."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.base.episode_start import EpisodeStart
from corads_gym.arrays import Bools, Floats
from corads_gym.model.prices import OraclePrices, needs_prices


@dataclass(frozen=True)
class SubEnvironments:
    """The true means of a vector environment that wraps single ones, in this process or others."""

    vector_env: Any

    @property
    def true_means(self) -> Floats:
        return np.array(self.vector_env.get_attr("true_means"))

    @property
    def _means_by_visitor(self) -> Floats:
        return np.concatenate(self.vector_env.get_attr("_means_by_visitor"))


@dataclass(eq=False, kw_only=True)
class Golden(Agent):
    """The oracle, for reference: it reads the true means, and prices any budgets by them."""

    env: Any

    def start(self, opening: EpisodeStart) -> None:
        self._oracle_prices = OraclePrices()

    def evaluate(self, available: Bools) -> Floats:
        problem, means = self.problem, np.asarray(self.env.true_means).reshape(available.shape)
        if not needs_prices(problem):
            return means
        step = self._budgeted_step(available)
        prices = self._oracle_prices.allocate(self.env._means_by_visitor, step).prices
        return np.asarray(means - np.tile(prices, problem.num_pages or 1))
