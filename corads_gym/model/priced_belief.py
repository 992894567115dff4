"""A belief about this visitor's payoffs, with the prices that it puts on the budgets."""

from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.model.arms import on_page
from corads_gym.model.belief import Belief
from corads_gym.model.contextual_belief import about_weights
from corads_gym.model.prices import Allocation, BudgetedStep, allocate, by_kind_of_visitor
from corads_gym.model.prior import PriorBatch
from corads_gym.model.problem import Problem


class PricedBelief(NamedTuple):
    """What a belief says of one step under budgets.

    Attributes:
        visitor: The belief about this visitor's N payoffs alone.
        means: Each ad's for the visitors to come, shape (B, kinds, N).
        spread: The typical standard deviation of a true mean, shape (B,).
    """

    visitor: PriorBatch
    means: Floats
    spread: Floats
    allocation: Allocation

    def net_of(self, prices: Floats) -> Belief:
        """The belief about this visitor's payoffs less `prices` (B, N)."""
        return Belief(self.visitor._replace(mean=self.visitor.mean - prices))


def priced_belief(
    belief: Belief, problem: Problem, step: BudgetedStep, softness: float
) -> PricedBelief:
    """The temperature of the prices is `softness` times the belief's typical spread."""
    means = by_kind_of_visitor(about_weights(belief).mean, problem)
    spread = np.sqrt(belief.variance.mean(axis=1))
    showings = max(step.steps_left, 1) * len(problem.weights)
    allocation = allocate(means, step.usable_budget, showings, softness * spread)
    covariance, num_ads = belief.covariance, problem.num_ads
    if step.page is not None:
        blocks = covariance.reshape(len(means), -1, num_ads, means.shape[1], num_ads)
        covariance = blocks[np.arange(len(means)), step.page, :, step.page]
    mean = on_page(belief.mean, step.page, num_ads)
    visitor = PriorBatch(mean, covariance, belief.noise_variance)
    return PricedBelief(visitor, means, spread, allocation)
