"""The agents that price budgets."""

import gymnasium as gym
import numpy as np
import pytest

from corads_agents import make_agent
from corads_gym import InputError, Prior, Problem, load_scenario
from corads_train import compare

ID = "CorrelatedAdsPages-v0"


class Spendthrift:
    """An oracle that takes no notice of what a showing costs."""

    def __init__(self, envs):
        self.envs = envs

    def act(self, info):
        means = self.envs.true_means[np.arange(self.envs.num_envs), info["page"]]
        return np.where(info["action_mask"], means, -np.inf).argmax(axis=1)


def regrets(scenario, agents, episodes, **overrides):
    outcomes = compare(scenario, agents, episodes=episodes, **overrides).outcomes
    return {name: outcome.regret for name, outcome in outcomes.items()}


def test_golden_saves_showings_for_the_pages_that_they_suit():
    envs, totals = gym.make_vec(ID, 100, scenario="budgets", observation="payoff"), []
    golden, spendthrift = make_agent("golden", envs, seed=0), Spendthrift(envs)
    for choose in (lambda _: golden.act(), spendthrift.act):
        golden.reset(info := envs.reset(seed=0)[1])
        for _ in range(240):
            golden.observe(info := envs.step(choose(info))[4])
        totals.append(info["regret"].mean())
    assert 80 < totals[0] < totals[1] - 25


def test_golden_prices_the_same_through_separate_environments():
    envs = gym.make_vec(ID, 2, "sync", scenario="budgets")
    golden = make_agent("golden", envs, seed=0)
    golden.reset(envs.reset(seed=0)[1])
    for row, env in enumerate(envs.envs):
        alone = make_agent("golden", env, seed=0)
        alone.reset(env.reset(seed=row)[1])
        np.testing.assert_allclose(golden.scores()[row], alone.scores())


def test_pacer_and_the_trained_policy_close_a_third_of_the_planners_gap():
    found = regrets("budgets", ["pacer", "ppo-budgets", "planner"], 200)
    gaps = {name: (each - found["golden"]).mean() for name, each in found.items()}
    assert 25 < gaps["pacer"] < 0.67 * gaps["planner"]
    assert 25 < gaps["ppo-budgets"] < 0.67 * gaps["planner"]


def test_pacer_prices_budgets_for_visitors_with_features():
    found = regrets("trio", ["pacer", "planner"], 200, context=2, horizon=90, budgets=32)
    assert found["golden"].mean() < found["pacer"].mean() < 0.9 * found["planner"].mean()


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [("pages", {}), ("pages", {"budgets": 30}), ("people", {"budgets": 8})],
)
def test_pacer_is_planner_where_there_is_nothing_to_price(scenario, overrides):
    found = regrets(scenario, ["pacer", "planner"], 20, horizon=30, **overrides)
    np.testing.assert_allclose(found["pacer"], found["planner"])


def test_pacer_chooses_alike_in_any_unit():
    prior = load_scenario("people").prior
    scaled = {"mean": -7e4, "covariance": 1e6 * prior.covariance, "noise_variance": 1e6}
    plain, large = (
        regrets("budgets", "pacer", 20, horizon=40, budgets=10, **more) for more in ({}, scaled)
    )
    np.testing.assert_allclose(np.median(large["pacer"] / plain["pacer"]), 1e3)


@pytest.mark.parametrize("name", ["pacer", "ppo-budgets"])
def test_predict_reads_the_budgets_from_the_observation(name):
    env = gym.make(ID, scenario="budgets", horizon=30, budgets=6)
    acting, predicting = make_agent(name, env, seed=0), make_agent(name, env, seed=0)
    observation, info = env.reset(seed=0)
    acting.reset(info)
    for _ in range(30):
        ad = acting.act()
        predicting.predict(observation)
        assert predicting.budget_left.tolist() == [info["budget_left"].tolist()]
        np.testing.assert_allclose(predicting.scores(), acting.scores(), atol=0.02)
        observation, *_, info = env.step(ad)
        acting.observe(info)


def test_with_no_environment_an_agent_counts_its_own_showings():
    agent = make_agent(
        "myopic", Problem(3, 6, prior=Prior([9, 5, 0], np.eye(3), 1), budgets=[2, 1, 3])
    )
    shown = []
    for _ in range(6):
        shown.append(agent.act())
        agent.update(shown[-1], [9.0, 5.0, 0.0][shown[-1]])
    assert shown == [0, 0, 1, 2, 2, 2]
    with pytest.raises(InputError, match="budget_left must count"):
        agent.observe({"ad": 0, "payoff": 1.0, "budget_left": [1, 2]})


def test_a_class_for_one_episode_is_told_which_ads_are_spent():
    class First:
        def choose(self, available):
            return np.argmax(available)

        def update(self, ad, payoff):
            pass

    result = compare("trio", [First], episodes=2, horizon=4, budgets=[1, 2, 1])
    assert result.outcomes["First"].first_choices.ravel().tolist() == [0, 1, 1, 2]
    assert "golden has some too" in str(result)
