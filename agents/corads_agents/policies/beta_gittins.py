"""The finite-horizon Gittins index policy on Beta priors (Bradt, Johnson and Karlin, 1956)."""

from dataclasses import dataclass

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.policies.beta_bernoulli import BernoulliAgent
from corads_agents.policies.beta_gittins_index import BetaIndex
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError
from corads_gym.model.prior import Priors

_FEWEST_COUNTS, _MOST_COUNTS = 0.1, 1e9


@dataclass(eq=False, kw_only=True)
class BetaGittins(BernoulliAgent):
    """Each ad's finite-horizon Gittins index, for payoffs of 0 or 1 under Beta priors."""

    alpha: float | None = option(
        None, checks.positive_number, "the prior's count of clicks; by default from the problem's"
    )
    beta: float | None = option(None, checks.positive_number, "likewise, its count of misses")

    def __post_init__(self) -> None:
        if (self.alpha is None) != (self.beta is None):
            raise InputError("alpha and beta make one prior. Give both, or neither.")
        super().__post_init__()

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        self._alpha, self._beta = matching_counts(opening.priors)
        if self.alpha is not None and self.beta is not None:
            self._alpha[:], self._beta[:] = self.alpha, self.beta
        self._index = BetaIndex(float(self._alpha.min()), float(self._beta.min()))

    def evaluate(self, available: Bools) -> Floats:
        alpha, beta = self._alpha + self.wins, self._beta + self.losses
        return np.asarray(alpha / (alpha + beta) + self._index.bonus(alpha, beta, self.steps_left))


def matching_counts(priors: Priors) -> tuple[Floats, Floats]:
    """The Beta distributions with each ad's announced mean and variance, as nearly as can be."""
    mean = priors.mean.clip(1e-6, 1 - 1e-6)
    counts = mean * (1 - mean) / priors.variance.clip(1e-300) - 1
    # Rounding lets a uniform prior come out as exactly Beta(1, 1).
    counts = counts.clip(_FEWEST_COUNTS, _MOST_COUNTS).round(9)
    return np.asarray(mean * counts), np.asarray((1 - mean) * counts)
