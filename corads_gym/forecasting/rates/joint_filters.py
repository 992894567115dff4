"""Kalman filters for a few ads, with the whole covariance of their parts and the level.

There is a filter for each model of the ads' drift, and for each of the level's. The state is every
ad's part, then every ad's passing state, then the level. Arrays start with the axes (B, J, K), for
episodes, level models and drift models. J has length 1 until an ad runs alone, as only then do the
level models differ.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.rates.drift_models import DriftModels, LevelModels, LevelScores
from corads_gym.forecasting.rates.filters import (
    FREE_LEVEL,
    LEAST_NOISE,
    LEVEL_PERIODS,
    LevelCounts,
    Moments,
    Periods,
)
from corads_gym.forecasting.rates.measurement import (
    ANY_CHANGE,
    level_change,
    measure,
    rate_of,
    trial_variance,
    value_of,
)
from corads_gym.model.covariance import symmetric_root

# A period may hold one shock: its chance, its variance, and the Bayes factor from which it counts.
# Without that threshold, luck would blur the ads a little in every period.
_CALM_SHOCK, _LIVELY_SHOCK, _LEVEL_JUMP = (0.002, 1.0, 50.0), (0.01, 0.5, 1.0), (0.05, 0.3, 1.0)
_CALM = 0.002
"""Models with no more variance than this in a period are calm."""
_OWN_PART = 0.5
"""The share of a squared jump of the level that may be due to the one ad that saw it."""


class _Innovation(NamedTuple):
    """What a period shows. H picks the shown ads' values from the state, whose covariance is P.

    Attributes:
        whitening: The inverse root of the measurements' covariance.
        errors: The measurements less their means, whitened.
        links: H P, whitened.
    """

    whitening: Floats
    errors: Floats
    links: Floats


class JointFilters:
    """`Filters` that are exact, but for measuring counts as Gaussian and merging shocks."""

    def __init__(
        self,
        link: int,
        models: tuple[DriftModels, LevelModels],
        level: float,
        mean: Floats,
        covariance: Floats,
        level_variance: float = FREE_LEVEL,
    ) -> None:
        """The ads' prior `mean` is (B, N), and `covariance` (B, N, N).

        The first period has the `level` and `level_variance`, even if ads share it.
        """
        self._link, (self._models, self._levels) = link, models
        count, self._size = mean.shape
        shape, states = (count, 1, len(self._models.prior)), 2 * self._size + 1
        self._mean = np.zeros((*shape, states))
        self._covariance = np.zeros((*shape, states, states))
        self._mean[..., : self._size], self._mean[..., -1] = mean[:, None, None], level
        self._covariance[..., : self._size, : self._size] = covariance[:, None, None]
        self._covariance[..., -1, -1] = level_variance
        self._first_level_variance, self._has_learnt = level_variance, False
        self._scores = np.zeros(shape) + np.log(self._models.prior)
        self._level_scores = LevelScores(self._levels, count)
        self._started = np.zeros(mean.shape, np.bool_)
        self._was_shared = np.zeros(count, np.bool_)
        # Later periods revise the ads' parts, and so what earlier ones showed of the level.
        self._past_counts = np.zeros((0, 2))
        self._past_offsets, self._past_links = np.zeros((*shape, 0)), np.zeros((*shape, 0, states))

    def repeat(self, count: int) -> None:
        if count > 1:
            self._past_offsets = self._past_offsets[..., :0]
            self._past_links = self._past_links[..., :0, :]
        self._level_scores.repeat(count)
        for name in (*_BY_MODEL, "_started", "_was_shared"):
            setattr(self, name, getattr(self, name).repeat(count, axis=0))

    def introduce(self, ad: int, like: int, variance: float) -> None:
        for states in (self._mean, self._past_links, self._covariance, self._covariance.mT):
            states[..., ad] = states[..., like]
        self._covariance[..., ad, ad] += variance

    def follow(self, periods: Periods) -> None:
        for events, trials, offsets, shared in zip(*periods, strict=True):
            shown = trials > 0
            self._add_to_ads(self._models.start, shown & ~self._started)
            self._started |= shown
            ads = np.flatnonzero(shown.any(axis=0))
            counts = events[:, ads], trials[:, ads], offsets[:, ads]
            if len(ads):
                self._learn(ads, *counts, shared)
            if len(self._started) == 1:
                self._keep_for_level(ads, *(each[0] for each in counts))
            self._pass_time()

    def moments(self) -> Moments:
        size, weights, ones = self._size, self._weights(), np.ones(self._started.shape)
        mean = _average(weights, self._mean)
        values = self._mean[..., :size] + self._mean[..., -1:]
        between_models = (values - (mean[:, :size] + mean[:, -1:])[:, None, None]) ** 2
        own = self._covariance.diagonal(axis1=-2, axis2=-1)
        within = own[..., :size] + 2 * self._covariance[..., -1, :size] + own[..., -1:]
        by_drift, by_level = weights.sum(axis=1), self._level_weights(weights)
        return Moments(
            mean[:, :size],
            mean[:, -1:],
            _average(weights, within + between_models).clip(1e-24),
            (by_drift @ self._models.pace)[:, None] * ones,
            (by_drift @ self._models.noise)[:, None] * ones,
            (by_level @ (self._levels.step + self._levels.noise))[:, None] * ones,
        )

    def covariance(self, ads: Ints, stillness: float = 1.0) -> Floats:
        weights, deviations, covariances = self._components(ads, stillness)
        return np.asarray(
            np.tensordot(weights, covariances, 1) + deviations.T * weights @ deviations
        )

    def variance_about(self, weights: Floats, stillness: float = 1.0) -> Floats:
        covariance = self.covariance(np.arange(self._size), stillness)
        with_average = covariance @ weights
        return np.asarray(covariance.diagonal() - 2 * with_average + weights @ with_average).clip(0)

    def deviations(self, rng: np.random.Generator, ads: Ints, count: int) -> Floats:
        weights, centres, covariances = self._components(ads)
        # Each model has its exact share of the draws, and the normals do not rest on the weights.
        models = np.searchsorted(weights.cumsum()[:-1], (np.arange(count) + 0.5) / count)
        draws = rng.standard_normal((count, len(ads)))
        for model in np.unique(models):
            root = symmetric_root(covariances[model])
            draws[models == model] = centres[model] + draws[models == model] @ root
        return rng.permutation(draws)

    def level_counts(self) -> LevelCounts:
        events, trials = self._past_counts.T
        return LevelCounts(events, trials, _average(self._weights(), self._past_offsets)[0])

    def _weights(self) -> Floats:
        """The level's moves in shared periods weigh only its own models, and never the ads'."""
        scores = self._scores
        if scores.shape[1] > 1:
            scores = scores + self._level_scores.scores[:, :, None]
        return softmax(scores, axis=(1, 2))

    def _level_weights(self, weights: Floats) -> Floats:
        if weights.shape[1] > 1:
            return np.asarray(weights.sum(axis=2))
        return softmax(self._level_scores.scores, axis=1)

    def _components(self, ads: Ints, stillness: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """Each model's weight, mean less the mixture's, and covariance, about the average."""
        odds = self._weights()[0] * np.where(self._models.pace + self._models.noise, 1, stillness)
        weights, centring = odds.ravel() / odds.sum(), np.eye(len(ads)) - 1 / len(ads)
        means = self._mean[0][..., ads].reshape(len(weights), -1) @ centring
        covariances = self._covariance[0][..., ads[:, None], ads].reshape(-1, len(ads), len(ads))
        return weights, means - weights @ means, centring @ covariances @ centring

    def _learn(
        self, ads: Ints, events: Floats, trials: Floats, offsets: Floats, shared: Bools
    ) -> None:
        alone = trials.any(axis=1) & ~shared
        if alone.any() and self._scores.shape[1] < len(self._levels.prior):
            for name in _BY_MODEL:
                setattr(self, name, getattr(self, name).repeat(len(self._levels.prior), axis=1))
        weights = self._weights()
        measured, precision = self._measure(weights, ads, events, trials, offsets, shared)
        freed, day_noise = self._let_level_move(ads, shared, alone)
        found = self._innovation(ads, measured, precision, day_noise)
        self._score_level_models(weights, found, freed, shared)
        self._condition(ads, found, alone)
        self._has_learnt = True
        self._was_shared = np.where(shared | alone, shared, self._was_shared)

    def _measure(
        self,
        weights: Floats,
        ads: Ints,
        events: Floats,
        trials: Floats,
        offsets: Floats,
        shared: Bools,
    ) -> tuple[Floats, Floats]:
        """All models get the same measurements, so that their scores compare."""
        link, state = self._link, _average(weights, self._mean)
        values = state[:, ads] + state[:, -1:] + offsets
        is_free = self._has_learnt or self._first_level_variance >= FREE_LEVEL
        steps = (ANY_CHANGE, ANY_CHANGE) if is_free else (self._first_level_variance,)
        for prior_variance in steps if shared.any() else ():
            expected = (trials * rate_of(link, values)).sum(axis=1)
            total = trials.sum(axis=1) + 1e-300
            change = level_change(link, events.sum(axis=1), expected, total, prior_variance)
            values = values + np.where(shared, change, 0.0)[:, None]
        covariance = _average(weights, self._covariance[..., ads[:, None], ads])
        shares = trials / trials.sum(axis=1, keepdims=True).clip(1e-300)
        with_average = (covariance @ shares[:, :, None])[:, :, 0]
        own = covariance.diagonal(axis1=1, axis2=2)
        beside_others = own - 2 * with_average + (shares * with_average).sum(axis=1, keepdims=True)
        with_level = _average(weights, self._covariance[..., -1, :])
        by_itself = own + 2 * with_level[:, ads] + with_level[:, -1:]
        variance = np.where(shared[:, None], beside_others, by_itself).clip(0)
        noise = weights.sum(axis=1) @ self._models.noise
        measured, precision = measure(link, values, variance + noise[:, None], events, trials)
        return np.where(trials > 0, measured - offsets, 0.0), precision

    def _let_level_move(self, ads: Ints, shared: Bools, alone: Bools) -> tuple[Floats, Floats]:
        """Returns the variance that set the level free, and that of its passing move."""
        variance = self._covariance[..., -1, -1]
        # The ads' average and the level can only be seen as a sum, so it is the sum that is freed.
        of_ads = self._covariance[..., ads[:, None], ads].mean(axis=(-2, -1))
        of_sum = variance + 2 * self._covariance[..., -1, ads].mean(axis=-1) + of_ads
        freed = self._has_learnt * shared[:, None, None] * (FREE_LEVEL - of_sum).clip(0)
        variance += freed
        if not alone.any():
            return freed, np.zeros((1, 1, 1))
        step, noise, _ = self._levels
        # A shared period's passing move went into the level, and leaves it now.
        variance += (alone[:, None] * (step + self._was_shared[:, None] * noise))[:, :, None]
        return freed, (alone[:, None] * noise)[:, :, None]

    def _innovation(
        self, ads: Ints, measured: Floats, precision: Floats, day_noise: Floats
    ) -> _Innovation:
        shown = (precision > 0)[:, None, None]
        links = self._covariance[..., ads, :] + self._covariance[..., -1:, :]
        spread = links[..., ads] + links[..., -1:] + day_noise[..., None, None]
        spread *= shown[..., None] & shown[..., None, :]
        sampling = np.divide(1, precision, out=np.ones(precision.shape), where=precision > 0)
        own = sampling[:, None, None] + self._models.noise[:, None] + LEAST_NOISE
        spread += own[..., None] * np.eye(len(ads))
        lower = np.linalg.cholesky(spread)
        self._scores -= np.log(lower.diagonal(axis1=-2, axis2=-1) ** shown).sum(axis=-1)
        whitening = np.linalg.inv(lower) * shown[..., None, :]
        errors = measured[:, None, None] - self._mean[..., ads] - self._mean[..., -1:]
        return _Innovation(whitening, _times(whitening, errors), whitening @ links)

    def _score_level_models(
        self, weights: Floats, found: _Innovation, freed: Floats, shared: Bools
    ) -> None:
        if shared.any() and self._has_learnt:
            together = found.whitening.sum(axis=-1)
            variance = 1 / (together**2).sum(axis=-1).clip(1e-12)
            move = variance * (together * found.errors).sum(axis=-1)
            sampling = _average(weights, variance - freed).clip(LEAST_NOISE)
            self._level_scores.add(_average(weights, move), sampling, shared)

    def _condition(self, ads: Ints, found: _Innovation, alone: Bools) -> None:
        """Kalman's update, and then the mean and covariance of a mixture over the shocks."""
        whitening, errors, links = found
        # Each column is how one shock would show: an ad's that lasts or passes, then the level's.
        signs = np.concatenate([whitening, whitening, whitening.sum(axis=-1, keepdims=True)], -1)
        chances, sizes, unknown, evidence = _shocks(signs, errors, alone, self._models)
        self._scores += evidence - (errors**2).sum(axis=-1) / 2
        moves = -links.mT @ signs
        moves[..., ads, np.arange(len(ads))] += 1
        moves[..., -1, -1] += 1
        shift = _times(moves, chances * sizes)
        self._mean += _times(links.mT, errors) + shift
        spread = moves * np.sqrt(chances * (sizes**2 + unknown))[..., None, :]
        if alone.any():
            self._doubt_the_jump(ads, whitening, chances[..., -1] * sizes[..., -1] ** 2)
        lost = np.concatenate([links, shift[..., None, :]], axis=-2)
        self._covariance += spread @ spread.mT - lost.mT @ lost

        past = (self._past_links[..., ads] + self._past_links[..., -1:]) @ whitening.mT
        self._past_offsets += _times(past, errors - _times(signs, chances * sizes))
        self._past_links -= past @ links

    def _doubt_the_jump(self, ads: Ints, whitening: Floats, squares: Floats) -> None:
        """A jump of the level that one ad saw alone may have been its own, until another runs."""
        information = (whitening**2).sum(axis=-2)
        trade = np.zeros(self._mean.shape)
        trade[..., ads] = information / information.sum(-1, keepdims=True).clip(1e-300)
        trade[..., -1] = -1
        self._covariance += (
            (_OWN_PART * squares)[..., None, None] * trade[..., None] * trade[..., None, :]
        )

    def _keep_for_level(self, ads: Ints, events: Floats, trials: Floats, offsets: Floats) -> None:
        link, weights = self._link, self._weights()
        state, noise = _average(weights, self._mean)[0], weights[0].sum(axis=0) @ self._models.noise
        rates = rate_of(link, state[ads] + state[-1] + offsets)
        information = trials * trial_variance(link, rates)
        thinning = 1 / (1 + noise * information)
        total, shares = thinning @ trials, thinning * information
        shares /= shares.sum() or 1
        offset = value_of(link, thinning @ (trials * rates) / total) - state[-1] if total else 0.0
        by_model = offset + (self._mean[..., ads] - state[ads]) @ shares
        links = self._covariance[..., ads] @ shares
        kept = slice(1 - LEVEL_PERIODS, None)
        self._past_counts = np.vstack([self._past_counts[kept], [thinning @ events, total]])
        self._past_offsets = np.concatenate(
            [self._past_offsets[..., kept], by_model[..., None]], -1
        )
        self._past_links = np.concatenate([self._past_links[..., kept, :], links[..., None, :]], -2)

    def _pass_time(self) -> None:
        parts, passing = slice(self._size), slice(self._size, -1)
        carry, lasts = self._models.carry[:, None, None], self._models.lasts[:, None, None]
        rows = self._mean[..., None, :], self._past_links, self._covariance, self._covariance.mT
        for states in rows:
            states[..., parts] += carry * states[..., passing]
            states[..., passing] *= lasts
        self._add_to_ads(self._models.shocks, self._started)

    def _add_to_ads(self, moments: Floats, ads: Bools) -> None:
        if ads.any():
            part, passing = np.arange(self._size), np.arange(self._size, 2 * self._size)
            rows, columns = np.r_[part, part, passing, passing], np.r_[part, passing, part, passing]
            added = moments[[0, 1, 1, 2]].T.repeat(self._size, axis=1)
            self._covariance[..., rows, columns] += added * np.tile(ads, 4)[:, None, None]


_BY_MODEL = ("_mean", "_covariance", "_scores", "_past_offsets", "_past_links")


def _shocks(
    signs: Floats, errors: Floats, alone: Bools, models: DriftModels
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each shock's chance, its size and that size's variance; and what all add to the score."""
    kinds = np.where((models.noise + models.shocks[0] > _CALM)[:, None], _LIVELY_SHOCK, _CALM_SHOCK)
    table = np.repeat(kinds[:, None], signs.shape[-1], axis=1)
    table[:, -1] = _LEVEL_JUMP
    hazards, variances, thresholds = np.moveaxis(table, 2, 0)
    unknown = 1 / (1 / variances + (signs**2).sum(axis=-2))
    sizes = unknown * _times(signs.mT, errors)
    log_factors = (sizes**2 / unknown + np.log(unknown / variances)) / 2
    log_factors[..., -1] *= alone[:, None, None]
    top = log_factors.max(axis=-1, keepdims=True).clip(0)
    odds = hazards * (np.exp(log_factors - top) - thresholds * np.exp(-top)).clip(0)
    total = np.exp(-top) + odds.sum(axis=-1, keepdims=True)
    return odds / total, sizes, unknown, (top + np.log(total))[..., 0]


def _average(weights: Floats, values: Floats) -> Floats:
    """Over the models, which leaves the axes (B, …)."""
    return np.asarray(np.einsum("bjk,bjk...->b...", weights, values))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
