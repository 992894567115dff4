"""How agents are told of a visitor."""

import gymnasium as gym
import numpy as np
import pytest

from corads_agents import Agent, BeliefAgent, agent_names, make_agent
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.registry import AGENTS
from corads_gym import InputError, load_scenario
from corads_train import compare

ID = "CorrelatedAdsContextual-v0"
SMALL = load_scenario("trio", context=2, horizon=40)
REFUSED = ("adaptive", "learned-adaptive", "ppo-burst", "optimal")
BELIEF_AGENTS = [
    name for name in agent_names() if issubclass(AGENTS[name], BeliefAgent) and name not in REFUSED
]
BELIEF_AGENTS.remove("gru-people")


@pytest.mark.parametrize("name", BELIEF_AGENTS)
def test_a_belief_agent_sees_the_environments_belief_about_each_visitor(name):
    envs = gym.make_vec(ID, 3, scenario=SMALL, observation="dict")
    agent = make_agent(name, envs, seed=0)
    observation, info = envs.reset(seed=0)
    agent.reset(info)
    for _ in range(39):
        observation, *_, info = envs.step(agent.act())
        agent.observe(info)
    np.testing.assert_allclose(agent.belief.mean, observation["mean"], rtol=1e-5)
    covariance = observation["covariance"].reshape(3, 3, 3)
    np.testing.assert_allclose(agent.belief.covariance, covariance, atol=1e-5)


@pytest.mark.parametrize("name", REFUSED)
def test_the_others_say_why_they_cannot_play(name):
    with pytest.raises(UnsupportedProblemError, match=r"features|context"):
        make_agent(name, SMALL.problem())


def test_thompson_draws_from_the_belief_about_this_visitor():
    agent = make_agent("thompson", SMALL.problem(4000), seed=0)
    agent.update(agent.act(context=np.zeros((4000, 2))) * 0, np.full(4000, 5.0))
    agent.act(context=np.full((4000, 2), 3.0))
    np.testing.assert_allclose(np.cov(agent.scores().T), agent.belief.covariance[0], atol=0.7)
    assert agent.belief.variance.min() > 9


def test_the_planner_gains_from_the_features_and_from_the_correlation():
    agents = ["planner", "planner,correlation=false", "linucb", "ucb1"]
    found = compare("visitors", agents, episodes=104).to_dict()["agents"]
    assert found["planner"]["regret_interval"][0] < 150
    assert all(found[name]["behind_best_interval"][0] > 20 for name in agents[1:])


@pytest.mark.parametrize("name", ["myopic", "planner", "linucb"])
def test_predict_chooses_as_act_does(name):
    env = gym.make(ID, scenario=SMALL)
    acting, predicting = (make_agent(name, env, seed=0) for _ in range(2))
    observation, info = env.reset(seed=3)
    acting.reset(info)
    for _ in range(39):
        ad = acting.act()
        predicting.predict(observation)
        np.testing.assert_allclose(predicting.scores(), acting.scores(), atol=1e-3)
        observation, *_, info = env.step(ad)
        acting.observe(info)
    late = make_agent("myopic", env)
    late.predict(observation)
    np.testing.assert_allclose(late.belief.covariance.ravel(), observation[3:12], atol=1e-5)


def test_an_agent_must_be_told_of_each_visitor():
    agent = make_agent("linucb", SMALL.problem())
    with pytest.raises(InputError, match="Pass context="):
        agent.act()
    agent.update(agent.act(context=[1, 2]), 5.0)
    with pytest.raises(InputError, match="Pass context="):
        agent.update(0, 5.0)
    with pytest.raises(InputError, match="must hold 2 feature"):
        agent.act(context=[1, 2, 3])
    with pytest.raises(InputError, match="is NaN"):
        agent.act(context=[1, np.nan])
    with pytest.raises(InputError, match="have no features"):
        make_agent("planner", load_scenario("people").problem()).act(context=[1])


class Sign:
    """It checks what it is told, and chooses by the visitor."""

    def __init__(self, num_ads, num_features):
        self.num_ads, self.num_features = num_ads, num_features

    def choose(self, context):
        assert context.shape == (self.num_features,)
        self.last = int(context[0] > 0), context.tolist()
        return self.last[0]

    def update(self, ad, payoff, context):
        assert (ad, context.tolist()) == self.last


class Masked(Sign):
    def choose(self, x, available):
        assert available.tolist() == [True, True, False]
        return super().choose(x)


class MaskFirst(Masked):
    def choose(self, available, context):
        return super().choose(context, available)


@pytest.mark.parametrize(
    ("player", "scenario"),
    [
        (Sign, SMALL),
        (Sign, load_scenario("pages", horizon=40)),
        (Masked, load_scenario(SMALL, schedule=[[0], [0], [50, 60]])),
        (MaskFirst, load_scenario(SMALL, schedule=[[0], [0], [50, 60]])),
    ],
)
def test_a_one_episode_class_gets_the_features_or_the_page(player, scenario):
    result = compare(scenario, [player], episodes=3)
    assert result.failures == {}
    assert set(result.outcomes[player.__name__].first_choices.ravel()) == {0, 1}


def test_a_subclass_reads_the_features_and_elsewhere_keeps_the_names_for_itself():
    class Reader(Agent):
        def evaluate(self, available):
            return self.context[:, :1] * [1, -1, 0]

    class Older(Agent):
        context = 32

        def evaluate(self, available):
            return np.full(available.shape, float(self.context))

    class OlderPlayer:
        def __init__(self, num_features=8):
            assert num_features == 8

        def choose(self):
            return 0

        def update(self, ad, payoff, context=None):
            assert context is None

    assert set(compare(SMALL, [Reader], episodes=2).outcomes["Reader"].first_choices.flat) == {0, 1}
    assert compare("trio", [Older, OlderPlayer], episodes=2).failures == {}


def test_a_class_that_takes_no_context_plays_blind():
    class Blind:
        def choose(self):
            return 2

        def update(self, ad, payoff):
            assert ad == 2

    assert compare(SMALL, [Blind], episodes=2).ranking == ("Blind",)
    with pytest.raises(InputError, match=r"choose\(self, context, available\)"):
        compare(SMALL, [Sign], episodes=2, schedule=[[0]] * 3)
