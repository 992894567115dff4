"""A correlated belief about the ads' log-odds, and what a round of clicks teaches it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.model.belief import Belief
from corads_gym.model.links import LOGIT, update


def round_noise(log_odds: Floats, traffic: Floats | Ints) -> Floats:
    """The variance with which so many impressions measure these log-odds."""
    rates = expit(log_odds.clip(-25, 25))
    return np.asarray(1 / (rates * (1 - rates) * traffic))


def condition_on_clicks(belief: Belief, impressions: ArrayLike, clicks: ArrayLike) -> None:
    """Learn each ad's `impressions` and `clicks`, both of the belief's shape (B, N)."""
    counts = (np.ascontiguousarray(each, dtype=np.float64) for each in (impressions, clicks))
    _condition(belief.mean, belief.covariance, *counts)


@kernel
def _condition(mean: Floats, covariance: Floats, impressions: Floats, clicks: Floats) -> None:
    """One ad's moments are matched at a time, and the others follow by regression on it."""
    count, num_ads = mean.shape
    slopes = np.empty(num_ads)
    for b in range(count):
        for s in range(num_ads):
            before, variance = mean[b, s], covariance[b, s, s]
            if impressions[b, s] <= 0 or variance <= 1e-14:
                continue
            after, left, _ = update(LOGIT, before, variance, clicks[b, s], impressions[b, s])
            for i in range(num_ads):
                slopes[i] = covariance[b, s, i] / variance
                mean[b, i] += slopes[i] * (after - before)
            for i in range(num_ads):
                learnt = slopes[i] * (variance - left)
                for j in range(num_ads):
                    covariance[b, i, j] -= learnt * slopes[j]
                covariance[b, i, i] = max(covariance[b, i, i], 0.0)
