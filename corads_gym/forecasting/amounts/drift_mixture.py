"""Beliefs that drift at different speeds, weighed by how well each predicts."""

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.forecasting.amounts.estimates import DriftFit, own_volatilities
from corads_gym.model.belief import NO_AD
from corads_gym.model.drift import Drift
from corads_gym.model.mixture import Mixture
from corads_gym.model.prior import PriorBatch

_DRIFT_TO_NOISE = np.array([2.5, 0.25, 0.025, 0.0025])
# In units of the volatility: a change between two payoffs holds the drift once and the noise twice.
SPEEDS = _DRIFT_TO_NOISE / (_DRIFT_TO_NOISE + 2)
NOISES = 1 / (_DRIFT_TO_NOISE + 2)
_REVERSION = 0.045
# Chasing noise costs more than following a move late, so slower beliefs start with more weight.
_PRIOR_EVIDENCE = np.arange(len(SPEEDS), dtype=np.float64)
# Real surprises come in runs, so each counts for less than an independent one would.
_EVIDENCE_WEIGHT = 0.35
_EVIDENCE_RATE, _LEVEL_RATE, _VOLATILITY_RATE, _ACTIVITY_RATE = 0.005, 0.01, 0.02, 0.25
_LARGEST_SURPRISE = 10.0
_CALM_PACE = 0.55


class DriftMixture(Mixture):
    """The mixture that is fitted to a history.

    Its beliefs share one drift step, and differ in their noise and in how much of that step a
    period takes. Covariances are in units of `volatility`, so it can adapt without touching them.

    Attributes:
        volatility: The mean square of an ad's change from one period to the next, shape (B,).
        own_volatility: The same of each ad alone in the history, shape (N,).
    """

    def __init__(self, fit: DriftFit, history: Floats, count: int) -> None:
        num_ads = len(fit.level)
        self._drift = Drift(fit.correlation, _REVERSION)
        self._persistence = fit.persistence
        self._spread = fit.spread / fit.volatility if fit.volatility else 1.0
        self._level = fit.level[None]
        self.volatility = np.array([fit.volatility])
        self._hold(
            np.full((len(SPEEDS), num_ads), fit.mean),
            np.tile(self._spread * np.eye(num_ads), (len(SPEEDS), 1, 1)),
            _PRIOR_EVIDENCE[None].copy(),
        )
        squares = np.full((*history.shape, len(SPEEDS)), np.nan)
        for row, implied in zip(history, squares, strict=True):
            for ad in np.flatnonzero(~np.isnan(row)):
                implied[ad] = self._condition(np.array([ad]), row[ad, None])[0]
            self._pass_time(np.ones(1))
        self.own_volatility = own_volatilities(squares @ self.weights[0], fit.volatility)

        # The episodes share their history, so it was followed only once.
        self._level, evidence, self.volatility = (
            part.repeat(count, axis=0) for part in (self._level, self.evidence, self.volatility)
        )
        belief = self._belief
        self._hold(
            np.tile(belief.mean, (count, 1)), np.tile(belief.covariance, (count, 1, 1)), evidence
        )
        self._activity = np.ones(count)
        self._last_ads, self._last_values = np.full(count, NO_AD), np.zeros(count)

    def learn(self, ads: Ints, values: Floats) -> None:
        """Take in a transformed payoff for each episode, but for those whose ad is `NO_AD`."""
        shown, known = ads != NO_AD, self.volatility > 0
        # An ad that stands still, shown twice running, tells of a calm in the whole market.
        usual = np.sqrt(np.where(known, self.volatility, 1.0)) / 2
        movement = np.minimum(np.abs(values - self._last_values) / usual, 1.0)
        again = shown & known & (ads == self._last_ads)
        self._activity += again * _ACTIVITY_RATE * (movement - self._activity)
        self._last_ads, self._last_values = ads.copy(), values

        weights = self.weights
        squares = (weights * self._condition(ads, values)).sum(axis=1)
        capped = np.minimum(squares, _LARGEST_SURPRISE * self.volatility)
        adapted = self.volatility + _VOLATILITY_RATE * (capped - self.volatility)
        # After a history of equal payoffs, the first that differs sets the scale.
        first = np.where(squares > 1e-24, squares, 0.0)
        self.volatility = np.where(
            shown, np.where(known, adapted.clip(1e-24), first), self.volatility
        )

    def advance(self) -> None:
        """Let one period pass."""
        mean = self.weighted_mean(self.mean)
        average = mean.mean(axis=1, keepdims=True)
        self._level += _LEVEL_RATE * (average + self._persistence * (mean - average) - self._level)
        self._set_level()
        self._pass_time(_CALM_PACE + (1 - _CALM_PACE) * self._activity)

    def introduce(self, ad: int, like: int | None, variance: float) -> None:
        """Restart `ad` as a copy of `like` or at the average level, plus `variance` × spread."""
        mean, covariance = self.mean, self.covariance
        if like is None:
            self._level[:, ad] = self._level.mean(axis=1)
            mean[:, :, ad] = self._level[:, ad, None]
            covariance[:, :, ad, :] = covariance[:, :, :, ad] = 0.0
        else:
            self._level[:, ad] = self._level[:, like]
            mean[:, :, ad] = mean[:, :, like]
            covariance[:, :, ad, :] = covariance[:, :, like, :]
            covariance[:, :, :, ad] = covariance[:, :, :, like]
        covariance[:, :, ad, ad] += variance * self._spread

    def _hold(self, mean: Floats, covariance: Floats, evidence: Floats) -> None:
        super().__init__(PriorBatch(mean, covariance, np.tile(NOISES, len(evidence))), evidence)
        self._set_level()

    def _set_level(self) -> None:
        belief, level = self._belief, self._level.repeat(len(SPEEDS), axis=0)
        belief.set_drift(self._drift, PriorBatch(level, belief.covariance, belief.noise_variance))

    def _condition(self, ads: Ints, values: Floats) -> Floats:
        """Weigh and update the beliefs. Gives the volatility (B, K) that each surprise implies."""
        rows = np.arange(len(ads))
        variance = self.covariance[rows, :, ads, ads] + NOISES
        squares: Floats = (values[:, None] - self.mean[rows, :, ads]) ** 2 / variance
        counted = (ads != NO_AD) & (self.volatility > 0)
        surprise = squares / np.where(counted, self.volatility, 1.0)[:, None]
        # Student's density with 4 degrees of freedom, so that one burst settles nothing.
        log_density = -0.5 * np.log(variance) - 2.5 * np.log1p(surprise / 2)
        self.evidence += _EVIDENCE_WEIGHT * counted[:, None] * log_density
        self._forget_weights()
        self._condition_all(ads, values)
        return squares

    def _pass_time(self, pace: Floats) -> None:
        """Take each belief the share `pace` × its speed of the way through a drift step."""
        belief, share = self._belief, np.outer(pace, SPEEDS).reshape(-1, 1)
        mean, covariance = belief.mean.copy(), belief.covariance.copy()
        belief.advance()
        belief.mean += (1 - share) * (mean - belief.mean)
        belief.covariance += (1 - share[:, None]) * (covariance - belief.covariance)
        self.evidence *= 1 - _EVIDENCE_RATE
        self._forget_weights()
