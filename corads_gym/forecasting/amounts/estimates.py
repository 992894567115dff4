"""What a history says about how transformed payoffs move."""

from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats, column_means
from corads_gym.forecasting.amounts.transform import changes

_COMMON_CORRELATION = 0.2
# The sample correlation's weight is _TRUST × periods / (periods + _HALF_TRUST_PERIODS).
_TRUST, _HALF_TRUST_PERIODS = 0.53, 12
# Moving payoffs make ads look unlike for weeks on end. They are taken to differ for good only as
# the variance between them nears this multiple of the variance within each.
_LASTING_GAP = 30.0
# The payoffs after which an ad's own volatility counts as much as the common one, and its memory.
_OWN_PAYOFFS, _MEMORY = 2.0, 60


class DriftFit(NamedTuple):
    """The fit to a history of N ads.

    Attributes:
        mean: The average ad's mean.
        level: Each ad's long-run mean, shape (N,).
        persistence: The share of an ad's lead over the average that is expected to last.
        spread: The variance of a payoff about `mean`.
        volatility: The mean square of the change between an ad's payoffs; 0 if all are equal.
        correlation: Of the ads' changes, shape (N, N).
    """

    mean: float
    level: Floats
    persistence: float
    spread: float
    volatility: float
    correlation: Floats


def estimate(history: Floats) -> DriftFit:
    """Fit `history` (periods, N), which has NaN for gaps and at least one payoff."""
    counts = np.isfinite(history).sum(axis=0)
    means = column_means(history)
    mean, between = float(means[counts > 0].mean()), float(means[counts > 0].var())
    within = float(np.nanmean((history - means) ** 2))
    spread = between + within
    steps = changes(history)
    correlation = _shrunk_correlation(np.diff(history, axis=0))
    if spread <= 1e-24:
        return DriftFit(mean, np.full(len(means), mean), 0.0, 0.0, 0.0, correlation)
    if np.isnan(steps).all():
        within = volatility = spread
    else:
        volatility = max(float(np.nanmean(steps**2)), 1e-6 * spread)
    persistence = between / (between + _LASTING_GAP * within)
    level = mean + persistence * np.where(counts > 0, means - mean, 0.0)
    return DriftFit(mean, level, persistence, spread, volatility, correlation)


def own_volatilities(squares: Floats, common: float) -> Floats:
    """Each ad's volatility (N,), from those that its surprises imply (periods, N; NaN for none)."""
    seen = np.isfinite(squares)
    later = seen[::-1].cumsum(axis=0)[::-1]
    # An ad's first payoff is measured against the other ads, and says nothing of its moves.
    weights = (seen & (seen.cumsum(axis=0) > 1)) * np.exp(-later / _MEMORY)
    counts = weights.sum(axis=0)
    own = (weights * np.nan_to_num(squares)).sum(axis=0) / counts.clip(1e-300)
    trust = counts**2 / (counts**2 + _OWN_PAYOFFS**2)
    return np.asarray(np.maximum(own, 1e-8 * common) ** trust * common ** (1 - trust))


def _shrunk_correlation(steps: Floats) -> Floats:
    """The correlation of `steps` (periods, N), pulled towards one common value."""
    periods = np.isfinite(steps).sum(axis=0)
    steps = np.nan_to_num(steps)
    lengths = np.linalg.norm(steps, axis=0)
    trust = np.where(lengths > 0, _TRUST * periods / (periods + _HALF_TRUST_PERIODS), 0.0)
    # A sum of Gram matrices and a diagonal stays positive definite, whatever the gaps.
    sample = steps / np.where(lengths > 0, lengths, 1.0) * np.sqrt(trust)
    common = np.sqrt(_COMMON_CORRELATION * (1 - trust))
    correlation: Floats = sample.T @ sample + np.outer(common, common)
    np.fill_diagonal(correlation, 1.0)
    return correlation
