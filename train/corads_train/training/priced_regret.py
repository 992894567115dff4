"""Each step's regret under budgets, against an oracle that is in the agent's place.

A showing's real cost comes much later, when its ad has run out, and a learner could hardly trace
it back. So each step is charged its whole loss at once: what the oracle could still earn before it,
less the step's true mean, less what the oracle could earn after it. This is shaping by a potential,
so it ranks policies as the payoff does (Ng, Harada and Russell, 1999).
"""

from typing import Any

import numpy as np

from corads_gym import Problem
from corads_gym.arrays import Floats, Info
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.model.prices import OraclePrices


def has_priced_regret(problem: Problem) -> bool:
    """The luck of the visitor can be taken out exactly only where the visitors are pages."""
    return bool(problem.budgets) and (problem.num_pages or 1) > 1


class PricedRegret:
    """Steps `env`, which has just been reset, through one batch of episodes.

    Attributes:
        allocation: The oracle's, at the step to come.
    """

    def __init__(self, env: MarketVectorEnv) -> None:
        self._env, self._prices = env, OraclePrices()
        self._look_ahead()

    def step(self, actions: Any) -> tuple[Any, Floats, Info]:
        """The observation, the regret and the info."""
        episodes, worth = self._env._episodes, self.allocation.worth
        # It averages 0 whatever the policy, so counting it takes out only noise.
        luck_of_page = worth[np.arange(len(worth)), episodes.market.page] - worth.mean(axis=1)
        before, best, regret = self._potential, episodes.market.best, episodes.regret.copy()
        observation, _, _, _, info = self._env.step(actions)
        earned = best - (episodes.regret - regret)
        self._look_ahead()
        return observation, before + luck_of_page - earned - self._potential, info

    def _look_ahead(self) -> None:
        step = self._env._episodes.budgeted_step()
        self.allocation = found = self._prices.allocate(self._env._means_by_visitor, step)
        budgets_worth = (found.prices * step.usable_budget).sum(axis=1)
        potential = step.steps_left * found.worth.mean(axis=1) + budgets_worth
        self._potential: Floats = potential * (step.steps_left > 0)
