"""Kalman filters for many ads, each with its own weights on the models of drift.

Many ads pin a period's level down, so each is filtered apart, against the level that the others
show. What like ads share comes from the prior's factors.
"""

import math
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import callable_from_kernels, inlined, kernel, summing_kernel
from corads_gym.forecasting.rates import measurement
from corads_gym.forecasting.rates.drift_models import DriftModels, LevelModels, LevelScores
from corads_gym.forecasting.rates.filters import (
    FREE_LEVEL,
    LEAST_NOISE,
    LEVEL_PERIODS,
    LevelCounts,
    Moments,
    Periods,
)
from corads_gym.forecasting.rates.likeness import Likeness
from corads_gym.forecasting.rates.measurement import (
    ANY_CHANGE,
    level_change,
    measure,
    rate_of,
    trial_variance,
    value_of,
)

callable_from_kernels(measurement)

# An ad's rows, with a column for each model. A `PRIOR_WEIGHT` is a mean's slope in the prior mean.
_PART, _PASSING, _VARIANCE, _COVARIANCE, _PASSING_VARIANCE = range(5)
_PRIOR_WEIGHT, _PASSING_PRIOR_WEIGHT, _LIKELIHOOD = range(5, 8)
# What is kept of each period: `LevelCounts`, the level's move with its variance, and a score.
_MOVE, _MOVE_VARIANCE, _SCORE = range(3, 6)
_SWITCHING = 0.002
"""The chance in each period that an ad starts to follow another model."""
_PRIOR_ADS = 2.0
"""The models' prior weights count as much as this many ads."""
_SETTLING_STEPS = 50
_OUTLYING = 4.0
"""An ad whose squared z-score is far past this says little of the level."""


class _State(NamedTuple):
    """Of B episodes.

    Attributes:
        ads: Shape (B, N, 8, K).
        shares: The share of the ads that follow each model, shape (B, K).
        level: Its mean and variance, and the variances of its step and its noise; shape (B, 4).
        started: Whether each ad has had traffic, shape (B, N). Until then, nothing in it moves.
    """

    ads: Floats
    shares: Floats
    level: Floats
    started: Bools


class SeparateFilters:
    """`Filters` whose cost grows only in step with the ads."""

    _state: _State

    def __init__(
        self, link: int, models: tuple[DriftModels, LevelModels], prior: Likeness, history: Periods
    ) -> None:
        """The `history` chooses the level's model. It is still to be followed."""
        self._link, (drift, levels), self._prior = link, models, prior
        self._models = drift.coarse()
        self._shared_variance = prior.posterior.shared_variance()
        self._levels, self._past = levels, np.zeros((0, 6))
        self._has_level_model = False
        self._start(np.zeros((1, 2)))
        if (history.trials.any(axis=2) & ~history.shared).any():
            self._start(np.column_stack([levels.step, levels.noise]))
            count = len(levels.prior)
            kept = self._run(history.changed(lambda each: each.repeat(count, axis=1)))
            self._choose_level_model(kept[:, 0], kept[:, :, _SCORE].sum(axis=0))
            self._start(self._state.level[:1, 2:])

    def follow(self, periods: Periods) -> None:
        if not self._has_level_model and (periods.trials.any(axis=2) & ~periods.shared).any():
            self._choose_level_model(self._past, np.zeros(len(self._levels.prior)))
        self._past = np.vstack([self._past, self._run(periods)[:, 0]])[-LEVEL_PERIODS:]
        if len(periods.shared) > 1:
            self._settle_shares()

    def repeat(self, count: int) -> None:
        self._state = _State._make(each.repeat(count, axis=0) for each in self._state)

    def introduce(self, ad: int, like: int, variance: float) -> None:
        ads, copied = self._state.ads, [_PART, _VARIANCE, _PRIOR_WEIGHT]
        ads[:, ad, copied] = ads[:, like, copied]
        ads[:, ad, _VARIANCE] += variance

    def moments(self) -> Moments:
        weights, mean, own, prior_weight = self._mixture()
        level = self._state.level
        variance = own + prior_weight**2 * self._shared_variance + level[:, 1:2]
        level_noise = level[:, 2:].sum(axis=1, keepdims=True) * np.ones(mean.shape)
        drift, noise = weights @ self._models.pace, weights @ self._models.noise
        return Moments(mean, level[:, :1].copy(), variance, drift, noise, level_noise)

    def covariance(self, ads: Ints) -> Floats:
        own, root = self._own_and_root(ads)
        return np.asarray(root @ root.T + np.diag(own))

    def variance_about(self, weights: Floats, stillness: float = 1.0) -> Floats:
        _, _, (own, *_), (prior_weight, *_) = self._mixture()
        alike = prior_weight * self._prior.posterior.shared_product(prior_weight * weights)
        with_average = own * weights + alike
        variance = own + prior_weight**2 * self._shared_variance
        return np.asarray(variance - 2 * with_average + weights @ with_average).clip(0)

    def deviations(self, rng: np.random.Generator, ads: Ints, count: int) -> Floats:
        own, root = self._own_and_root(ads)
        alike = rng.standard_normal((count, root.shape[1]), np.float32) @ root.T.astype(np.float32)
        return np.asarray(alike + np.sqrt(own) * rng.standard_normal((count, len(ads)), np.float32))

    def level_counts(self) -> LevelCounts:
        return LevelCounts(*self._past[:, :_MOVE].T)

    def _start(self, level_moves: Floats) -> None:
        count, prior = len(level_moves), self._prior
        ads = np.zeros((count, len(prior.mean), 8, len(self._models.prior)))
        ads[:, :, _PART], ads[:, :, _VARIANCE] = prior.mean[:, None], prior.own_variance[:, None]
        ads[:, :, [_PRIOR_WEIGHT, _LIKELIHOOD]] = 1
        level = np.column_stack([np.full(count, prior.level), np.zeros(count), level_moves])
        shares, started = np.tile(self._models.prior, (count, 1)), np.zeros(ads.shape[:2], np.bool_)
        self._state = _State(ads, shares, level, started)

    def _run(self, periods: Periods) -> Floats:
        kept = np.zeros((*periods.shared.shape, 6))
        arrays = periods.changed(lambda each: np.require(each, requirements=["C", "W"]))
        _follow(self._link, self._state, self._models, arrays, kept)
        return kept

    def _settle_shares(self) -> None:
        """Finish the expectation-maximisation, of which each period takes only one step."""
        for ads, shares, started in zip(
            self._state.ads, self._state.shares, self._state.started, strict=True
        ):
            likelihoods = ads[started, _LIKELIHOOD]
            for _ in range(_SETTLING_STEPS):
                tally = (
                    shares * (1 / (likelihoods @ shares) @ likelihoods)
                    + _PRIOR_ADS * self._models.prior
                )
                shares[:] = tally / tally.sum()

    def _choose_level_model(self, past: Floats, scores: Floats) -> None:
        found = LevelScores(self._levels, 1)
        for period in past[past[:, _MOVE_VARIANCE] > 0]:
            found.add(period[[_MOVE]], period[[_MOVE_VARIANCE]], np.ones(1, np.bool_))
        best = (found.scores[0] + scores).argmax()
        self._state.level[:, 2:] = self._levels.step[best], self._levels.noise[best]
        # The last shared period's passing move went into the level.
        self._state.level[:, 1] += self._levels.noise[best]
        self._has_level_model = True

    def _mixture(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each ad's weights on the models; and its mean, own variance and prior weight (B, N)."""
        rows = np.moveaxis(self._state.ads, 2, 0)
        weights = rows[_LIKELIHOOD] * self._state.shares[:, None]
        weights /= weights.sum(axis=2, keepdims=True)
        mean, prior_weight = ((weights * rows[row]).sum(axis=2) for row in (_PART, _PRIOR_WEIGHT))
        own = (weights * (rows[_VARIANCE] + (rows[_PART] - mean[:, :, None]) ** 2)).sum(axis=2)
        return weights, mean, own.clip(1e-24), prior_weight

    def _own_and_root(self, ads: Ints) -> tuple[Floats, Floats]:
        _, _, own, prior_weight = self._mixture()
        return own[0, ads], prior_weight[0, ads, None] * self._prior.posterior.shared_root(ads)


@kernel
def _follow(link: int, state: _State, models: DriftModels, periods: Periods, kept: Floats) -> None:
    for t in range(len(kept)):
        for b in range(len(state.ads)):
            ads, shares, started = state.ads[b], state.shares[b], state.started[b]
            shown = np.flatnonzero(periods.trials[t, b] > 0)
            values, variances = np.empty(len(shown)), np.empty(len(shown))
            for place, ad in enumerate(shown):
                if not started[ad]:
                    _add_moments(ads[ad], models.start)
                    started[ad] = True
                mean, variances[place] = _predict(ads[ad], shares, models.noise)
                values[place] = mean + periods.offsets[t, b, ad]
            if len(shown):
                counts = periods.events[t, b][shown], periods.trials[t, b][shown]
                errors, noise = _compare(
                    link,
                    values,
                    variances,
                    *counts,
                    state.level[b],
                    periods.shared[t, b],
                    kept[t, b],
                )
                # A step of expectation-maximisation, as large as the part of the ads that it sees.
                pace = len(shown) / started.sum()
                tally = pace * _PRIOR_ADS * models.prior
                for place, ad in enumerate(shown):
                    measured = values[place] - periods.offsets[t, b, ad] + errors[place]
                    _learn(ads[ad], shares, models.noise, measured, noise[place], tally)
                # An ad that runs alone would be counted again and again.
                shares += periods.shared[t, b] * pace * (tally / tally.sum() - shares)
            for ad in np.flatnonzero(started):
                _pass_time(ads[ad], models)


@kernel
def _compare(
    link: int,
    values: Floats,
    variances: Floats,
    events: Floats,
    trials: Floats,
    level: Floats,
    is_shared: bool,
    kept: Floats,
) -> tuple[Floats, Floats]:
    """Each ad's error against the level that the others show, and its variance.

    It also updates `level`, and fills `kept`.
    """
    count, guess = len(values), level[0]
    errors, sampling, weights = np.empty(count), np.empty(count), np.empty(count)
    for _ in range(3):
        seen = expected = total = 0.0
        for i in range(count):
            rate = rate_of(link, values[i] + guess)
            thinning = 1 / (1 + variances[i] * trials[i] * trial_variance(link, rate))
            seen += thinning * events[i]
            expected, total = expected + thinning * trials[i] * rate, total + thinning * trials[i]
        offset = value_of(link, expected / total) - guess
        guess += level_change(link, seen, expected, total, ANY_CHANGE) if is_shared else 0.0
    before = FREE_LEVEL if is_shared else level[1] + level[2] + level[3] + 1e-12
    for i in range(count):
        variance = variances[i] + (0.0 if is_shared else before)
        measured, precision = measure(link, values[i] + guess, variance, events[i], trials[i])
        errors[i], sampling[i] = measured - values[i] - level[0], 1 / precision + LEAST_NOISE

    move, precision = guess - level[0], 1 / before
    for _ in range(4):
        pull, precision = 0.0, 1 / before
        for i in range(count):
            spread = variances[i] + sampling[i]
            # A thin ad's error is skewed, so only a thick one's can be called outlying.
            excess = (errors[i] - move) ** 2 * variances[i] / spread / _OUTLYING - spread
            weights[i] = 1 / (spread + max(excess, 0.0))
            pull, precision = pull + weights[i] * errors[i], precision + weights[i]
        move = pull / precision
    if is_shared:
        kept[_MOVE], kept[_MOVE_VARIANCE] = move, level[1] + 1 / precision if level[1] else 0.0
        offset = value_of(link, seen / total) - level[0] - move if seen > 30 else offset
        level[0], level[1] = level[0] + move, 1 / precision + level[3]
    else:
        spread = (variances + sampling).min() + before
        surprise = errors[(variances + sampling).argmin()] ** 2 / spread
        kept[_SCORE] = -math.log(spread) / 2 - 4 * math.log1p(surprise / 7)
        lasting = 1 - level[3] / before
        level[0] += lasting * move
        level[1] += level[2] - lasting**2 * (before - 1 / precision)
    kept[0], kept[1], kept[2] = seen, total, offset
    for i in range(count):
        others = max(precision - weights[i], 1 / before)
        errors[i] -= (pull - weights[i] * errors[i]) / others
        sampling[i] += 1 / others
    return errors, sampling


@summing_kernel
def _predict(ad: Floats, shares: Floats, noise: Floats) -> tuple[float, float]:
    """The mean and variance of the ad's part in this period, over the models."""
    total = mean = square = 0.0
    for k in range(len(shares)):
        weight = shares[k] * ad[_LIKELIHOOD, k]
        total, mean = total + weight, mean + weight * ad[_PART, k]
        square += weight * (ad[_PART, k] ** 2 + ad[_VARIANCE, k] + noise[k])
    return mean / total, max(square / total - (mean / total) ** 2, 1e-12)


@summing_kernel
def _learn(
    ad: Floats, shares: Floats, noise: Floats, measured: float, sampling: float, tally: Floats
) -> None:
    """Condition each model on the measurement, and add the ad's weights on them to `tally`."""
    total = 1e-300
    for k in range(len(shares)):
        inverse, error = 1 / (ad[_VARIANCE, k] + noise[k] + sampling), measured - ad[_PART, k]
        # Student's density with 15 degrees of freedom, so that one odd period settles nothing.
        ad[_LIKELIHOOD, k] *= math.sqrt(inverse) / (1 + error * error * inverse / 15) ** 8
        total += shares[k] * ad[_LIKELIHOOD, k]
        gain, passing_gain = ad[_VARIANCE, k] * inverse, ad[_COVARIANCE, k] * inverse
        ad[_PART, k] += gain * error
        ad[_PASSING, k] += passing_gain * error
        ad[_PASSING_VARIANCE, k] -= passing_gain * ad[_COVARIANCE, k]
        ad[_PASSING_PRIOR_WEIGHT, k] -= passing_gain * ad[_PRIOR_WEIGHT, k]
        ad[_VARIANCE, k] *= 1 - gain
        ad[_COVARIANCE, k] *= 1 - gain
        ad[_PRIOR_WEIGHT, k] *= 1 - gain
    _switch_models(ad, shares, total)
    for k in range(len(shares)):
        tally[k] += shares[k] * ad[_LIKELIHOOD, k]


@summing_kernel
def _switch_models(ad: Floats, shares: Floats, total: float) -> None:
    """Let the ad start on another model from where it stands, so that it calms down after a jump.

    These are interacting multiple models. `total` is the likelihood, averaged over the `shares`.
    """
    mean = square = 0.0
    for k in range(len(shares)):
        weight = shares[k] * ad[_LIKELIHOOD, k] / total
        mean += weight * ad[_PART, k]
        square += weight * (ad[_PART, k] ** 2 + ad[_VARIANCE, k])
    variance, scale = max(square - mean * mean, 0.0), (1 - _SWITCHING) / total
    for k in range(len(shares)):
        ad[_LIKELIHOOD, k] = _SWITCHING + scale * ad[_LIKELIHOOD, k]
        arrived, gap = _SWITCHING / ad[_LIKELIHOOD, k], mean - ad[_PART, k]
        ad[_PART, k] += arrived * gap
        ad[_VARIANCE, k] += arrived * (variance - ad[_VARIANCE, k] + (1 - arrived) * gap * gap)
        ad[_PASSING, k] *= 1 - arrived
        ad[_COVARIANCE, k] *= 1 - arrived


@inlined
def _pass_time(ad: Floats, models: DriftModels) -> None:
    for k in range(ad.shape[1]):
        carry, lasts = models.carry[k], models.lasts[k]
        carried = ad[_COVARIANCE, k] + carry * ad[_PASSING_VARIANCE, k]
        ad[_VARIANCE, k] += carry * (ad[_COVARIANCE, k] + carried)
        ad[_COVARIANCE, k] = lasts * carried
        ad[_PASSING_VARIANCE, k] *= lasts * lasts
        ad[_PART, k] += carry * ad[_PASSING, k]
        ad[_PRIOR_WEIGHT, k] += carry * ad[_PASSING_PRIOR_WEIGHT, k]
        ad[_PASSING, k] *= lasts
        ad[_PASSING_PRIOR_WEIGHT, k] *= lasts
    _add_moments(ad, models.shocks)


@inlined
def _add_moments(ad: Floats, moments: Floats) -> None:
    for row in range(3):
        for k in range(ad.shape[1]):
            ad[_VARIANCE + row, k] += moments[row, k]
