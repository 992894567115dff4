"""The paper's GOLDEN."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corads_agents.base.agent import Agent
from corads_gym.arrays import Bools, Floats


@dataclass(frozen=True)
class SubEnvironments:
    """The true means of a vector environment that wraps single ones, in this process or others."""

    vector_env: Any

    @property
    def true_means(self) -> Floats:
        return np.array(self.vector_env.get_attr("true_means"))


@dataclass(eq=False, kw_only=True)
class Golden(Agent):
    """The oracle, for reference: it reads the environment's true means."""

    env: Any

    def evaluate(self, available: Bools) -> Floats:
        return np.asarray(self.env.true_means).reshape(available.shape)
