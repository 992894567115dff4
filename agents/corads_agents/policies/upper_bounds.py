"""Upper confidence bounds on the correlated belief."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from corads_agents.base.options import option
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError


class BayesUcb(BeliefAgent):
    """The belief's quantile 1 − 1/t for each ad (Kaufmann, Cappé and Garivier, 2012)."""

    def evaluate(self, available: Bools) -> Floats:
        # At t = 1 the quantile would be 0; the median takes its place.
        width = -float(ndtri(1 / max(self.steps_taken + 1, 2)))
        return _bounds(self.belief.mean, self.belief.variance, width)


@dataclass(eq=False, kw_only=True)
class GpUcb(BeliefAgent):
    """The belief's mean plus √β_t standard deviations (Srinivas et al., 2010)."""

    delta: float = option(
        0.1, checks.real_number, "the δ in β_t = 2 ln(N t² π² / 6δ)", minimum=1e-300, maximum=1
    )
    growth: float | None = option(None, checks.real_number, "sets β_t = growth × ln t", minimum=0)
    beta: float | None = option(None, checks.real_number, "sets a constant β", minimum=0)

    def __post_init__(self) -> None:
        if self.growth is not None and self.beta is not None:
            raise InputError("growth and beta each replace gp-ucb's schedule. Set only one.")
        super().__post_init__()

    def evaluate(self, available: Bools) -> Floats:
        t = self.steps_taken + 1
        if self.beta is not None:
            beta = self.beta
        elif self.growth is not None:
            beta = self.growth * math.log(t)
        else:
            beta = 2 * math.log(self.problem.num_ads * (t * math.pi) ** 2 / (6 * self.delta))
        return _bounds(self.belief.mean, self.belief.variance, math.sqrt(beta))


def _bounds(mean: Floats, variance: Floats, width: float) -> Floats:
    return mean + width * np.sqrt(np.maximum(variance, 0.0))
