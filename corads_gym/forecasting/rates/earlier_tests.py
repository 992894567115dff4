"""What earlier experiments teach about the ads of a new one.

They show how far a test's ads lie apart, which attributes make ads alike, and what the attributes
predict. Each test has a level of its own, so only differences within a test measure these.
"""

from itertools import combinations

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array, hstack
from scipy.sparse.linalg import LinearOperator, lsqr

from corads_gym.arrays import Floats
from corads_gym.experiments import Experiments
from corads_gym.forecasting.rates.attributes import feature_groups
from corads_gym.forecasting.rates.likeness import AdPrior
from corads_gym.table import Attributes

# The vague prior counts as much as so many tests: for the level, and for the variances.
_PRIOR_TESTS, _PRIOR_TESTS_OF_VARIANCES = 5, 20
_RECENT_TESTS, _MOST_PAIRED_ADS, _FEWEST_TO_PREDICT = 400, 8, 30
_RIDGES = (0.03, 0.01, 0.003)
"""The variances that the attributes may explain. The latest tests choose among them."""
_USUAL_VARIANCE = 0.07
_LEAST_LOG_SPREAD = 0.5
"""However many tests came before, a new one's ads may lie closer together, or further apart."""


def prior_from_tests(earlier: Experiments, attributes: Attributes, num_ads: int) -> AdPrior:
    """The prior of new ads with these `attributes`, under the names of the `earlier` ones."""
    known = len(earlier.clicks)
    together = {name: values + attributes[name] for name, values in earlier.attributes.items()}
    groups = feature_groups(together, letter_groups=True)
    prior = AdPrior.vague(num_ads, [g._replace(features=g.features[known:]) for g in groups])
    if not len(earlier):
        return prior

    tests, blocks = earlier.experiment_of, [group.features for group in groups]
    clicks, others = earlier.clicks + 0.5, earlier.impressions - earlier.clicks + 0.5
    values = np.log(clicks / others)
    rates = np.bincount(tests, clicks) / np.bincount(tests, clicks + others)
    # By the test's rate, as an ad's own would give the lucky ones more weight.
    noise = 1 / ((clicks + others) * (rates * (1 - rates))[tests])
    latest = np.argsort(earlier.last_days, kind="stable")[-_RECENT_TESTS:]
    levels = np.log(rates / (1 - rates))[latest]
    trust = len(levels) / (len(levels) + _PRIOR_TESTS)
    level_variance = float(trust * levels.var() + (1 - trust) * prior.level_variance)
    trust = len(earlier) / (len(earlier) + _PRIOR_TESTS_OF_VARIANCES)
    variances = (
        trust * _within_tests(earlier, values, noise, blocks) + (1 - trust) * prior.variances
    )
    log_spreads = trust * _LEAST_LOG_SPREAD + (1 - trust) * prior.log_spreads
    predicted = prior.predicted
    if groups and len(earlier) >= _FEWEST_TO_PREDICT:
        features, weights = csr_array(hstack(blocks, format="csr")), 1 / (noise + variances.sum())
        predicted = features[known:] @ _effects(earlier, values, weights, features[:known])
    return AdPrior(
        predicted, prior.groups, variances, log_spreads, float(levels.mean()), level_variance
    )


def _within_tests(
    tests: Experiments, values: Floats, noise: Floats, groups: list[csr_array]
) -> Floats:
    """The own variance and each block's, from how far apart a test's pairs of ads lie."""
    spans = zip(tests.starts.tolist(), tests.sizes.clip(max=_MOST_PAIRED_ADS).tolist(), strict=True)
    pairs = [p for start, size in spans for p in combinations(range(start, start + size), 2)]
    a, b = np.array(pairs).T
    distances = [np.full(len(a), 2.0)]
    for group in groups:
        gaps, is_alone = group[a] - group[b], 1.0 * (np.diff(group.indptr) == 0)
        distances.append(gaps.multiply(gaps).sum(axis=1) + is_alone[a] + is_alone[b])
    chance = noise[a] + noise[b]
    weights, excess = 1 / (chance + 2 * _USUAL_VARIANCE), (values[a] - values[b]) ** 2 - chance
    variances = nnls(np.transpose(distances) * weights[:, None], excess * weights)[0]
    variances[0] = max(variances[0], 0.05 * variances.sum(), 1e-4)
    return np.asarray(variances)


def _effects(tests: Experiments, values: Floats, weights: Floats, features: csr_array) -> Floats:
    """A ridge regression within the tests, scaled by how well it foresaw the latest fifth."""
    is_held_out = (tests.last_days >= np.quantile(tests.last_days, 0.8))[tests.experiment_of]

    def centred(column: Floats) -> Floats:
        means = np.bincount(tests.experiment_of, weights * column) / np.bincount(
            tests.experiment_of, weights
        )
        return np.asarray(column - means[tests.experiment_of])

    def fitted(variance: float, used: Floats) -> Floats:
        roots = np.sqrt(weights) * used
        design = LinearOperator(
            features.shape,
            matvec=lambda effects: roots * centred(features @ effects),
            rmatvec=lambda errors: features.T @ (weights * centred(roots * errors / weights)),
            dtype=np.float64,
        )
        return np.asarray(
            lsqr(design, roots * centred(values), variance**-0.5, atol=1e-3, btol=1e-3)[0]
        )

    trials = []
    for variance in _RIDGES:
        effects = fitted(variance, np.where(is_held_out, 0.0, 1.0))
        guess = centred(features.dot(effects)) * is_held_out
        agreement, size = float(weights @ (guess * centred(values))), float(weights @ guess**2)
        # One more unit of size keeps a fit to noise from being scaled up.
        trials.append((max(agreement, 0) ** 2 / (size + 1), variance, agreement / (size + 1)))
    _, variance, scale = max(trials)
    return float(np.clip(scale, 0, 0.05 / variance)) * fitted(variance, np.ones(len(values)))
