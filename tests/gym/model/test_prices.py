import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.special import logsumexp, softmax

from corads_gym.model.prices import allocate


def market(seed):
    rng = np.random.default_rng(seed)
    kinds, num_ads = rng.integers(2, 9), rng.integers(2, 7)
    means = rng.normal(size=num_ads) + 0.5 * rng.normal(size=(kinds, num_ads))
    budget = rng.integers(1, 40, num_ads) * (np.arange(num_ads) != 2)
    return means, budget.astype(float), max(int(budget.sum() * rng.uniform(0.3, 0.9)), 1)


def test_a_worked_example():
    # The first ad can serve half of the visitors. Its price splits them where its lead is 2 or 4.
    means = np.array([[[4.0, 0.0], [2.0, 0.0]]])
    found = allocate(means, np.array([[5.0, 10.0]]), 10, np.array([0.3]))
    np.testing.assert_allclose(found.prices, [[3, 0]], atol=0.03)
    np.testing.assert_allclose(found.shares[0, :, 0], [0.966, 0.034], atol=0.005)


@given(st.integers(0, 10**6))
def test_demand_meets_a_priced_budget_and_passes_none(seed):
    means, budget, showings = market(seed)
    prices, shares, worth = (
        part[0] for part in allocate(means[None], budget[None], showings, np.array([0.2]))
    )
    net = np.where(budget > 0, means - prices, -np.inf) / 0.2
    np.testing.assert_allclose(shares, softmax(net, axis=1), atol=1e-7)
    np.testing.assert_allclose(worth, 0.2 * logsumexp(net, axis=1), atol=1e-7)
    excess = showings * shares.mean(axis=0) - budget
    assert excess.max() < 0.02 * showings
    assert (np.abs(excess[prices > 0]) < 0.02 * showings).all()


@pytest.mark.parametrize("seed", range(20))
def test_cold_prices_give_the_value_of_the_linear_programme(seed):
    means, budget, showings = market(seed)
    kinds, num_ads = means.shape
    best = linprog(
        -means.ravel(),
        A_ub=np.tile(np.eye(num_ads), kinds),
        b_ub=budget,
        A_eq=np.eye(kinds).repeat(num_ads, axis=1),
        b_eq=np.full(kinds, showings / kinds),
    )
    found = allocate(means[None], budget[None], showings, np.array([0.005]))
    value = showings * found.worth.mean() + found.prices[0] @ budget
    assert 0 <= value + best.fun + 1e-9 < 0.01 * showings


@pytest.mark.parametrize("means", [np.zeros((1, 3, 2)), np.array([[[1e12, 0.0]] * 3])])
def test_ties_and_huge_gaps_at_no_temperature_stay_finite(means):
    found = allocate(means, np.array([[2.0, 4.0]]), 5, np.zeros(1))
    assert all(np.isfinite(part).all() for part in found)
