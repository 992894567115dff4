"""The paper's MYOPIC."""

from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym.arrays import Bools, Floats


class Myopic(BeliefAgent):
    """The ad with the highest belief mean: it never explores."""

    def evaluate(self, available: Bools) -> Floats:
        return self.belief.mean.copy()
