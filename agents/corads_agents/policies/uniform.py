"""The paper's RANDOM."""

import numpy as np

from corads_agents.base.agent import Agent
from corads_gym.arrays import Bools, Floats


class Uniform(Agent):
    """Any available ad, with equal chance."""

    def evaluate(self, available: Bools) -> Floats:
        return np.zeros(available.shape)
