"""`planner`'s index, on the Bayesian model average of several candidate models."""

from corads_agents.bayesian.model_averaging_agent import ModelAveragingAgent
from corads_agents.policies.planner import Constants, Planner, planner_scores
from corads_gym.arrays import Bools, Floats

_CONSTANTS = Constants(leverage_power=0.4, log_boost=0.16, log_boost_per_crowd=-0.15)
"""An uncertain correlation bends the bonus less, and many rivals share the exploring."""


class Adaptive(ModelAveragingAgent, Planner):
    """Doubts the prior, the noise and that the means stand still: for when they may be wrong."""

    def evaluate(self, available: Bools) -> Floats:
        return planner_scores(self.belief, self.steps_left, available, _CONSTANTS)
