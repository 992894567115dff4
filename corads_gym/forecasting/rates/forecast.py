"""The forecast from counts: a prior from likeness, then each ad's own filters."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.forecast import (
    USEFUL_STEPS,
    PlanningBelief,
    bonus_widths,
    mean_update_spread,
)
from corads_gym.forecasting.rates import kalman
from corads_gym.forecasting.rates.attributes import feature_groups
from corads_gym.forecasting.rates.counts import as_counts
from corads_gym.forecasting.rates.drift_models import fit_drift_models, model_weights
from corads_gym.forecasting.rates.likeness import fit_likeness
from corads_gym.model import links
from corads_gym.model.belief import NO_AD
from corads_gym.model.prior import PriorBatch
from corads_gym.table import PayoffTable

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 20_000, 400, 4_000_000
_MOST_PLANNED = 150
_REACH = 3.7
"""Ads that are this many standard deviations behind are taken never to be best."""


class Moments(NamedTuple):
    """The belief about x, the value on the link's scale. All have shape (B, N).

    Attributes:
        own: The variance that is each ad's alone.
        prior_weight: How far x follows the part of its prior mean that like ads share.
        market: The variance of the market's level, which all ads share.
        drift: The variance of a period's lasting move.
        noise: The variance of a period's passing move.
    """

    mean: Floats
    own: Floats
    prior_weight: Floats
    market: Floats
    drift: Floats
    noise: Floats


class RateForecast:
    """A `Forecast` of payoffs per impression. An estimate is the belief's median."""

    def __init__(self, table: PayoffTable, episodes: int = 1, *, correlation: bool = True) -> None:
        counts = as_counts(table)
        self.scale, self.notes = counts.scale, counts.notes
        self._sign = -1.0 if table.minimise else 1.0
        self.usual_impressions = counts.usual_impressions
        self.usual_traffic = counts.usual_traffic
        groups = feature_groups(table.attributes) if correlation else []
        totals = counts.events.sum(axis=0), counts.trials.sum(axis=0)
        self.prior = fit_likeness(self.scale.link, *totals, groups)
        self.likeness = dict.fromkeys(table.attributes, 0.0) | self.prior.weights
        drift_models, self._log_shares = fit_drift_models(counts, self.prior)
        if not correlation:
            drift_models = drift_models._replace(market=(0.0, 0.0))
        self._filters = kalman.KalmanFilters(
            self.scale.link, drift_models, self.prior.mean, self.prior.own_variance
        )
        self._filters.follow(counts.events[:, None], counts.trials[:, None])
        self._filters.repeat(episodes)
        self._shared = self.prior.posterior.shared_variance()
        self._amounts, self._impressions = np.zeros((2, episodes, len(table.ads)))

    def learn(self, ads: Ints, payoffs: Floats, impressions: Floats | None = None) -> None:
        rows = np.flatnonzero(ads != NO_AD)
        shown = self.usual_impressions if impressions is None else impressions[rows]
        self._amounts[rows, ads[rows]] += self._sign * payoffs[rows] * shown
        self._impressions[rows, ads[rows]] += shown

    def advance(self) -> None:
        rates = self._amounts / self._impressions.clip(1e-300)
        self._filters.follow(*self.scale.counts(rates[None], self._impressions[None]))
        self._amounts[:] = self._impressions[:] = 0.0
        vars(self).pop("moments", None)

    def introduce(self, ad: int, like: int | None, variance: float) -> None:
        if like is not None:
            state, started = self._filters.state, self._filters.started
            state[:, :, ad], started[:, ad] = state[:, :, like], started[:, like]
            state[:, :, ad, kalman.LEVEL_VARIANCE] += variance * self.prior.own_variance[ad]
            vars(self).pop("moments", None)

    @cached_property
    def moments(self) -> Moments:
        models, (market_step, market_noise) = self._filters.drift_models
        part = np.moveaxis(self._filters.state, (3, 1), (0, 3))
        level, market_variance, average = self._filters.market.transpose(2, 0, 1)[:, :, None]
        level = level - average * ~self._filters.started[:, :, None]
        weights = model_weights(part[kalman.SCORE], self._log_shares)
        noise = models[:, 3] + market_noise
        means = part[kalman.LEVEL] + part[kalman.TRANSIENT] + level
        if self.scale.link != links.IDENTITY:
            # Noise on the log scale raises the expected rate above the typical one.
            is_logit = self.scale.link == links.LOGIT
            curvature = 1 - 2 * links.rate(links.LOGIT, means) * is_logit
            means += noise / 2 * curvature
        mean = (weights * means).sum(axis=2)
        own = (
            part[kalman.LEVEL_VARIANCE]
            + 2 * part[kalman.COVARIANCE]
            + part[kalman.TRANSIENT_VARIANCE]
        )
        prior_weight = part[kalman.LEVEL_PRIOR_WEIGHT] + part[kalman.TRANSIENT_PRIOR_WEIGHT]
        between_models = (means - mean[:, :, None]) ** 2
        from_prior = prior_weight**2 * self.prior.extra_variance[:, None]
        drift = models[:, 0] + models[:, 1] + market_step
        each = (
            own.clip(0) + between_models + from_prior,
            prior_weight,
            market_variance,
            drift,
            noise,
        )
        return Moments(mean, *((weights * values).sum(axis=2) for values in each))

    @property
    def variance(self) -> Floats:
        """Of x, shape (B, N)."""
        return self.moments.own + self.moments.prior_weight**2 * self._shared + self.moments.market

    def covariance(self, ads: Ints) -> Floats:
        """Of these ads' x in the first episode."""
        root = self._shared_root(ads)
        return np.asarray(root @ root.T + np.diag(self.moments.own[0, ads]))

    def drift_covariance(self) -> Floats:
        """Of a period's lasting move in x, shape (N, N)."""
        shared = self._filters.drift_models.market[0]
        return np.asarray(np.diag((self.moments.drift[0] - shared).clip(0)) + shared)

    def period_noise(self, impressions: float) -> Floats:
        """The variance with which a period of so many impressions measures x, shape (B, N)."""
        slopes = links.slope(self.scale.link, self.moments.mean)
        sampling = self.scale.dispersion / (impressions * slopes).clip(1e-300)
        return np.asarray(self.moments.noise + sampling)

    def estimates(self) -> Floats:
        return self._payoffs(self._means)

    def optimistic_scores(self, steps_left: int, exploration: float) -> Floats:
        noise = self.period_noise(self.usual_impressions)
        widths = bonus_widths(steps_left, exploration, self._memory(noise))
        return self._payoffs(self._means + widths * mean_update_spread(self.variance, noise))

    def intervals(self, rng: np.random.Generator) -> Floats:
        margin = 1.96 * np.sqrt(self.variance[0])
        return self._payoffs(self._means[0] + np.array([-margin, margin]))

    def draws(self, rng: np.random.Generator, among: Bools) -> tuple[Ints, Floats]:
        mean, reach = self._means[0], _REACH * np.sqrt(self.variance[0])
        ads = np.flatnonzero(among & (mean + reach >= (mean - reach)[among].max()))
        root = self._shared_root(ads).astype(np.float32)
        count = int(np.clip(_MOST_NUMBERS // max(root.shape), _FEWEST_DRAWS, _MOST_DRAWS))
        shared = rng.standard_normal((count, root.shape[1]), np.float32) @ root.T
        own = np.sqrt(self.moments.own[0, ads] + 1e-24) * rng.standard_normal((count, len(ads)))
        return ads, self._payoffs(mean[ads] + (shared + own))

    def planning_belief(self, among: Bools, traffic: int | None) -> PlanningBelief:
        mean, candidates = self._means[0], np.flatnonzero(among)
        optimistic_scores = mean + 2 * np.sqrt(self.variance[0])
        leader = candidates[mean[candidates].argmax()]
        ranked = candidates[np.argsort(-optimistic_scores[candidates], kind="stable")]
        ads = np.union1d(ranked[:_MOST_PLANNED], leader)
        noise = self.period_noise(traffic or self.usual_traffic)
        belief = PriorBatch(mean[None, ads], self.covariance(ads)[None], noise[:, leader])
        return PlanningBelief(ads, belief, float(self._memory(noise)[0, leader]))

    def _memory(self, noise: Floats) -> Floats:
        memory = 10 * np.sqrt(noise / self.moments.drift.clip(noise / 1e4))
        return np.asarray(memory.clip(USEFUL_STEPS[0], USEFUL_STEPS[-1]))

    def _shared_root(self, ads: Ints) -> Floats:
        alike = self.moments.prior_weight[0, ads, None] * self.prior.posterior.shared_root(ads)
        return np.column_stack([alike, np.sqrt(self.moments.market[0, ads])])

    @property
    def _means(self) -> Floats:
        """Of x, or of −x where less is better: the model is of the payoffs as recorded."""
        return self._sign * self.moments.mean

    def _payoffs(self, values: Floats) -> Floats:
        """`values` have the sign of `_means`."""
        return self._sign * self.scale.unit * links.rate(self.scale.link, self._sign * values)
