import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

from corads_agents import make_agent
from corads_agents.policies import sampling
from corads_agents.policies.gittins_index import gittins_bonus
from corads_agents.policies.ids import best_mixture, regret_and_information
from corads_gym import Prior, Problem
from corads_train import compare

PRIOR = Prior([1, 0.5, 0], [[1, 0.5, 0], [0.5, 4, 1], [0, 1, 2]], 2)


def taught(name, num_envs=None):
    agent = make_agent(name, Problem(3, 50, num_envs, PRIOR), seed=0)
    for ad, payoff in [(0, 1.0), (2, 0.5), (1, 0.0)]:
        agent.update(np.full(num_envs or 1, ad), np.full(num_envs or 1, payoff))
    return agent


@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("bayes-ucb", norm.ppf(3 / 4)),
        ("gp-ucb", np.sqrt(2 * np.log(3 * 16 * np.pi**2 / 0.6))),
        ("gp-ucb,growth=0.9", np.sqrt(0.9 * np.log(4))),
        ("gp-ucb,beta=4", 2),
    ],
)
def test_upper_bounds(name, width):
    agent = taught(name)
    expected = agent.belief.mean + width * np.sqrt(agent.belief.variance)
    np.testing.assert_allclose(agent.scores(), expected[0])


def test_epsilon_greedy_explores_evenly():
    ads = taught("epsilon-greedy,epsilon=0.3", 20_000).act()
    np.testing.assert_allclose(np.bincount(ads) / 20_000, [0.8, 0.1, 0.1], atol=0.01)


def test_thompson_draws_from_the_belief():
    agent = taught("thompson", 40_000)
    np.testing.assert_allclose(agent.scores().mean(axis=0), agent.belief.mean[0], atol=0.02)
    np.testing.assert_allclose(np.cov(agent.scores().T), agent.belief.covariance[0], atol=0.03)


@given(st.integers(0, 2**32), st.integers(1, 6), st.lists(st.integers(0, 5), max_size=30))
def test_thompsons_root_follows_the_belief_with_one_factoring(seed, rank, ads):
    root = np.random.default_rng(seed).normal(size=(6, rank))
    agent = make_agent("thompson", Problem(6, 50, prior=Prior(0, root @ root.T, 0.1)), seed=0)
    agent.act()
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(sampling, "_pivoted_cholesky")
        for ad in ads:
            agent.update(ad, 1.0)
            agent.act()
    assert agent.root.shape == (1, 6, rank)
    np.testing.assert_allclose(agent.root @ agent.root.mT, agent.belief.covariance, atol=1e-9)


def test_ids_statistics_equal_the_obvious_ones():
    rng = np.random.default_rng(0)
    mean, deviations = rng.normal(size=4), rng.normal(size=(4, 500)).astype(np.float32)
    available = np.array([True, True, False, True])
    draws = mean[:, None] + np.hstack([deviations, -deviations])
    winner = np.where(available[:, None], draws, -np.inf).argmax(axis=0)
    given_winner = np.column_stack([draws[:, winner == ad].mean(axis=1) for ad in winner])
    found = regret_and_information(mean[None], deviations[None], available[None])
    np.testing.assert_allclose(found[0][0], draws[available].max(axis=0).mean() - mean, atol=1e-6)
    np.testing.assert_allclose(found[1][0], given_winner.var(axis=1), atol=1e-6)


@given(st.integers(0, 2**32))
def test_no_mixture_has_a_lower_information_ratio(seed):
    rng = np.random.default_rng(seed)
    shortfall, information = rng.exponential(size=(2, 1, 4))
    chances = best_mixture(shortfall, information, np.ones((1, 4), bool))
    mixtures = np.vstack([chances, np.eye(4), rng.dirichlet([0.2] * 4, 2000)])
    ratios = (mixtures @ shortfall[0]) ** 2 / (mixtures @ information[0])
    assert chances.sum() == pytest.approx(1)
    assert ratios[0] <= ratios.min() + 1e-12


@pytest.mark.parametrize(
    ("steps_left", "published"),
    [
        (2, [0.1952, 0.1127, 0.0263]),
        (10, [0.7353, 0.4544, 0.1231]),
        (100, [1.5726, 1.0376, 0.3480]),
    ],
)
def test_gittins_indices_match_lattimores_table(steps_left, published):
    found = gittins_bonus(np.array([[1, 0.5, 0.1]]), steps_left)
    np.testing.assert_allclose(found[0], published, atol=0.003)


@given(st.floats(-20, 20))
def test_the_two_step_gittins_index_has_its_closed_form_at_any_variance(log_variance):
    variance = np.exp(log_variance)
    z = brentq(lambda z: norm.pdf(z) - z * norm.sf(z) - z, 0, 1)
    expected = z * variance / np.sqrt(variance + 1)
    assert gittins_bonus(np.array([[variance]]), 2).item() == pytest.approx(expected, rel=1e-3)


# Russo and Van Roy's figures, and those of a separate, simple implementation of Thompson sampling.
# Where a standard error is not known, it is taken to equal ours.
@pytest.mark.parametrize(
    ("scenario", "horizon", "name", "regret", "error"),
    [
        ("independent", 1000, "thompson", 66.84, 0.97),
        ("independent", 1000, "bayes-ucb", 62.27, 0.97),
        ("independent", 10, "kg", 9.08, None),
        ("independent", 25, "kg", 15.26, None),
        ("independent", 50, "kg", 19.94, None),
        ("independent", 100, "kg", 25.52, None),
        ("pair", 120, "thompson", 7.46, 0.03),
        ("people", 120, "thompson", 16.76, 0.05),
        ("clusters", 120, "thompson", 50.4, 0.3),
    ],
)
def test_published_regrets(scenario, horizon, name, regret, error):
    found = compare(scenario, name, horizon=horizon, episodes=1000).to_dict()["agents"][name]
    assert abs(found["regret"] - regret) < 3 * np.hypot(
        error or found["regret_se"], found["regret_se"]
    )
