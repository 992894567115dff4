"""Every form of the covariance is the same belief as the whole matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array

from corads_gym import Belief, Drift, InputError, Prior
from corads_gym.model.belief import (
    NO_AD,
    cheap_draw,
    condition_slots,
    copied,
    factor_posteriors,
    has_dense_covariance,
)
from corads_gym.model.covariance_forms import low_rank
from corads_gym.model.covariance_forms.factor_posterior import FactorPosterior
from corads_gym.model.prior import FactorBatch


def factor_prior(rng, num_ads, width, own, density=0.5, unit=1.0):
    """`own` is the share of the ads that have a part of their own; the rest make it singular."""
    factors = rng.normal(size=(num_ads, width)) * (rng.random((num_ads, width)) < density)
    factors[-1] = factors[0]
    return Prior(
        unit * rng.normal(size=num_ads),
        noise_variance=unit**2 * rng.uniform(0.05, 5),
        factors=csr_array(unit * factors),
        variances=unit**2 * rng.random(num_ads) * (rng.random(num_ads) < own),
    )


def as_matrices(prior, count):
    belief = Belief(prior.repeat(count))
    belief.covariance = np.tile(prior.covariance, (count, 1, 1))
    return belief


def as_columns(prior, count):
    return Belief(prior.repeat(count))


def as_factors(prior, count):
    batch = prior.repeat(count)
    return Belief(FactorBatch(batch.mean, prior._factors, batch.noise_variance))


def teach(beliefs, rng, steps, unit=1.0, weights=(1.0,)):
    """Some ads come again and again, and some reports are empty."""
    count, num_ads = beliefs[0].mean.shape
    choices = [NO_AD, 0, 0, 1, *range(num_ads)]
    for _ in range(steps):
        ads = rng.choice(choices, count * len(weights))
        payoffs = unit * rng.normal(size=len(ads))
        for belief in beliefs:
            condition_slots(belief, ads, payoffs, np.array(weights))


cases = st.tuples(
    st.integers(0, 2**32),
    st.integers(0, 12),
    st.sampled_from([0, 0.5, 1]),
    st.sampled_from([1e-6, 1.0, 1e9]),
    st.sampled_from([0, 1, 7, 300]),
    st.sampled_from([(1.0,), (1.0, 0.4)]),
)


@settings(max_examples=40)
@given(cases)
def test_the_forms_agree(case):
    seed, width, own, unit, steps, weights = case
    rng = np.random.default_rng(seed)
    prior = factor_prior(rng, 70, width, own, unit=unit)
    whole, by_columns, by_factors = (f(prior, 2) for f in (as_matrices, as_columns, as_factors))
    teach([whole, by_columns, by_factors], rng, steps, unit, weights)
    assert not has_dense_covariance(by_columns)
    assert factor_posteriors(by_factors)
    for name, power in (("mean", 1), ("variance", 2), ("covariance", 2)):
        assert_array_equal(getattr(by_columns, name), getattr(whole, name))
        assert_allclose(getattr(by_factors, name), getattr(whole, name), atol=1e-9 * unit**power)


@pytest.mark.parametrize("own", [0, 1])
def test_they_agree_over_a_long_horizon_on_which_columns_give_way(own, monkeypatch):
    monkeypatch.setattr(low_rank, "_SPARE_NUMBERS", 100_000)
    rng = np.random.default_rng(own)
    prior = factor_prior(rng, 70, 4, own)
    whole, by_columns, by_factors = (f(prior, 1) for f in (as_matrices, as_columns, as_factors))
    teach([whole, by_columns, by_factors], rng, 10_000)
    assert has_dense_covariance(by_columns)
    assert_array_equal(by_columns.mean, whole.mean)
    assert_allclose(by_factors.mean, whole.mean, atol=1e-9)
    assert_allclose(by_factors.variance, whole.variance, rtol=1e-7, atol=1e-13)
    assert np.linalg.eigvalsh(by_factors.covariance).min() > -1e-14


@pytest.mark.parametrize("form", [as_columns, as_factors])
def test_a_change_to_the_covariance_holds(form):
    rng = np.random.default_rng(0)
    prior = factor_prior(rng, 70, 3, 1)
    beliefs = [as_matrices(prior, 2), form(prior, 2), form(prior, 2)]
    teach(beliefs, rng, 5)
    for belief in beliefs[:2]:
        belief.covariance[:, range(70), range(70)] += 0.5
    beliefs[2].covariance = beliefs[2].covariance + 0.5 * np.eye(70)
    teach(beliefs, rng, 5)
    for belief in beliefs[1:]:
        assert_allclose(belief.mean, beliefs[0].mean)
        assert_allclose(belief.variance, beliefs[0].variance)
    with pytest.raises(InputError, match="a matrix for each episode"):
        beliefs[1].covariance = np.eye(70)


@pytest.mark.parametrize("form", [as_columns, as_factors])
def test_a_copy_learns_apart(form):
    rng = np.random.default_rng(0)
    prior = factor_prior(rng, 70, 3, 1)
    whole, belief = as_matrices(prior, 2), form(prior, 2)
    teach([whole, belief], rng, 5)
    twins = [copied(whole), copied(belief)]
    teach(twins, rng, 5)
    teach([whole, belief], rng, 5)
    assert_allclose(belief.covariance, whole.covariance, atol=1e-12)
    assert_allclose(twins[1].covariance, twins[0].covariance, atol=1e-12)


def test_many_ads_drift():
    prior = Prior(0, np.eye(70), 1)
    belief = Belief(prior, Drift(0.25))
    belief.update([0], [1.0])
    belief.advance()
    assert_allclose(belief.variance[0, :2], [0.75, 1.25])


@pytest.mark.parametrize("form", [as_columns, as_factors])
def test_draws_have_the_beliefs_mean_and_covariance(form):
    rng, draws = np.random.default_rng(0), 4000
    prior = factor_prior(rng, 70, 3, 0.5)
    belief = form(prior, 1)
    teach([belief], rng, 30, weights=(1.0, 0.5))
    sample = np.vstack([cheap_draw(belief, rng) for _ in range(draws)]) - belief.mean
    spread = np.sqrt(belief.variance[0]) + 1e-7
    error = (sample.T @ sample / draws - belief.covariance[0]) / np.outer(spread, spread)
    assert np.abs(sample.mean(axis=0) / spread).max() < 4.5 / draws**0.5
    assert np.abs(error).max() < 6 / draws**0.5


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([0.1, 1]), st.sampled_from([0, 2, 40]))
def test_what_agents_read_of_factors_is_in_the_matrix(seed, density, steps):
    rng = np.random.default_rng(seed)
    belief = as_factors(factor_prior(rng, 30, 9, 0.7, density), 1)
    (posterior,) = factor_posteriors(belief)
    for _ in range(2):
        teach([belief], rng, steps)
        weights, links = rng.random(30), copied(belief).covariance[0] * (1 - np.eye(30))
        sums = posterior.covariance_sums(weights)
        assert_allclose(sums, [links @ weights, links**2 @ weights], atol=1e-9)
        assert_allclose(
            np.delete(posterior.shared_covariance(3), 3), np.delete(links[3], 3), atol=1e-10
        )


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_measuring_all_at_once_is_measuring_one_by_one(seed):
    rng = np.random.default_rng(seed)
    factors = factor_prior(rng, 20, 5, 0.7)._factors
    precision = rng.gamma(1, 5, 20) * (rng.random(20) < 0.7)
    at_once, in_turn = FactorPosterior.given(factors, precision), FactorPosterior(factors)
    for ad in np.flatnonzero(precision):
        in_turn.condition(ad, 1 / precision[ad])
    ads = np.arange(20)
    assert_allclose(at_once.covariance(ads), in_turn.covariance(ads), atol=1e-10)
