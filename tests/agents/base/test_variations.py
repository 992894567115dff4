"""Agents on the scenarios that depart from the paper's."""

import gymnasium as gym
import numpy as np
import pytest

from corads_agents import Agent, BeliefAgent, make_agent
from corads_agents.registry import AGENTS
from corads_gym import Belief, InputError, load_scenario
from corads_train import compare

SCENARIOS = ["drift", "burst", "arrivals", "delayed", "slots", "pages", "budgets"]
SPECIALISTS = ("optimal", "beta-gittins", "gru-people")
SERVING = [name for name, kind in AGENTS.items() if issubclass(kind, Agent)]
SERVING = [name for name in SERVING if name not in SPECIALISTS]


def batch(scenario, count=8, **arguments):
    return gym.make_vec(load_scenario(scenario).env_id, count, scenario=scenario, **arguments)


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("name", SERVING)
def test_every_agent_shows_its_top_ads_and_wastes_no_slot(name, scenario):
    # These budgets are all spent by the last step.
    budgets = 7 if scenario == "budgets" else None
    envs = batch(scenario, horizon=35, observation="dict", budgets=budgets)
    agent = make_agent(name, envs, seed=0)
    observation, info = envs.reset(seed=0)
    agent.reset(info)
    for _ in range(35):
        ads = agent.act(observation)
        scores, slates = agent.scores(), ads.reshape(8, -1)
        top = -np.sort(-scores)[:, : slates.shape[1]]
        assert (np.take_along_axis(scores, slates, axis=1) == top).all()
        observation, *_, info = envs.step(ads)
        agent.observe(info)
        assert (info["ad"] >= 0).all()
    assert name != "golden" or budgets or np.allclose(info["regret"], 0)
    has_own_model = name in ("tracker", "adaptive", "learned-adaptive", "ppo-burst")
    if isinstance(agent, BeliefAgent) and not has_own_model and scenario != "drift":
        np.testing.assert_allclose(agent.belief.mean, observation["mean"], rtol=1e-5)


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("name", ["ucb1", "myopic"])
def test_predict_chooses_as_act_does(name, scenario):
    env = gym.make(load_scenario(scenario).env_id, scenario=scenario, horizon=35)
    acting, predicting = make_agent(name, env, seed=0), make_agent(name, env, seed=0)
    observation, info = env.reset(seed=0)
    acting.reset(info)
    for _ in range(35):
        ad = acting.act(observation)
        assert np.array_equal(predicting.predict(observation)[0], ad)
        observation, *_, info = env.step(ad)
        acting.observe(info)


def test_a_slate_with_too_few_ads_repeats_the_last():
    agent = make_agent("myopic", gym.make("CorrelatedAdsSlate-v0", mean=np.arange(20)))
    assert agent.act(mask=np.isin(np.arange(20), [2, 9])).tolist() == [9, 2, 2]


@pytest.mark.parametrize("name", ["kg", "planner"])
def test_following_the_drift_beats_a_fixed_belief(name):
    found = compare("drift", [name, f"{name},drift=0"], episodes=500).to_dict()
    assert found["best"] == name
    assert found["agents"][f"{name},drift=0"]["p_value"] < 0.001


def test_pending_payoffs_narrow_the_scored_belief_and_leave_the_real_one():
    env = gym.make("CorrelatedAds-v0", delay=3)
    agent = make_agent("gp-ucb,beta=1", env, seed=0)
    prompt = Belief(env.unwrapped.problem.prior)
    agent.reset(env.reset(seed=0)[1])
    for _ in range(6):
        prompt.update(ad := agent.act(), 0.0)
        agent.observe(env.step(ad)[4])
        np.testing.assert_allclose(agent.scores(), (agent.belief.mean + prompt.variance**0.5)[0])
    assert (agent.belief.variance > prompt.variance).all()
    found = compare("delayed", ["kg", "kg,count_pending=false"], episodes=500).outcomes
    assert found["kg"].regret.mean() < 0.9 * found["kg,count_pending=false"].regret.mean()


def test_sharing_across_pages_saves_30_percent_of_the_regret():
    found = compare("pages", ["planner", "planner,share_pages=false"], episodes=400).outcomes
    assert found["planner"].regret.mean() < 0.7 * found["planner,share_pages=false"].regret.mean()


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_optimal_is_left_out_with_the_reason_and_refuses_when_named(scenario):
    assert "optimal is left out" in str(compare(scenario, episodes=2, horizon=3))
    with pytest.raises(InputError, match="cover the paper's model"):
        compare(scenario, "optimal")
