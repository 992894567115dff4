"""ε-greedy."""

from dataclasses import dataclass

import numpy as np

from corads_agents.base.options import option
from corads_agents.base.propensities import tie_chances, with_exploration
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym import checks
from corads_gym.arrays import Bools, Floats


@dataclass(eq=False, kw_only=True)
class EpsilonGreedy(BeliefAgent):
    """The ad with the highest belief mean, but a random one with chance `epsilon`."""

    epsilon: float = option(0.1, checks.real_number, "the chance to explore", minimum=0, maximum=1)

    def evaluate(self, available: Bools) -> Floats:
        exploring = self.rng.random((len(available), 1)) < self.epsilon
        return np.where(exploring, 0.0, self.belief.mean)

    def propensities(self, available: Bools) -> Floats:
        return with_exploration(tie_chances(self.belief.mean, available), available, self.epsilon)
