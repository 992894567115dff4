"""Payoffs of 0 or 1: counting them, and Thompson sampling on them (Thompson, 1933)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.base.policy import Policy, UnsupportedProblemError
from corads_agents.base.propensities import sampled_chances
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.belief import NO_AD


@dataclass(eq=False, kw_only=True)
class BetaPolicy(Policy):
    """Gives each ad's rate an independent Beta prior."""

    alpha: float = option(1.0, checks.positive_number, "the prior's count of clicks")
    beta: float = option(1.0, checks.positive_number, "the prior's count of misses")
    sharpness: float = option(
        1.0, checks.positive_number, "multiplies all counts; above 1, it explores less"
    )

    def posterior(self, wins: Floats, losses: Floats) -> tuple[Floats, Floats]:
        """The two parameters of the Beta distributions to draw from."""
        return self.sharpness * (self.alpha + wins), self.sharpness * (self.beta + losses)


@dataclass(eq=False, kw_only=True)
class BernoulliAgent(Agent):
    """Counts each ad's `wins` and `losses`, shape (B, N)."""

    def __post_init__(self) -> None:
        prior = self.problem.prior
        is_chance = prior is not None and 0 < prior.mean.min() <= prior.mean.max() < 1
        if not is_chance or self.problem.slots:
            raise UnsupportedProblemError(
                "It needs payoffs of 0 or 1, or rates between those, and one slot. Use a scenario "
                "such as bernoulli."
            )
        super().__post_init__()

    def start(self, opening: EpisodeStart) -> None:
        self.wins, self.losses = np.zeros((2, *opening.priors.mean.shape))

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        if payoffs.min() < 0 or payoffs.max() > 1:
            raise InputError(
                "It needs payoffs between 0 and 1. Use thompson, or the truth noise=bernoulli."
            )
        rows = np.flatnonzero(ads != NO_AD)
        self.wins[rows, ads[rows]] += payoffs[rows]
        self.losses[rows, ads[rows]] += 1 - payoffs[rows]


@dataclass(eq=False, kw_only=True)
class BetaBernoulli(BetaPolicy, BernoulliAgent):
    """The best ad in one draw from the posteriors."""

    def evaluate(self, available: Bools) -> Floats:
        return np.asarray(self.rng.beta(*self.posterior(self.wins, self.losses)))

    def propensities(self, available: Bools) -> Floats:
        return sampled_chances(partial(self.evaluate, available), available)
