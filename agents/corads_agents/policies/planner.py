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
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import kernel, summing_kernel
from corads_gym.model.belief import Belief, factor_posteriors
from corads_gym.model.knowledge_gradient import best_ad


class Constants(NamedTuple):
    """The index's constants, from `python -m benchmarks.tune_planner` on `random` priors alone.

    The crowd is ln(1 + the rivals' summed weights). Those named `log_` are logarithms.
    """

    log_decay: float = 0.99
    """How fast a rival's weight falls with its gap to the leader, in standard deviations."""
    spread_power: float = 0.11
    """How much more a rival weighs when that gap is less certain."""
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
        return planner_scores(self.belief, self._effective_steps_left, available, Constants())


def planner_scores(
    belief: Belief, steps_left: int, available: Bools, constants: Constants
) -> Floats:
    """The index less the leader's mean, in standard deviations of the noise."""
    mean, noise, numbers = belief.mean, belief.noise_variance, np.array(constants)
    variance, leaders = belief.variance.copy(), _leaders(mean, available)
    episodes, posteriors = np.arange(len(mean)), factor_posteriors(belief)
    if posteriors:
        leader_covariance = np.array(
            [each.shared_covariance(ad) for each, ad in zip(posteriors, leaders, strict=True)]
        )
    else:
        leader_covariance = belief.covariance[episodes, leaders]
    scores, weights = _rivals(mean, variance, noise, leaders, leader_covariance, available, numbers)
    if posteriors:
        sums = np.empty((2, *mean.shape))
        for b, each in enumerate(posteriors):
            sums[0, b], sums[1, b] = each.covariance_sums(weights[b])
    else:
        sums = _covariance_sums(belief.covariance, weights)
    bonus = gittins_bonus(variance / noise[:, None], steps_left)
    _add_bonus(scores, bonus, variance, leaders, leader_covariance, weights, sums, numbers)
    return scores


@kernel
def _leaders(mean: Floats, available: Bools) -> Ints:
    leaders = np.empty(len(mean), np.int64)
    for b in range(len(mean)):
        leaders[b] = best_ad(mean[b], available[b])
    return leaders


@kernel
def _rivals(
    mean: Floats,
    variance: Floats,
    noise_variance: Floats,
    leaders: Ints,
    leader_covariance: Floats,
    available: Bools,
    constants: Floats,
) -> tuple[Floats, Floats]:
    """Each ad's gap to the leader, and its weight as a rival, from the leader's row of Σ."""
    decay, spread_power = math.exp(constants[0]), constants[1]
    gaps, weights = np.empty(mean.shape), np.empty(mean.shape)
    # Neighbours in a catalogue are often alike, and then share their weight.
    known, weight = (np.nan, np.nan), 0.0
    for b in range(len(mean)):
        noise, leader = math.sqrt(noise_variance[b]), leaders[b]
        for j in range(mean.shape[1]):
            gaps[b, j], weights[b, j] = (mean[b, j] - mean[b, leader]) / noise, 0.0
            if available[b, j] and j != leader:
                spread = variance[b, j] + variance[b, leader] - 2 * leader_covariance[b, j]
                gap_spread = math.sqrt(max(spread, 0.0)) / noise + 1e-6
                if gaps[b, j] != known[0] or gap_spread != known[1]:
                    certainty = math.log(1 + 1 / gap_spread)
                    log_weight = decay * gaps[b, j] / gap_spread - spread_power * certainty
                    known, weight = (gaps[b, j], gap_spread), math.exp(max(log_weight, -40.0))
                weights[b, j] = weight
    return gaps, weights


@summing_kernel
def _covariance_sums(covariance: Floats, weights: Floats) -> Floats:
    """For each ad a, Σ_j w_j Σ_aj and Σ_j w_j Σ_aj² over the other ads j; shape (2, B, N)."""
    count, num_ads = weights.shape
    sums = np.empty((2, count, num_ads))
    for b in range(count):
        for a in range(num_ads):
            kept, weights[b, a] = weights[b, a], 0.0
            first = second = 0.0
            for j in range(num_ads):
                term = weights[b, j] * covariance[b, a, j]
                first += term
                second += term * covariance[b, a, j]
            sums[0, b, a], sums[1, b, a], weights[b, a] = first, second, kept
    return sums


@kernel
def _add_bonus(
    scores: Floats,
    bonus: Floats,
    variance: Floats,
    leaders: Ints,
    leader_covariance: Floats,
    weights: Floats,
    sums: Floats,
    constants: Floats,
) -> None:
    """The leader joins the sums only here, as its weight may dwarf all the rivals'."""
    leader_weight, teaching = math.exp(constants[2]), math.exp(constants[5])
    known, leverage = np.nan, 0.0
    for b in range(len(scores)):
        rivals = 0.0
        for j in range(scores.shape[1]):
            rivals += weights[b, j]
        crowd = math.log(1 + rivals)
        pull = constants[3] + constants[4] * crowd
        boost = math.exp(constants[7] + constants[8] * crowd)
        for a in range(scores.shape[1]):
            own, leading = variance[b, a], leader_weight * (a != leaders[b])
            if own > 0 and rivals:
                total = rivals - weights[b, a] + leading
                shared = (sums[0, b, a] + leading * leader_covariance[b, a]) / total
                mean_square = (sums[1, b, a] + leading * leader_covariance[b, a] ** 2) / total
                spread = max(mean_square - shared**2, 0.0)
                square = ((own - pull * shared) ** 2 + teaching * spread) / own**2
                if square != known:
                    known, leverage = square, square ** (constants[6] / 2)
                scores[b, a] += boost * bonus[b, a] * leverage
            # Ads that differ only by rounding should tie, in any unit.
            scores[b, a] = np.rint(scores[b, a] * 1e9) / 1e9
