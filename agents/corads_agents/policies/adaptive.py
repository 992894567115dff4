"""`planner`'s index, on a belief that doubts the announced model."""

from corads_agents.bayesian.model_averaging_agent import DoubtingAgent
from corads_agents.policies.planner import Constants, Planner, planner_scores
from corads_gym.arrays import Bools, Floats

_CONSTANTS = Constants(leverage_power=0.4, log_boost=0.16, log_boost_per_crowd=-0.15)
"""A correlation that is in doubt bends the bonus less, and many rivals share the exploring."""


class Adaptive(DoubtingAgent, Planner):
    """Doubts the prior, the noise and that the means stand still: for when they may be wrong."""

    def evaluate(self, available: Bools) -> Floats:
        return planner_scores(self.belief, self.steps_left, available, _CONSTANTS)
