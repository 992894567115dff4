"""The belief about payoffs that depend on a visitor's features: ad a pays μ_a + w_a · x."""

import copy
import math
from typing import Self

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import summing_kernel
from corads_gym.model.arms import with_constant
from corads_gym.model.belief import NO_AD, Belief
from corads_gym.model.prior import PriorBatch, Priors
from corads_gym.model.problem import Problem


class ContextualBelief(Belief):
    """A Gaussian over all the weights. `mean` and `covariance` are of this visitor's N payoffs.

    Attributes:
        joint: The belief about μ and then each feature's N weights, laid out as pages are.
    """

    def __init__(self, prior: Priors, num_features: int, context_variance: float) -> None:
        super().__init__(prior)
        # Past 64 ads the covariance starts in another form, and `_meet` writes matrices.
        self.covariance = np.array(prior.covariance)
        count, num_ads = self.mean.shape
        scales = np.diag([1.0] + [context_variance / num_features] * num_features)
        mean = np.hstack([self.mean, np.zeros((count, num_features * num_ads))])
        covariance = np.asarray(np.kron(scales, self.covariance), np.float64)
        self.joint = Belief(PriorBatch(mean, covariance, self.noise_variance))
        self._loadings = with_constant(np.zeros((count, num_features)))

    def _meet(self, context: Floats) -> None:
        """Turn to the visitors with these features, shape (B, D)."""
        self._loadings = with_constant(context)
        _project(self.joint.mean, self.joint.covariance, self._loadings, self.mean, self.covariance)

    def _condition_slots(self, ads: Ints, payoffs: Floats, weights: Floats) -> None:
        """A problem with visitors has one slot."""
        (slot,) = weights
        noise = self.noise_variance / slot**2
        joint = self.joint
        _condition(joint.mean, joint.covariance, self._loadings, noise, ads, payoffs / slot)
        super()._condition_slots(ads, payoffs, weights)

    def __copy__(self) -> Self:
        return copy.deepcopy(self)


def first_belief(priors: Priors, problem: Problem) -> Belief:
    """The belief at the start of `problem`'s episodes, before any drift is set."""
    if problem.context and problem.prior_known:
        return ContextualBelief(priors, problem.context, problem.context_variance)
    return Belief(priors)


def about_weights(belief: Belief) -> Belief:
    """The belief about all the weights. Where visitors have no features, that is `belief`."""
    return belief.joint if isinstance(belief, ContextualBelief) else belief


@summing_kernel
def _project(
    weight_mean: Floats,
    weight_covariance: Floats,
    loadings: Floats,
    mean: Floats,
    covariance: Floats,
) -> None:
    """With H = uᵀ ⊗ I for the loadings u, write H θ and H Σ Hᵀ."""
    num_ads, size = mean.shape[1], weight_mean.shape[1]
    row = np.empty(size)
    for b in range(len(mean)):
        for i in range(num_ads):
            mean[b, i] = _loaded_row(weight_mean[b], weight_covariance[b], loadings[b], i, row)
            for j in range(i + 1):
                total = 0.0
                for k in range(loadings.shape[1]):
                    total += loadings[b, k] * row[k * num_ads + j]
                covariance[b, i, j] = covariance[b, j, i] = total
            covariance[b, i, i] = max(covariance[b, i, i], 0.0)


@summing_kernel
def _condition(
    mean: Floats,
    covariance: Floats,
    loadings: Floats,
    noise_variance: Floats,
    ads: Ints,
    payoffs: Floats,
) -> None:
    """With h the ad's row of H, c = Σ h and d = h·c + σ₀²:  θ += c (x − h·θ) / d,  Σ −= c cᵀ/d."""
    size = mean.shape[1]
    num_ads, slope = size // loadings.shape[1], np.empty(size)
    for b, ad in enumerate(ads):
        if ad == NO_AD:
            continue
        expected = _loaded_row(mean[b], covariance[b], loadings[b], ad, slope)
        variance = 0.0
        for k in range(loadings.shape[1]):
            variance += loadings[b, k] * slope[k * num_ads + ad]
        if variance <= 0:
            continue
        scale = 1 / math.sqrt(variance + noise_variance[b])
        surprise = (payoffs[b] - expected) * scale
        slope *= scale
        for i in range(size):
            gain, row = slope[i], covariance[b, i]
            mean[b, i] += gain * surprise
            for j in range(size):
                row[j] -= gain * slope[j]


@summing_kernel
def _loaded_row(mean: Floats, covariance: Floats, loadings: Floats, ad: int, row: Floats) -> float:
    """Write the covariance of the visitor's payoff from `ad` with each weight; return its mean."""
    num_ads, expected = len(mean) // len(loadings), 0.0
    row[:] = 0.0
    for k, loading in enumerate(loadings):
        expected += loading * mean[k * num_ads + ad]
        source = covariance[k * num_ads + ad]
        for j in range(len(row)):
            row[j] += loading * source[j]
    return expected
