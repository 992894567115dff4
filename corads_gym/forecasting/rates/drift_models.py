"""Choosing the models of how the ads move, by how well they predict the history."""

from itertools import product

import numpy as np
from scipy.special import logsumexp

from corads_gym.arrays import Floats
from corads_gym.forecasting.rates.counts import Counts
from corads_gym.forecasting.rates.kalman import SCORE, DriftModels, KalmanFilters
from corads_gym.forecasting.rates.likeness import Likeness

# Standard deviations on the link's scale, on which 0.1 is about a tenth of a rate.
_STEPS, _NOISES = (0.012, 0.03, 0.07, 0.16, 0.4), (0.0, 0.07, 0.17, 0.4)
_MARKET_STEPS, _MARKET_NOISES = (0.0, 0.025, 0.08), (0.0, 0.05, 0.15)
# The sizes of the level's and the transient's steps, and how much of a transient lasts a period.
_SHAPES = ((1.0, 0.0, 0.0), (0.7, 1.0, 0.5))
_TRUST = 0.8
"""Real surprises come in runs, so each counts for less than an independent one would."""
_PRIOR_ADS, _MARKET_COST = 0.7, 2.0
_MOST_TUNING_PAYOFFS, _MOST_WORK = 8000, 2_500_000


def fit_drift_models(counts: Counts, likeness: Likeness) -> tuple[DriftModels, Floats]:
    """The models that are worth running on all ads, and the log of each one's prior share."""
    if len(counts.events) == 1:
        return DriftModels(np.zeros((1, 4)), (0.0, 0.0)), np.zeros(1)
    shown = (counts.trials > 0).sum(axis=0)
    ads = np.random.default_rng(0).permutation(np.flatnonzero(shown))
    affordable = int((shown[ads].cumsum() <= _MOST_TUNING_PAYOFFS).sum())
    ads = ads[: max(affordable, 10)]

    def scores(models: Floats, market: tuple[float, float]) -> Floats:
        prior = likeness.mean[ads], likeness.own_variance[ads]
        filters = KalmanFilters(counts.scale.link, DriftModels(models, market), *prior)
        filters.follow(counts.events[:, None, ads], counts.trials[:, None, ads])
        return filters.state[0, :, :, SCORE].T

    def merit(market: tuple[float, float]) -> float:
        found = scores(_models(_STEPS[1::2], _NOISES[::2], _SHAPES[:1]), market)
        shares = _shares(found, np.full(found.shape[1], 1 / found.shape[1]))
        fit = logsumexp(found + np.log(shares), axis=1).sum()
        return float(fit - _MARKET_COST * np.count_nonzero(market))

    markets = [(step**2, noise**2) for step, noise in product(_MARKET_STEPS, _MARKET_NOISES)]
    market = max(markets, key=merit) if len(ads) > 1 else markets[0]
    models = _models(_STEPS, _NOISES, _SHAPES)
    # With little to go by, calm models count for more.
    calm = 1 / (np.sqrt(models[:, 0] + models[:, 1]) + 0.01) / (np.sqrt(models[:, 3]) + 0.1)
    shares = _shares(scores(models, market), calm / calm.sum())
    kept = np.argsort(-shares, kind="stable")[: max(_MOST_WORK // int(shown.sum()), 3)]
    return DriftModels(models[kept], market), np.log(shares[kept])


def model_weights(scores: Floats, log_shares: Floats) -> Floats:
    """Each ad's weight on each model, which run along the last axis."""
    evidence = _TRUST * scores + log_shares
    odds = np.exp(evidence - evidence.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def _models(
    steps: tuple[float, ...], noises: tuple[float, ...], shapes: tuple[tuple[float, ...], ...]
) -> Floats:
    moves = [((a * step) ** 2, (b * step) ** 2, c) for step, (a, b, c) in product(steps, shapes)]
    return np.array([(*move, noise**2) for move, noise in product([(0, 0, 0), *moves], noises)])


def _shares(scores: Floats, prior: Floats) -> Floats:
    """The share of the ads that follow each model, by expectation-maximisation."""
    odds, shares = np.exp(_TRUST * (scores - scores.max(axis=1, keepdims=True))), prior
    for _ in range(200):
        shares = shares * (odds.T @ (1 / (odds @ shares))) + _PRIOR_ADS * prior
        shares /= shares.sum()
    return shares
