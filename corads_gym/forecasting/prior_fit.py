"""Fitting the paper's prior to recorded payoffs."""

import numpy as np

from corads_gym.arrays import Floats, column_means
from corads_gym.errors import InputError
from corads_gym.model.prior import Prior
from corads_gym.table import PayoffTable

TRAINING_SHARE = 0.2
"""The share of a table that the paper fits the prior to."""

# A singular estimate moves this far towards independent ads of average variance.
_SHRINKAGE = 0.01


def fit_prior(history: PayoffTable) -> Prior:
    """The paper's prior: the sample mean and covariance, with σ₀² at half the mean variance.

    The covariance is of the payoffs, so its diagonal includes the noise. A singular estimate
    would claim that some ad, or some mix of ads, is known exactly; it is shrunk a little. An ad
    with under two payoffs takes the average variance, and with none, the average mean.
    """
    seen = history.available
    if len(history) < 2 or not seen.any():
        raise InputError(
            f"Fitting a prior takes at least 2 periods with payoffs, got {seen.any(axis=1).sum()}. "
            "Give a longer history."
        )
    days = seen.sum(axis=0)
    mean = mean_payoffs(history)

    # Scaling each column by its own days keeps the product positive semi-definite despite gaps.
    deviations = np.where(seen, history.payoffs - mean, 0.0) / np.sqrt((days - 1).clip(1))
    covariance = deviations.T @ deviations
    known = days >= 2
    typical = covariance.diagonal()[known].mean() if known.any() else 0.0
    if typical <= 1e-24 * np.mean(mean**2):
        typical = np.mean(mean**2) or 1.0
    covariance[~known, ~known] = typical

    variance = covariance.diagonal()
    if variance.min() <= 1e-20 * typical or (
        np.linalg.eigvalsh(covariance / np.sqrt(np.outer(variance, variance)))[0] < 1e-10
    ):
        covariance = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * typical * np.eye(len(mean))
    return Prior(mean, covariance, float(typical) / 2)


def mean_payoffs(table: PayoffTable) -> Floats:
    """Each ad's mean. One that has no payoff gets the average of the others'."""
    means, has_payoffs = column_means(table.payoffs), table.available.any(axis=0)
    return np.where(has_payoffs, means, means[has_payoffs].mean())


def usual_training_periods(table: PayoffTable) -> int:
    """The paper's share of the table, and at least the two periods that `fit_prior` needs."""
    return max(round(TRAINING_SHARE * len(table)), 2)
