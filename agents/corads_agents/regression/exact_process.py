"""The evidence of a few hundred payoffs under the exact Gaussian process."""

import numpy as np

from corads_agents.regression.hyperparameters import Hyperparameters
from corads_gym.arrays import Floats, Ints

LEVEL_VARIANCE = 1.0
"""That of the level which all ads share."""


def exact_evidence(
    features: Floats, ads: Ints, payoffs: Floats, at: Hyperparameters
) -> tuple[float, Hyperparameters]:
    """The log-likelihood of n scaled payoffs, less a constant, and its gradient. It costs n³."""
    same_ad = (ads[:, None] == ads).astype(np.float64)
    points = features * np.sqrt(at.sharpness)
    squares = (points**2).sum(axis=1)
    reach = np.sqrt(3 * (squares[:, None] + squares - 2 * points @ points.T).clip(0))
    decay = np.exp(-reach)
    matern = (1 + reach) * decay
    by_visitors = (features * at.linear) @ features.T + at.curved * matern
    by_ads = same_ad + at.shared
    covariance = by_visitors * by_ads + at.constant * same_ad + LEVEL_VARIANCE
    covariance[np.diag_indices_from(covariance)] += at.noise

    precision, log_determinant = inverse_and_log_determinant(covariance)
    pulls = precision @ payoffs
    slopes = (np.outer(pulls, pulls) - precision) / 2
    visitor_slopes = slopes * by_ads
    distance_slopes = visitor_slopes * decay * (-1.5 * at.curved)
    own_squares = distance_slopes.sum(axis=1) @ features**2
    gradient = Hyperparameters(
        noise=slopes.trace(),
        constant=np.vdot(slopes, same_ad),
        linear=(visitor_slopes @ features * features).sum(axis=0),
        curved=np.vdot(visitor_slopes, matern),
        sharpness=2 * (own_squares - (distance_slopes @ features * features).sum(axis=0)),
        shared=np.vdot(slopes, by_visitors),
    )
    return -(float(payoffs @ pulls) + log_determinant) / 2, gradient


def inverse_and_log_determinant(matrix: Floats) -> tuple[Floats, float]:
    """Of a positive definite matrix."""
    from scipy.linalg import lapack

    root, failed = lapack.dpotrf(matrix, lower=1, clean=1)
    if failed:
        # Rounding has outgrown the noise, which takes features of absurd size.
        values, vectors = np.linalg.eigh(matrix)
        values = values.clip(1e-12 * values[-1])
        return (vectors / values) @ vectors.T, float(np.log(values).sum())
    lower = lapack.dpotri(root, lower=1)[0]
    return lower + np.tril(lower, -1).T, 2 * float(np.log(root.diagonal()).sum())
