"""The prior for a new experiment, from the experiments before it.

An ad's log-odds are its test's level, plus what its attributes predict, plus what it shares with
like ads in its test, plus a part of its own. Only differences within a test measure the last three.
"""

from itertools import combinations

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array, hstack
from scipy.sparse.linalg import LinearOperator, lsqr

from corads_gym.arrays import Floats, Ints
from corads_gym.experiments import Experiments
from corads_gym.forecasting.rates.attributes import feature_groups
from corads_gym.model.prior import PriorBatch

# With few earlier tests: the level's mean and variance, and an ad's own variance. They count as
# much as this many tests.
_LEVEL, _LEVEL_VARIANCE, _OWN_VARIANCE, _PRIOR_TESTS = -3.5, 2.0, 0.07, 5
_RECENT_TESTS, _MOST_PAIRED_ADS, _FEWEST_TO_PREDICT = 400, 8, 30
_RIDGES = (0.03, 0.01, 0.003)
"""The variances that the attributes may explain. The latest tests choose among them."""


class ExperimentPrior:
    """Fitted to the `earlier` tests. Of the `new` ones, it reads only the attributes."""

    def __init__(self, earlier: Experiments, new: Experiments) -> None:
        attributes = {
            name: values + new.attributes[name] for name, values in earlier.attributes.items()
        }
        groups = [group.features for group in feature_groups(attributes, letter_groups=True)]
        known = len(earlier.clicks)
        self._new, self._groups = new, [group[known:] for group in groups]
        self._level, self._level_variance = _LEVEL, _LEVEL_VARIANCE
        self._variances = np.array([_OWN_VARIANCE, *np.zeros(len(groups))])
        self._predicted = np.zeros(new.sizes.sum())
        if not len(earlier):
            return

        clicks, others = earlier.clicks + 0.5, earlier.impressions - earlier.clicks + 0.5
        values = np.log(clicks / others)
        rates = np.bincount(earlier.experiment_of, clicks) / np.bincount(
            earlier.experiment_of, clicks + others
        )
        # By the test's rate, as an ad's own would give the lucky ones more weight.
        noise = 1 / ((clicks + others) * (rates * (1 - rates))[earlier.experiment_of])
        levels = np.log(rates / (1 - rates))[
            np.argsort(earlier.last_days, kind="stable")[-_RECENT_TESTS:]
        ]
        trust = len(levels) / (len(levels) + _PRIOR_TESTS)
        self._level = float(levels.mean())
        self._level_variance = float(trust * levels.var() + (1 - trust) * _LEVEL_VARIANCE)
        trust = len(earlier) / (len(earlier) + 4 * _PRIOR_TESTS)
        self._variances += trust * (_within_tests(earlier, values, noise, groups) - self._variances)
        if groups and len(earlier) >= _FEWEST_TO_PREDICT:
            features = csr_array(hstack(groups, format="csr"))
            weights = 1 / (noise + self._variances.sum())
            self._predicted = features[known:] @ _effects(
                earlier, values, weights, features[:known]
            )

    def priors(self, tests: Ints) -> PriorBatch:
        """Of these new tests, which have equally many ads."""
        rows = self._new.rows(tests).reshape(len(tests), -1)
        predicted = self._predicted[rows]
        shared_and_own = self._level_variance + self._variances[0] * np.eye(rows.shape[1])
        covariance = np.tile(shared_and_own, (len(tests), 1, 1))
        for variance, group in zip(self._variances[1:], self._groups, strict=True):
            for matrix, own in zip(covariance, rows, strict=True) if variance else ():
                part = group[own]
                matrix += variance * (
                    (part @ part.T).toarray() + np.diag(np.diff(part.indptr) == 0)
                )
        mean = self._level + predicted - predicted.mean(axis=1, keepdims=True)
        return PriorBatch(mean, covariance, np.ones(len(tests)))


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
    weights, excess = 1 / (chance + 2 * _OWN_VARIANCE), (values[a] - values[b]) ** 2 - chance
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
