"""The parts of `matcher`'s model, against the obvious Gaussian process."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from corads_agents.regression.centres import Centres
from corads_agents.regression.exact_process import exact_evidence
from corads_agents.regression.hyperparameters import Hyperprior
from corads_agents.regression.tuning import Tuning
from corads_agents.regression.weights import Posterior, Sums

ROWS, ADS, FEATURES = 12, 3, 2
HYPERPRIOR = Hyperprior(ADS, FEATURES, 1.0, Tuning(sharpness=30))


def sample(seed):
    """Rows far enough apart that each can be a centre, and logarithms of hyperparameters."""
    rng = np.random.default_rng(seed)
    features = np.column_stack([np.linspace(-2, 2, ROWS), rng.normal(size=ROWS)])
    return features, rng.integers(ADS, size=ROWS), rng.normal(size=ROWS), rng.uniform(-1, 1, 10)


def covariance(features, ads, at):
    def entry(a, x, b, y):
        reach = np.sqrt(3 * at.sharpness @ (x - y) ** 2)
        by_visitors = at.linear @ (x * y) + at.curved * (1 + reach) * np.exp(-reach)
        return 1 + at.constant * (a == b) + ((a == b) + at.shared) * by_visitors

    rows = list(zip(ads, features, strict=True))
    return np.array([[entry(*row, *other) for other in rows] for row in rows])


def regression_inputs(features, at):
    centres = Centres(ROWS, FEATURES)
    loadings, residuals = centres.choose_among(features * at.sharpness**0.5, np.ones(ROWS), ROWS)
    assert residuals.max() < 1e-9
    written = np.zeros(ROWS)
    centres.write_loadings(features[3] * at.sharpness**0.5, written)
    np.testing.assert_allclose(written, loadings[3], atol=1e-7)
    return np.column_stack([np.ones(ROWS), features, loadings])


def sums_of(inputs, ads, payoffs):
    sums = Sums(ADS, inputs.shape[1])
    sums.add_rows(inputs[:2], ads[:2], payoffs[:2], np.ones(len(ads[:2])))
    for row in zip(inputs[2:], ads[2:], payoffs[2:], strict=True):
        sums.add(*row, 1.0)
    return sums


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), fitted=st.integers(0, ROWS - 1))
def test_the_posterior_is_that_of_the_process_however_it_learnt(seed, fitted):
    features, ads, payoffs, logs = sample(seed)
    at = HYPERPRIOR.at(logs)
    inputs = regression_inputs(features, at)
    posterior = Posterior(sums_of(inputs[:fitted], ads[:fitted], payoffs[:fitted]), at, 15)
    for row in range(fitted, ROWS - 1):
        posterior.learn(inputs[row], ads[row], payoffs[row], at.noise)
    means, variances = posterior.predict(inputs[-1])

    joint = covariance(features, ads, at)
    gain = np.linalg.solve(joint[:-1, :-1] + at.noise * np.eye(ROWS - 1), joint[-1, :-1])
    assert means[ads[-1]] == pytest.approx(gain @ payoffs[:-1], abs=1e-7)
    assert variances[ads[-1]] == pytest.approx(joint[-1, -1] - gain @ joint[-1, :-1], abs=1e-7)


@settings(max_examples=20)
@given(seed=st.integers(0, 1000))
def test_both_evidences_are_the_likelihood_and_have_its_slopes(seed):
    features, ads, payoffs, logs = sample(seed)
    at, evidence = HYPERPRIOR.at(logs), partial(exact_evidence, features, ads, payoffs)

    def likelihood(logs):
        at = HYPERPRIOR.at(logs)
        joint = covariance(features, ads, at) + at.noise * np.eye(ROWS)
        return multivariate_normal(cov=joint).logpdf(payoffs) + ROWS / 2 * np.log(2 * np.pi)

    value, gradient = evidence(at)
    slopes = [(likelihood(logs + h) - likelihood(logs - h)) / 2e-5 for h in 1e-5 * np.eye(10)]
    assert value == pytest.approx(likelihood(logs))
    np.testing.assert_allclose(HYPERPRIOR._by_logs(at, gradient), slopes, atol=1e-5)

    sums = sums_of(regression_inputs(features, at), ads, payoffs)
    from_sums, sums_gradient = Posterior(sums, at, 15).evidence()
    assert from_sums == pytest.approx(value)
    for name in set(at._fields) - {"sharpness"}:
        np.testing.assert_allclose(getattr(sums_gradient, name), getattr(gradient, name), atol=1e-6)
