"""What the golden oracle earns in a step, E[max μ]: the yardstick of regret."""

import math
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtri
from scipy.stats import norm, qmc

from corads_gym.arrays import Floats
from corads_gym.model.covariance import square_root
from corads_gym.model.knowledge_gradient import dominance_regions, expected_excess
from corads_gym.model.prior import Prior

_REPLICATES = 8


def expected_best_mean(prior: Prior) -> tuple[float, float]:
    """E[max μ], and an estimate of its error: by quadrature up to three ads, else by sampling."""
    mean, covariance = prior.mean, prior.covariance
    if prior.num_ads <= 3:
        return _by_quadrature(prior)
    root = square_root(covariance)
    # As many points as keep the work near a second.
    power = int(np.clip(math.log2(2**21 / prior.num_ads), 8, 17))
    estimates = []
    for replicate in range(_REPLICATES):
        points = qmc.Sobol(prior.num_ads, seed=replicate).random_base2(power)
        deviations = ndtri(points.clip(1e-12)) @ root.T
        estimates.append(np.mean((mean + deviations).max(1) + (mean - deviations).max(1)) / 2)
    return float(np.mean(estimates)), 3 * float(np.std(estimates, ddof=1)) / math.sqrt(_REPLICATES)


def _by_quadrature(prior: Prior) -> tuple[float, float]:
    """The gaps vary in two directions: the wider in closed form, the narrower numerically."""
    centring = np.eye(prior.num_ads) - 1 / prior.num_ads
    spreads, directions = np.linalg.eigh(centring @ prior.covariance @ centring)
    slopes = np.ascontiguousarray((directions * np.sqrt(spreads.clip(0))).T)
    best, wide = float(prior.mean.max()), slopes[-1]

    def given(shift: Floats) -> float:
        lines = prior.mean - best + shift
        bends = pairwise(dominance_regions(lines, wide))
        gains = ((wide[j] - wide[i]) * expected_excess(abs(z)) for (i, _, z), (j, _, _) in bends)
        return float(lines.max() + sum(gains))

    if prior.num_ads < 3:
        return best + given(np.zeros(prior.num_ads)), 0.0
    gain, error, *_ = quad(
        lambda z: given(slopes[-2] * z) * norm.pdf(z), -9, 9, epsabs=0, epsrel=1e-9, full_output=1
    )
    return best + gain, error
