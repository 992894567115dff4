import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_agents import Agent, make_agent, solve
from corads_agents.registry import AGENTS
from corads_agents.solvers.optimum import by_quadrature, on_a_grid
from corads_gym import InputError, Prior, Problem, load_scenario
from corads_train import compare


def random_prior(num_ads, seed):
    priors, _ = load_scenario("random", num_ads=num_ads).prior.draw(np.random.default_rng(seed), 1)
    return Prior(*(part[0] for part in priors))


def test_known_values():
    assert solve("toy", horizon=3).action_values == pytest.approx([6.66482, 8.67848], abs=1e-5)
    pair = solve("pair")
    assert (pair.value, pair.regret) == pytest.approx((637.8333, 4.98563), abs=1e-4)
    assert 0 < pair.error <= pair.regret_error < 1e-4


@settings(max_examples=10)
@given(st.integers(2, 3), st.integers(3, 4), st.integers(0, 1000))
def test_the_grid_and_the_quadrature_agree_within_their_error_estimates(num_ads, horizon, seed):
    prior = random_prior(num_ads, seed)
    grid, tree = on_a_grid(prior, horizon), by_quadrature(prior, horizon)
    assert np.abs(grid.action_values - tree.action_values).max() < grid.error + tree.error + 1e-6
    assert grid.error + tree.error < 5e-3


def test_the_grid_agrees_with_the_closed_form():
    closed = solve("trio", horizon=2)
    grid = on_a_grid(closed.scenario.prior, 2)
    np.testing.assert_allclose(grid.action_values, closed.action_values, atol=grid.error)


@pytest.mark.parametrize(
    ("mean", "covariance"),
    [
        ([5, 5, -1000], [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]),
        ([5, 5, 5], [[1, 0.6, 0.6], [0.6, 1, 1], [0.6, 1, 1]]),
    ],
)
def test_a_hopeless_or_a_duplicate_third_ad_changes_nothing(mean, covariance):
    two, three = (
        solve("pair", horizon=8),
        solve(mean=mean, covariance=covariance, noise_variance=1, horizon=8),
    )
    assert three.regret == pytest.approx(two.regret, abs=three.regret_error + 1e-4)
    assert three.regret_error < 0.01


@pytest.mark.parametrize("covariance", [np.zeros((2, 2)), np.ones((2, 2)), np.ones((3, 3)), [[1]]])
def test_ads_with_known_gaps_have_no_regret(covariance):
    solution = solve(mean=np.arange(len(covariance)), covariance=covariance, horizon=6)
    assert solution.regret == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_solution_scales_with_the_payoffs(unit):
    prior = random_prior(2, 0)
    regrets = [
        solve(
            mean=u * prior.mean, covariance=u**2 * prior.covariance, noise_variance=u**2, horizon=9
        ).regret
        / u
        for u in (1, unit)
    ]
    assert regrets[0] == pytest.approx(regrets[1], rel=1e-5)


@pytest.mark.parametrize(
    ("num_ads", "horizon", "episodes"),
    [(2, 25, 200_000), (3, 10, 100_000), (4, 4, 8000), (9, 2, 100_000)],
)
def test_optimal_earns_its_solved_value(num_ads, horizon, episodes):
    prior = random_prior(num_ads, 3)
    scenario = load_scenario(
        mean=prior.mean,
        covariance=prior.covariance,
        noise_variance=prior.noise_variance,
        horizon=horizon,
    )
    found = compare(scenario, "optimal", episodes=episodes).to_dict()
    optimal = found["agents"]["optimal"]
    assert optimal["excess_regret"] == optimal["regret"] - solve(scenario).regret
    assert abs(optimal["excess_regret"]) < 3 * optimal["regret_se"]


@pytest.mark.parametrize("scenario", ["pair", "trio"])
def test_no_agent_beats_the_optimum(scenario):
    agents = [name for name, kind in AGENTS.items() if issubclass(kind, Agent) and name != "ids"]
    agents = [name for name in agents if name not in ("matcher", "beta-gittins", "gru-people")]
    result = compare(scenario, agents, horizon=12, episodes=10_000)
    excess = {name: result.to_dict()["agents"][name] for name in result.ranking}
    # It fits a model in each episode.
    slow = compare(scenario, ["matcher"], horizon=12, episodes=500)
    excess["matcher"] = slow.to_dict()["agents"]["matcher"]
    assert all(each["excess_regret"] > -3 * each["regret_se"] for each in excess.values())
    assert excess["myopic"]["excess_regret"] > 3 * excess["myopic"]["regret_se"]
    assert "over optimum" in str(result)


@pytest.mark.parametrize(("num_ads", "horizon"), [(2, 1001), (3, 41), (4, 5), (11, 3)])
def test_past_the_range_it_says_what_is_solvable(num_ads, horizon):
    prior = Prior(0, np.eye(num_ads), 1)
    with pytest.raises(InputError, match="Solvable are 2 ads up to a horizon of 1,000"):
        solve(mean=0, covariance=prior.covariance, horizon=horizon)
    with pytest.raises(InputError, match="Solvable are"):
        make_agent("optimal", Problem(num_ads, horizon, prior=prior))
