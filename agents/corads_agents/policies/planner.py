"""A finite-horizon Gittins index, corrected for what each ad teaches about the choice.

Gittins's bonus prices what an ad teaches about itself. With correlation that is the wrong amount:
an ad that moves in step with its rivals teaches nothing about which is better, and one that moves
against them, or that sets them apart from each other, teaches more. So the bonus is scaled by

    leverage = √((Σ_aa − pull × E[Σ_aj])² + teaching × Var[Σ_aj]) / Σ_aa,

where j ranges over the other ads, weighted by how likely each is to matter. Independent ads have
a leverage of 1.
"""

import math
from typing import NamedTuple

import numpy as np

from corads_agents.policies.gittins import Gittins
from corads_agents.policies.gittins_index import gittins_bonus
from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel, summing_kernel
from corads_gym.model.belief import Belief
from corads_gym.model.envelope import best_ad


class Constants(NamedTuple):
    """The index's constants, from `python -m benchmarks.tune_planner` on `random` priors alone.

    The crowd is ln(1 + the rivals' summed weights). Those named `log_` are logarithms.
    """

    log_decay: float = 0.99
    """How fast a rival's weight falls with its gap to the leader, in standard deviations."""
    doubt_power: float = 0.11
    """How much more a rival weighs when that gap is in more doubt."""
    log_leader_weight: float = 0.06
    pull: float = 0.84
    pull_per_crowd: float = -0.32
    log_teaching: float = 0.52
    leverage_power: float = 0.75
    log_boost: float = 0.08
    log_boost_per_crowd: float = 0.0


class Planner(Gittins):
    """The Gittins index corrected for correlation: the best choice when the prior is right."""

    def evaluate(self, available: Bools) -> Floats:
        return planner_scores(self.belief, self.steps_left, available, Constants())


def planner_scores(
    belief: Belief, steps_left: int, available: Bools, constants: Constants
) -> Floats:
    """The index less the leader's mean, in standard deviations of the noise."""
    bonus = gittins_bonus(belief.variance / belief.noise_variance[:, None], steps_left)
    return _scores(
        belief.mean, belief.covariance, belief.noise_variance, bonus, available, np.array(constants)
    )


@kernel
def _scores(
    mean: Floats,
    covariance: Floats,
    noise_variance: Floats,
    bonus: Floats,
    available: Bools,
    constants: Floats,
) -> Floats:
    decay, doubt_power, leader_weight = math.exp(constants[0]), constants[1], math.exp(constants[2])
    teaching, leverage_power = math.exp(constants[5]), constants[6]
    count, num_ads = mean.shape
    scores, weight = np.empty((count, num_ads)), np.empty(num_ads)
    for b in range(count):
        noise, leader = math.sqrt(noise_variance[b]), best_ad(mean[b], available[b])
        rivals = 0.0
        for j in range(num_ads):
            scores[b, j], weight[j] = (mean[b, j] - mean[b, leader]) / noise, 0.0
            if available[b, j] and j != leader:
                spread = covariance[b, j, j] + covariance[b, leader, leader]
                doubt = math.sqrt(max(spread - 2 * covariance[b, leader, j], 0.0)) / noise + 1e-6
                log_weight = decay * scores[b, j] / doubt - doubt_power * math.log(1 + 1 / doubt)
                weight[j] = math.exp(max(log_weight, -40.0))
                rivals += weight[j]
        weight[leader], crowd = leader_weight, math.log(1 + rivals)
        pull = constants[3] + constants[4] * crowd
        boost = math.exp(constants[7] + constants[8] * crowd)

        for a in range(num_ads):
            own = covariance[b, a, a]
            if available[b, a] and own > 0 and rivals:
                kept, weight[a] = weight[a], 0.0
                shared, spread = _moments(covariance, b, a, weight)
                weight[a] = kept
                square = (own - pull * shared) ** 2 + teaching * spread
                scores[b, a] += boost * bonus[b, a] * (square / own**2) ** (leverage_power / 2)
            # Ads that differ only by rounding should tie, in any unit.
            scores[b, a] = np.rint(scores[b, a] * 1e9) / 1e9
    return scores


@summing_kernel
def _moments(covariance: Floats, b: int, a: int, weight: Floats) -> tuple[float, float]:
    """The weighted mean and variance of row `a` of covariance `b`."""
    total = first = second = 0.0
    for j in range(len(weight)):
        term = weight[j] * covariance[b, a, j]
        total += weight[j]
        first += term
        second += term * covariance[b, a, j]
    return first / total, max(second / total - (first / total) ** 2, 0.0)
