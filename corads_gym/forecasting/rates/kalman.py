"""Kalman filters for each ad's value, under several models of how it moves.

    x = level + transient + the market's level

A period's payoff also has the ad's and the market's noise. A level is a random walk, and a
transient is an AR(1) process, which fades. Each ad weighs the models by how well they predict it.
"""

import math
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import inlined, kernel
from corads_gym.model.links import expected_rate_and_slope, update

# What a filter holds for each ad. A `PRIOR_WEIGHT` is a mean's slope in the ad's prior mean.
LEVEL, TRANSIENT, LEVEL_VARIANCE, COVARIANCE, TRANSIENT_VARIANCE = range(5)
LEVEL_PRIOR_WEIGHT, TRANSIENT_PRIOR_WEIGHT, SCORE = range(5, 8)
_DEGREES = 10.0


class DriftModels(NamedTuple):
    """The variances of one period's moves.

    Attributes:
        models: A row for each model: the level's step, the transient's step, the share of a
            transient that lasts a period, and the noise.
        market: The step and the noise that all ads share.
    """

    models: Floats
    market: tuple[float, float]


class KalmanFilters:
    """K models of N ads in each of B episodes.

    Attributes:
        state: Shape (B, K, N, 8).
        market: The mean and variance of the market's level, and its average so far; (B, K, 3).
        started: Whether each ad has had traffic, shape (B, N). Until then, nothing in it moves.
    """

    def __init__(
        self, link: int, drift_models: DriftModels, mean: Floats, variance: Floats
    ) -> None:
        self.link, self.drift_models = link, drift_models
        _, transient, persistence, _ = drift_models.models.T
        self.state = np.zeros((1, len(transient), len(mean), 8))
        self.state[..., LEVEL], self.state[..., LEVEL_VARIANCE] = mean, variance
        self.state[..., TRANSIENT_VARIANCE] = (transient / (1 - persistence**2))[:, None]
        self.state[..., LEVEL_PRIOR_WEIGHT] = 1
        self.market = np.zeros((1, len(transient), 3))
        # The first period's shared noise cannot be told from the ads' levels.
        self.market[..., 1] = drift_models.market[1]
        self.started = np.zeros((1, len(mean)), dtype=np.bool_)
        self._periods = 0

    def repeat(self, count: int) -> None:
        """Go on in `count` episodes, from the one so far."""
        self.state = self.state.repeat(count, axis=0)
        self.market = self.market.repeat(count, axis=0)
        self.started = self.started.repeat(count, axis=0)

    def follow(self, events: Floats, trials: Floats) -> None:
        """Live through periods of counts, shape (periods, B, N). No trials is no news."""
        counts = np.ascontiguousarray(events), np.ascontiguousarray(trials)
        _follow(
            self.link,
            self.state,
            self.market,
            self.started,
            self.drift_models,
            self._periods,
            *counts,
        )
        self._periods += len(events)


@kernel
def _follow(
    link: int,
    state: Floats,
    market: Floats,
    started: Bools,
    drift_models: DriftModels,
    periods: int,
    events: Floats,
    trials: Floats,
) -> None:
    models, (market_step, market_noise) = drift_models
    for t in range(len(events)):
        for b in range(len(state)):
            for k in range(len(models)):
                ads, level, market_variance = state[b, k], market[b, k, 0], market[b, k, 1]
                noise, unknown = models[k, 3], market_variance + market_noise
                move, left, score = _market_move(
                    link, ads, started[b], level, noise, unknown, events[t, b], trials[t, b]
                )
                for i in range(len(ads)):
                    if trials[t, b, i] > 0:
                        # The prior is for the market as it has been on average.
                        ads[i, LEVEL] -= 0.0 if started[b, i] else market[b, k, 2]
                        _learn(link, ads, i, level + move, noise, events[t, b, i], trials[t, b, i])
                        ads[i, SCORE] += score * started[b, i]
                    if started[b, i] or trials[t, b, i] > 0:
                        _pass_time(ads, i, models[k, 0], models[k, 1], models[k, 2])
                kept = market_variance / unknown if unknown else 0.0
                market[b, k, 0] += kept * move
                market[b, k, 2] += (market[b, k, 0] - market[b, k, 2]) / (periods + t + 1)
                market[b, k, 1] += market_step - kept * kept * (unknown - left)
            started[b] |= trials[t, b] > 0


@inlined
def _market_move(
    link: int,
    ads: Floats,
    started: Bools,
    level: float,
    noise: float,
    unknown: float,
    events: Floats,
    trials: Floats,
) -> tuple[float, float, float]:
    """The mean and variance of the surprise that all ads share, and each ad's part of its cost."""
    if not unknown:
        return 0.0, 0.0, 0.0
    push, precision, count = 0.0, 1 / unknown, 0
    for i in range(len(ads)):
        if started[i] and trials[i] > 0:
            variance = _variance(ads, i) + noise
            mean = ads[i, LEVEL] + ads[i, TRANSIENT] + level
            rate, slope = expected_rate_and_slope(link, mean, variance)
            damping = 1 / (1 + variance * trials[i] * slope)
            weight = trials[i] * slope * damping
            # One ad's jump must not move the market.
            limit = 2.5 * math.sqrt(weight + weight * weight * unknown) + damping
            push += min(max((events[i] - trials[i] * rate) * damping, -limit), limit)
            precision, count = precision + weight, count + 1
    move = push / precision
    cost = math.log(precision * unknown) + move * move / unknown
    return move, 1 / precision, -0.5 * cost / max(count, 1)


@inlined
def _learn(
    link: int, ads: Floats, i: int, offset: float, noise: float, events: float, trials: float
) -> None:
    mean, variance = ads[i, LEVEL] + ads[i, TRANSIENT] + offset, _variance(ads, i) + noise + 1e-18
    after, left, surprise = update(link, mean, variance, events, trials)
    # Student's density, so that one odd period settles nothing.
    ads[i, SCORE] -= 0.5 * (
        math.log(variance / left) + (_DEGREES + 1) * math.log1p(surprise / _DEGREES)
    )
    level = (ads[i, LEVEL_VARIANCE] + ads[i, COVARIANCE]) / variance
    transient = (ads[i, TRANSIENT_VARIANCE] + ads[i, COVARIANCE]) / variance
    learnt = variance - left
    prior_weight = (ads[i, LEVEL_PRIOR_WEIGHT] + ads[i, TRANSIENT_PRIOR_WEIGHT]) * learnt / variance
    ads[i, LEVEL] += level * (after - mean)
    ads[i, TRANSIENT] += transient * (after - mean)
    ads[i, LEVEL_VARIANCE] -= level * level * learnt
    ads[i, COVARIANCE] -= level * transient * learnt
    ads[i, TRANSIENT_VARIANCE] -= transient * transient * learnt
    ads[i, LEVEL_PRIOR_WEIGHT] -= level * prior_weight
    ads[i, TRANSIENT_PRIOR_WEIGHT] -= transient * prior_weight


@inlined
def _pass_time(
    ads: Floats, i: int, level_step: float, transient_step: float, persistence: float
) -> None:
    ads[i, LEVEL_VARIANCE] += level_step
    ads[i, TRANSIENT_VARIANCE] = (
        ads[i, TRANSIENT_VARIANCE] * persistence * persistence + transient_step
    )
    ads[i, TRANSIENT] *= persistence
    ads[i, COVARIANCE] *= persistence
    ads[i, TRANSIENT_PRIOR_WEIGHT] *= persistence


@inlined
def _variance(ads: Floats, i: int) -> float:
    variance = ads[i, LEVEL_VARIANCE] + 2 * ads[i, COVARIANCE] + ads[i, TRANSIENT_VARIANCE]
    return max(float(variance), 0.0)
