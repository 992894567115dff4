"""The features of the observation "budgets", which show what is left and what it is worth.

Trained policies depend on these numbers, so any change to them takes a new name.
"""

import numpy as np
from numpy.typing import NDArray

from corads_gym.model.belief import Belief
from corads_gym.model.features import FEATURE_NAMES, ad_features, with_columns
from corads_gym.model.priced_belief import priced_belief
from corads_gym.model.prices import BudgetedStep
from corads_gym.model.problem import Problem

BUDGET_FEATURE_NAMES = (
    *FEATURE_NAMES,
    *("budget_left", "pace", "price", "demand", "contest"),
    *("level", "edge", "edge_spread", "typical_spread"),
)
_SOFTNESS = 0.2


def budget_features(belief: Belief, problem: Problem, step: BudgetedStep) -> NDArray[np.float32]:
    """Shape (B, N, 23): `ad_features` of this visitor's payoffs less the prices, and these too.

    A budget counts only as far as the steps left could use it.

    - budget_left: the ad's showings left, over 16. pace: those over the steps left, times 4.
    - price: what a showing costs in later ones. See `corads_gym.model.prices`.
    - demand: the share of the visitors to come that the ad gets at these prices, times 4.
    - contest: how many of them it only half wins, as 16 times the mean of share × (1 − share).
    - level: its mean over the visitors to come, less the largest such mean.
    - edge: its mean for this visitor, less that over all. edge_spread: the standard deviation of
      its mean over the visitors to come.
    - typical_spread: the root mean square of all the arms' spreads.
    """
    priced = priced_belief(belief, problem, step, _SOFTNESS)
    prices, shares, _ = priced.allocation
    scale, level = 4 / np.sqrt(belief.noise_variance)[:, None], priced.means.mean(axis=1)
    budget = step.usable_budget
    columns = (
        budget / 16,
        4 * budget / max(step.steps_left, 1),
        prices * scale,
        4 * shares.mean(axis=1),
        16 * priced.allocation.contest,
        (level - level.max(axis=1, keepdims=True)) * scale,
        (priced.visitor.mean - level) * scale,
        priced.means.std(axis=1) * scale,
        priced.spread[:, None] * scale,
    )
    net = ad_features(priced.net_of(prices), step.steps_left, step.available)
    return with_columns(net, columns, step.available)
