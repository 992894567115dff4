"""A policy's value from a log: the plain, self-normalised and doubly robust estimates.

With π the policy's chance of the ad that a row shows and p its propensity, the row's weight is
π / p. The doubly robust estimate (Dudík, Langford and Li, 2011) is the model's forecast for the
policy, plus the weighted errors of that model on the rows that agree with the policy.
"""

import math
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.logs import UNLOGGED_AD, Log
from corads_train.studies.off_policy.overlap import Overlap, OverlapCheck, showings

_STEEPEST_SLOPE, _SLOPE_SPREAD = 1.5, 0.5
"""The calibration's slope is at most the first, and has a prior about 1 with this spread."""
_SAMPLED_ROWS = 100_000
_TRUSTING_ROWS = 2
"""An ad's residuals are taken to be like the others' only once it has more rows than this."""


class Value(NamedTuple):
    """A policy's mean payoff, and what its interval rests on.

    Attributes:
        mean: The doubly robust estimate.
        self_normalised: It is `None` if no row agrees with the policy.
        effective_rows: Kish's (Σ weights)² / Σ weights².
        coefficients: How far each row's payoff moves `mean`.
        influence: Each visitor's part in the error of `mean`.
        unseen_noise: The standard deviations that `influence` lacks: one for each row, which pulled
            its ad's level towards itself, and a last one for the ads with no row.
        skew: The residuals' third moment over their second: about 1 for rare clicks.
        lean: A typical rise of the log's payoffs from `mean`, less a typical fall.
        allowance: How far the showings that the log lacks may move the value.
    """

    mean: float
    plain: float
    self_normalised: float | None
    effective_rows: float
    overlap: Overlap
    coefficients: Floats
    influence: Floats
    unseen_noise: Floats
    skew: float
    lean: float
    allowance: float


class Estimator:
    """Estimates the values of policies from one log, and each row's `predictions` (rows, N)."""

    def __init__(self, log: Log, predictions: Floats) -> None:
        self._log, self._predictions = log, predictions
        self._rows = np.arange(len(log))
        self._predicted = predictions[self._rows, log.shown]
        self._overlap_check = OverlapCheck(log)
        deviations = np.abs(log.payoffs - log.payoffs.mean())
        self._largest_error = deviations.max()
        # How far off the model may be for visitors on whom the log never tried an ad.
        self._likely_error = 2 * max(deviations.mean(), predictions[:_SAMPLED_ROWS].std())

    def logged(self) -> Value:
        """The logger's own value is the mean payoff."""
        log, count = self._log, len(self._log)
        mean, none = float(log.payoffs.mean()), np.zeros(len(log.ads))
        residuals = log.payoffs - mean
        return Value(
            mean=mean,
            plain=mean,
            self_normalised=mean,
            effective_rows=count,
            overlap=Overlap(none, none, 0.0),
            coefficients=np.full(count, 1 / count),
            influence=log.sum_by_visitor(residuals / count),
            unseen_noise=np.zeros(count + 1),
            skew=skew_of(residuals),
            lean=sum(self._typical_jumps(mean)),
            allowance=0.0,
        )

    def mixture(self, shares: Floats) -> Value:
        """Of showing each ad with its chance in `shares`, whoever the visitor is."""
        kinds = np.zeros(len(self._log), np.int64)
        return self._value(shares[None], kinds, self._predictions @ shares)

    def rule(self, ads: Ints) -> Value:
        """Of showing each row's visitor their ad in `ads`."""
        num_ads = len(self._log.ads)
        kinds = np.where(ads == UNLOGGED_AD, num_ads, ads)
        return self._value(np.eye(num_ads + 1, num_ads), kinds, self._predictions[self._rows, ads])

    def _value(self, mixtures: Floats, kinds: Ints, predicted: Floats) -> Value:
        """A row's visitor gets the ads' chances `mixtures[kind]`. Zeros are an unlogged ad."""
        log, count = self._log, len(self._log)
        weights = mixtures[kinds, log.shown] / log.propensities
        demand = showings(mixtures, kinds) / count
        is_logged = mixtures.sum(axis=1)[kinds] > 0

        slope, intercept = self._calibration(weights)
        residuals = log.payoffs - (intercept + slope * self._predicted)
        forecasts = np.where(is_logged, intercept + slope * predicted, log.payoffs.mean())

        # The model's error on an ad is the weighted mean of its residuals, as far as it is trusted.
        shares = weights / log.sum_by_ad(weights).clip(1e-300)[log.shown]
        own_errors, trust = log.sum_by_ad(shares * residuals), self._trust(weights, demand)
        parts = demand * trust / max(float(demand @ trust), 1e-300)
        errors = trust * own_errors + (1 - trust) * (parts @ own_errors)
        forecasts += (mixtures @ errors)[kinds]
        residuals -= errors[log.shown]

        mean = float(np.clip(forecasts.mean(), log.payoffs.min(), log.payoffs.max()))
        coefficients = shares * parts[log.shown] * demand.sum()
        influence = (forecasts - forecasts.mean()) / count + coefficients * residuals

        overlap = self._overlap_check.of(mixtures, kinds, weights)
        jumps = self._typical_jumps(mean)
        allowance = overlap.unsupported.sum() * self._likely_error
        allowance += overlap.unlogged * self._largest_error
        paid, total = float(weights @ log.payoffs), float(weights.sum())
        return Value(
            mean=mean,
            plain=paid / count,
            self_normalised=paid / total if total else None,
            effective_rows=total**2 / float(weights @ weights) if total else 0.0,
            overlap=overlap,
            coefficients=coefficients,
            influence=log.sum_by_visitor(influence),
            unseen_noise=self._unseen_noise(shares, demand, trust, residuals),
            skew=skew_of(np.append(residuals[weights > 0], jumps)),
            lean=sum(jumps),
            allowance=float(allowance),
        )

    def _calibration(self, weights: Floats) -> tuple[float, float]:
        """The line from the model's predictions to the payoffs that suits this policy.

        A slope of 1 gives the usual doubly robust estimate, and 0 the self-normalised one. Least
        squares with the squared weights gives the least variance (Cao, Tsiatis and Davidian, 2009).
        """
        rows = np.flatnonzero(weights)
        if not len(rows):
            return 1.0, 0.0
        shown, predicted, squares = self._log.shown[rows], self._predicted[rows], weights[rows] ** 2
        errors, totals = self._log.payoffs[rows] - predicted, np.bincount(shown, squares)[shown]
        # Each ad gets a level of its own later, so only what varies within an ad counts.
        predicted_gaps, error_gaps = (
            each - np.bincount(shown, squares * each)[shown] / totals
            for each in (predicted, errors)
        )
        pull_to_one = np.average(squares * errors**2, weights=squares) / _SLOPE_SPREAD**2
        spread = squares @ predicted_gaps**2 + pull_to_one
        tilt = (squares * predicted_gaps) @ error_gaps / spread if spread else 0.0
        slope = float(np.clip(1 + tilt, 0, _STEEPEST_SLOPE))
        return slope, (1 - slope) * float(np.average(predicted, weights=weights[rows]))

    def _trust(self, weights: Floats, demand: Floats) -> Floats:
        """Scaling an ad's weights to their due adds noise if it has few rows. So the scale is drawn
        towards 1, as if by one more row, and the rest of the ad's error is that of all the ads.
        """
        totals, due = self._log.sum_by_ad(weights), demand * len(self._log)
        one_row = self._log.sum_by_ad(weights**2) / totals.clip(1e-300)
        scaled_totals = totals * (due + one_row) / (totals + one_row).clip(1e-300)
        return np.asarray(np.minimum(scaled_totals, due) / due.clip(1e-300))

    def _unseen_noise(
        self, shares: Floats, demand: Floats, trust: Floats, residuals: Floats
    ) -> Floats:
        """An ad with few rows may have residuals as large as the payoffs' whole spread."""
        log, agrees = self._log, shares > 0
        squares = log.sum_by_ad(shares**2)
        rows = np.divide(1, squares, np.zeros(len(squares)), where=squares > 0)
        pooled, whole = np.mean(residuals[agrees] ** 2) if agrees.any() else 0.0, log.payoffs.var()
        variances = pooled + (whole - pooled) / (1 + (rows / _TRUSTING_ROWS) ** 2)
        by_row = (demand * trust)[log.shown] * shares * np.sqrt(shares * variances[log.shown])
        return np.append(by_row, demand[rows == 0].sum() * math.sqrt(whole))

    def _typical_jumps(self, mean: float) -> list[float]:
        """A rise and a fall of the log's payoffs from `mean`, which a policy's rows may lack."""
        gaps = self._log.payoffs - mean
        return [skew_of(gaps[gaps > 0]), skew_of(gaps[gaps < 0])]


def skew_of(deviations: Floats) -> float:
    """The third moment over the second."""
    squares = deviations**2
    return float(squares @ deviations / squares.sum()) if squares.any() else 0.0
