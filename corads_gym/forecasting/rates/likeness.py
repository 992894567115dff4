"""The prior that the ads give each other: a = prediction + F w + own part, with w ~ N(0, I).

F holds the average, and each attribute's features times the root of its variance. The variances
are those under which the ads' totals are likeliest, starting from what earlier tests showed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array, hstack

from corads_gym.arrays import Floats, Ints
from corads_gym.forecasting.rates.attributes import FeatureGroup
from corads_gym.forecasting.rates.measurement import measure
from corads_gym.model import links
from corads_gym.model.covariance_forms.factor_posterior import FactorPosterior
from corads_gym.model.factors import Factors

_AVERAGE_VARIANCE = 16.0
# Log-normal priors on the variances, which matter only with few ads: median, and sd of the log.
_OWN, _SHARED = (0.07, 1.3), (0.01, 2.5)
_LEVEL, _LEVEL_VARIANCE = -3.5, 2.0
"""Of the log-odds of a click, with nothing to go by."""
# However many events an ad has, its drift leaves this much variance in its usual level.
_LEAST_VARIANCE = 0.002
_MOST_TUNING_ADS, _MOST_FEATURES, _ROUNDS, _MOST_STEPS = 500, 1500, 3, 12
_MOST_VARIANCE_OF_LOG = 0.5


class AdPrior(NamedTuple):
    """What is believed of some ads before they run.

    Attributes:
        predicted: Each ad's part, as its attributes predict it.
        variances: Of an ad's own part, and then of what each of the `groups` gives it.
        log_spreads: The standard deviations of those variances' logs.
        level: Of the log-odds of a click, with its `level_variance`.
    """

    predicted: Floats
    groups: list[FeatureGroup]
    variances: Floats
    log_spreads: Floats
    level: float = _LEVEL
    level_variance: float = _LEVEL_VARIANCE

    @classmethod
    def vague(cls, num_ads: int, groups: list[FeatureGroup]) -> "AdPrior":
        """With no earlier tests."""
        variances, log_spreads = np.array([_OWN, *[_SHARED] * len(groups)]).T
        return cls(np.zeros(num_ads), groups, variances, log_spreads)

    def of(self, ads: Ints) -> "AdPrior":
        groups = [group._replace(features=group.features[ads]) for group in self.groups]
        predicted = self.predicted[ads]
        return self._replace(predicted=predicted - predicted.mean(), groups=groups)

    def covariance(self) -> Floats:
        """Of the ads' parts."""
        own, *shared = self.variances
        matrix: Floats = own * np.eye(len(self.predicted))
        for variance, group in zip(shared, self.groups, strict=True):
            matrix += variance * _kernel(group.features)
        return matrix


@dataclass(frozen=True)
class Likeness:
    """What all ads' totals say of each ad, but for its own part.

    Attributes:
        prior: With the fitted variances.
        level: The value of all ads' totals together.
        mean: The prediction plus the posterior mean of F w, shape (N,).
        own_variance: The prior variance of each ad's own part, shape (N,).
        weights: By column, the share of the variance between ads that it explains.
        posterior: It holds the covariance of F w.
    """

    prior: AdPrior
    level: float
    mean: Floats
    own_variance: Floats
    weights: dict[str, float]
    posterior: FactorPosterior


def fit_likeness(link: int, events: Floats, trials: Floats, prior: AdPrior) -> Likeness:
    """Fit to each ad's total `events` and `trials`. An ad may have none."""
    information = trials if link == links.IDENTITY else events
    discount = 1 / (1 + _LEAST_VARIANCE * information)
    events, trials, groups = events * discount, trials * discount, prior.groups
    level = prior.level
    if trials.any():
        level = links.empirical_value(link, float(events.sum()), float(trials.sum()))
    mean, variance = prior.predicted, np.ones(len(events))
    sample = _tuning_ads(trials, groups)
    kernels = [_kernel(group.features[sample]) for group in groups]
    logs = np.log(prior.variances)

    # Counts act as Gaussian measurements, which depend a little on the prior: hence the rounds.
    for _ in range(_ROUNDS):
        values, precision = measure(link, level + mean, variance, events, trials)
        errors = values - level - prior.predicted
        logs, variance_of_log = _likeliest(
            logs, prior, kernels, errors[sample], precision[sample].clip(1e-12)
        )
        factors = _factors(groups, np.exp(logs), trials)
        posterior = FactorPosterior.given(factors, precision)
        mean = prior.predicted + posterior.shared_product(precision * posterior.shrinkage * errors)
        variance = factors.variances * (1 + 1 / len(sample))
    # Few ads leave the own variance unsure, and its mean is then above its mode.
    widening = np.exp(min(variance_of_log, _MOST_VARIANCE_OF_LOG) / 2)
    variances = np.exp(logs) * np.r_[widening, np.ones(len(groups))]
    weights = _shares(groups, kernels, np.exp(logs))
    own = factors.variances * widening
    return Likeness(prior._replace(variances=variances), level, mean, own, weights, posterior)


def _tuning_ads(trials: Floats, groups: list[FeatureGroup]) -> Ints:
    """The ads to fit the variances on. Of many, runs of neighbours in the finest category."""
    ads = np.flatnonzero(trials > 0) if trials.any() else np.arange(len(trials))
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


def _likeliest(
    logs: Floats, prior: AdPrior, kernels: list[Floats], values: Floats, precision: Floats
) -> tuple[Floats, float]:
    """The log variances, own first, at the mode of their posterior; and the first one's variance.

    These are Newton's steps with the average information as the curvature.
    """
    for _ in range(_MOST_STEPS):
        slopes, information = _score(np.exp(logs), kernels, values, precision)
        curvature = information + np.diag(prior.log_spreads**-2)
        slopes -= (logs - np.log(prior.variances)) / prior.log_spreads**2
        step = np.linalg.solve(curvature, slopes)
        logs = (logs + step.clip(-1.5, 1.5)).clip(-12, 4)
        if step @ slopes < 0.01:
            break
    return logs, float(np.linalg.inv(curvature)[0, 0])


def _score(
    variances: Floats, kernels: list[Floats], values: Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """The log likelihood's slope in each log variance, and the average information."""
    weights = precision / (1 + precision * variances[0])
    if not kernels:
        total = weights.sum() + 1 / _AVERAGE_VARIANCE
        errors = weights * (values - weights @ values / total)
        traces, pulls = np.array([weights.sum() - weights @ weights / total]), errors[None]
        answers = weights * (pulls - weights @ errors / total)
    else:
        covariance = _AVERAGE_VARIANCE + np.diag(1 / weights)
        for variance, kernel in zip(variances[1:], kernels, strict=True):
            covariance += variance * kernel
        lower = linalg.cholesky(covariance, lower=True, check_finite=False)
        half = linalg.lapack.dpotri(lower, lower=True)[0]
        inverse = half + np.tril(half, -1).T
        errors = inverse @ values
        traces = np.array([np.trace(inverse), *(np.vdot(inverse, kernel) for kernel in kernels)])
        pulls = np.array([errors, *(kernel @ errors for kernel in kernels)])
        answers = pulls @ inverse
    slopes = variances * (pulls @ errors - traces) / 2
    # Where a variance is far too large, the average information vanishes, but the slope does not.
    return slopes, np.outer(variances, variances) * (answers @ pulls.T) / 2 + np.diag(
        (-slopes).clip(0)
    )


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
