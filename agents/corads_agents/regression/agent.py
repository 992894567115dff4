"""The base of agents that regress payoffs on a visitor's features."""

from abc import abstractmethod

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.regression.state import State
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.model.belief import NO_AD


class RegressionAgent(Agent):
    """It has a model for each ad, and not for each arm: a page is a visitor's feature to it."""

    def evaluate(self, available: Bools) -> Floats:
        scores = self._ad_scores()
        return np.tile(scores, self.problem.num_pages) if self.problem.num_pages else scores

    @abstractmethod
    def state(self) -> State:
        """What a single episode has taught it. The arrays may be its own."""

    @abstractmethod
    def restore(self, state: State) -> None:
        """Go on from the `state` of an agent that may have had fewer ads or features.

        Raises:
            ValueError: Or `KeyError`, if no such agent could have had that state.
        """

    @abstractmethod
    def _ad_scores(self) -> Floats:
        """For the visitors in `context`, shape (B, N)."""

    def _ads_of(self, arms: Ints) -> Ints:
        if not self.problem.num_pages:
            return arms
        return np.where(arms == NO_AD, NO_AD, arms % self.problem.num_ads)
