"""The prior that the ads give each other: x = centre + F w + own part, with w ~ N(0, I).

F holds the average, and each attribute's features times the root of its variance. The variances
are those under which the ads' totals are likeliest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.sparse import csr_array, hstack

from corads_gym.arrays import Floats, Ints
from corads_gym.forecasting.rates.attributes import FeatureGroup
from corads_gym.model import links
from corads_gym.model.covariance_forms.factor_posterior import FactorPosterior
from corads_gym.model.factors import Factors

_AVERAGE_VARIANCE = 16.0
# Log-normal priors on the variances, which matter only with few ads: median, and sd of the log.
_OWN, _SHARED = (0.11, 1.3), (0.01, 2.5)
# However many events an ad has, its drift leaves this much variance in its usual level.
_LEAST_VARIANCE = 0.002
_MOST_TUNING_ADS, _MOST_FEATURES, _ROUNDS = 500, 1500, 3


@dataclass(frozen=True)
class Likeness:
    """What all ads' totals say of each ad, but for its own part.

    Attributes:
        mean: The centre plus the posterior mean of F w, shape (N,).
        own_variance: The prior variance of each ad's own part, shape (N,).
        extra_variance: What to add to that variance in an interval, as few ads leave it uncertain.
        weights: By column, the share of the variance between ads that it explains.
        posterior: It holds the covariance of F w.
    """

    mean: Floats
    own_variance: Floats
    extra_variance: Floats
    weights: dict[str, float]
    posterior: FactorPosterior


def fit_likeness(link: int, events: Floats, trials: Floats, groups: list[FeatureGroup]) -> Likeness:
    """Fit to each ad's total `events` and `trials`. An ad may have none."""
    information = trials if link == links.IDENTITY else events
    discount = 1 / (1 + _LEAST_VARIANCE * information)
    events, trials = events * discount, trials * discount
    centre = links.empirical_value(link, float(events.sum()), float(trials.sum()))
    mean, variance = np.full(len(events), centre), np.ones(len(events))
    sample = _tuning_ads(trials, groups)
    kernels = [_kernel(group.features[sample]) for group in groups]
    logs = np.log([_OWN[0], *[_SHARED[0]] * len(groups)])

    # Counts act as Gaussian measurements, which depend a little on the prior: hence the rounds.
    for _ in range(_ROUNDS):
        values, precision = links.measurements(link, mean, variance, events, trials)
        logs = _likeliest(logs, kernels, values[sample] - centre, precision[sample])
        factors = _factors(groups, np.exp(logs), trials)
        posterior, own = FactorPosterior.given(factors, precision), factors.variances
        weights = precision * posterior.shrinkage
        mean = centre + posterior.shared_product(weights * (values - centre))
        variance = own * (1 + 1 / len(sample))
    variance_of_log_own = 1 / (((weights * own) ** 2).sum() / 2 + _OWN[1] ** -2)
    return Likeness(
        mean,
        own,
        own * np.expm1(min(variance_of_log_own, 0.7)),
        _shares(groups, kernels, np.exp(logs)),
        posterior,
    )


def _tuning_ads(trials: Floats, groups: list[FeatureGroup]) -> Ints:
    """The ads to fit the variances on. Of many, runs of neighbours in the finest category."""
    ads = np.flatnonzero(trials > 0)
    if len(ads) <= _MOST_TUNING_ADS or not groups:
        return ads
    dropped_share = min(0.5, 1 - _MOST_TUNING_ADS / len(ads))
    ads = ads[trials[ads] >= np.quantile(trials[ads], dropped_share)]
    rng = np.random.default_rng(0)
    ads = rng.permutation(ads)
    categories = [b.features for b in groups if b.features.nnz <= len(trials)]
    if categories:
        finest = max(categories, key=lambda features: features.shape[1])
        category_keys = finest @ rng.random(finest.shape[1])
        ads = ads[np.argsort(category_keys[ads], kind="stable")]
    starts = np.linspace(0, len(ads) - 4, _MOST_TUNING_ADS // 4).astype(np.int64)
    return np.asarray(ads[np.unique(starts[:, None] + np.arange(4))])


def _kernel(features: csr_array) -> Floats:
    if features.nnz > 0.1 * np.prod(features.shape):
        products = (dense := features.toarray()) @ dense.T
    else:
        products = (features @ features.T).toarray()
    return np.asarray(products + np.diag(np.diff(features.indptr) == 0))


def _likeliest(start: Floats, kernels: list[Floats], values: Floats, precision: Floats) -> Floats:
    """The log variances, own first, at the mode of their posterior."""
    medians, spreads = np.array([_OWN, *[_SHARED] * len(kernels)]).T

    def cost(logs: Floats) -> tuple[float, Floats]:
        variances, z_scores = np.exp(logs), (logs - np.log(medians)) / spreads
        deviance, slopes = _deviance(variances, kernels, values, precision)
        return float(
            deviance + z_scores @ z_scores
        ) / 2, slopes * variances / 2 + z_scores / spreads

    bounds = [(-12.0, 4.0)] * len(start)
    found = optimize.minimize(
        cost,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"gtol": 0.05, "maxfun": 30},
    )
    return np.asarray(found.x)


def _deviance(
    variances: Floats, kernels: list[Floats], values: Floats, precision: Floats
) -> tuple[float, Floats]:
    """−2 log likelihood, up to a constant, and its slope in each variance."""
    weights = precision / (1 + precision * variances[0])
    if not kernels:
        total = weights.sum() + 1 / _AVERAGE_VARIANCE
        errors = weights * (values - weights @ values / total)
        own = weights.sum() - weights @ weights / total - errors @ errors
        return float(errors @ values - np.log(weights).sum() + np.log(total)), np.array([own])
    covariance = _AVERAGE_VARIANCE + np.diag(1 / weights)
    for variance, kernel in zip(variances[1:], kernels, strict=True):
        covariance += variance * kernel
    lower = linalg.cholesky(covariance, lower=True, check_finite=False)
    half = linalg.lapack.dpotri(lower, lower=True)[0]
    inverse = half + np.tril(half, -1).T
    errors = inverse @ values
    inverse -= np.outer(errors, errors)
    slopes = [np.trace(inverse), *(np.vdot(inverse, kernel) for kernel in kernels)]
    return float(errors @ values + 2 * np.log(lower.diagonal()).sum()), np.array(slopes)


def _factors(groups: list[FeatureGroup], variances: Floats, trials: Floats) -> Factors:
    """Of too many features, the least used join the own part."""
    average = csr_array(np.full((len(trials), 1), _AVERAGE_VARIANCE**0.5))
    parts = [group.features * v**0.5 for group, v in zip(groups, variances[1:], strict=True)]
    features = csr_array(hstack([average, *parts], format="csr"))
    squares = features.multiply(features)
    worth = squares.sum(axis=0)
    # A feature that would explain next to nothing is not worth its row in the system.
    kept = np.sort(np.argsort(-worth, kind="stable")[: min(_MOST_FEATURES, (worth > 1e-3).sum())])
    dropped = np.ones(len(worth))
    dropped[kept] = 0
    own = variances[0] + squares @ dropped
    for group, variance in zip(groups, variances[1:], strict=True):
        # An ad alone in its category is as far from the average as any category is.
        own += variance * (np.diff(group.features.indptr) == 0)
    return Factors(features[:, kept], own)


def _shares(
    groups: list[FeatureGroup], kernels: list[Floats], variances: Floats
) -> dict[str, float]:
    parts = [
        v * (k.diagonal().mean() - k.mean()) for v, k in zip(variances[1:], kernels, strict=True)
    ]
    not_in_average = 1 - 1 / max(len(kernels[0]), 2) if kernels else 1
    total = sum(parts) + variances[0] * not_in_average
    shares = dict.fromkeys((group.column for group in groups), 0.0)
    for group, part in zip(groups, parts, strict=True):
        shares[group.column] += float(part / total)
    return shares
