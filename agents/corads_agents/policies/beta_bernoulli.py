"""Thompson sampling for payoffs of 0 or 1 (Thompson, 1933)."""

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.policy import UnsupportedProblemError
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.belief import NO_AD


class BetaBernoulli(Agent):
    """The best ad in one draw from independent Beta(1, 1) priors, given the payoffs."""

    def __post_init__(self) -> None:
        prior = self.problem.prior
        is_chance = prior is not None and 0 < prior.mean.min() <= prior.mean.max() < 1
        if not is_chance or self.problem.slots:
            raise UnsupportedProblemError(
                "It needs payoffs of 0 or 1 in one slot, under a prior whose means lie between "
                "those. Use a scenario such as bernoulli or clicks."
            )
        super().__post_init__()

    def start(self, opening: EpisodeStart) -> None:
        self._wins, self._losses = np.ones((2, *opening.priors.mean.shape))

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        if payoffs.min() < 0 or payoffs.max() > 1:
            raise InputError(
                "It needs payoffs between 0 and 1. Use thompson, or the truth noise=bernoulli."
            )
        rows = np.flatnonzero(ads != NO_AD)
        self._wins[rows, ads[rows]] += payoffs[rows]
        self._losses[rows, ads[rows]] += 1 - payoffs[rows]

    def evaluate(self, available: Bools) -> Floats:
        return np.asarray(self.rng.beta(self._wins, self._losses))
