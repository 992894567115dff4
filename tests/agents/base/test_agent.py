"""What every agent owes its users."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

from corads_agents import Agent, BeliefAgent, agent_names, make_agent
from corads_agents.registry import AGENTS
from corads_gym import InputError, Prior, Problem, load_scenario

CHOOSERS = [name for name in agent_names() if issubclass(AGENTS[name], Agent)]
POLICIES = [name for name in CHOOSERS if name != "golden"]
OWN_SCENARIOS = {
    "beta-gittins": load_scenario("bernoulli", num_ads=3),
    "gru-people": load_scenario("people"),
}


def scenario_for(name):
    return OWN_SCENARIOS.get(name, load_scenario("trio"))


def make(**arguments):
    return gym.make("CorrelatedAds-v0", **{"scenario": "trio", "horizon": 12} | arguments)


def choices(agent, env, choose=lambda agent, observation: agent.act(observation)):
    observation, info = env.reset(seed=0)
    agent.reset(info)
    ads = []
    for _ in range(env.unwrapped.problem.horizon):
        ads.append(choose(agent, observation))
        observation, *_, info = env.step(ads[-1])
        agent.observe(info)
    return np.array(ads)


@pytest.mark.parametrize("name", CHOOSERS)
def test_chooses_the_largest_score_among_the_available_ads(name):
    envs = gym.make_vec("CorrelatedAds-v0", 50, scenario=scenario_for(name), horizon=12)
    rng, num_ads = np.random.default_rng(0), scenario_for(name).num_ads

    def choose(agent, observation):
        mask = rng.random((50, num_ads)) < 0.5
        mask[np.arange(50), rng.integers(num_ads, size=50)] = True
        ads = agent.act(observation, mask)
        scores = agent.scores()
        assert mask[np.arange(50), ads].all()
        assert (scores[np.arange(50), ads] == scores.max(axis=1)).all()
        assert (scores[~mask] == -np.inf).all()
        return ads

    assert choices(make_agent(name, envs, seed=0), envs, choose).shape == (12, 50)


@pytest.mark.parametrize("name", CHOOSERS)
def test_plays_one_episode_as_a_batch_of_one_whatever_the_rewards_scale(name):
    env = make(scenario=scenario_for(name))
    envs = gym.make_vec("CorrelatedAds-v0", scenario=scenario_for(name), horizon=12, impressions=9)
    single, batch = (choices(make_agent(name, each, seed=1), each) for each in (env, envs))
    assert single.tolist() == batch[:, 0].tolist()


@pytest.mark.parametrize("name", POLICIES)
def test_update_needs_no_environment_and_scores_foretell_the_choice(name):
    env = make(scenario=scenario_for(name))
    expected = choices(make_agent(name, env, seed=1), env)
    live = make_agent(name, env.unwrapped.problem, seed=1)
    env.reset(seed=0)
    for ad in expected:
        live = pickle.loads(pickle.dumps(live))
        scores = live.scores()
        assert live.act() == ad
        assert scores[ad] == scores.max()
        live.update(ad, env.step(ad)[1])


@pytest.mark.parametrize("form", ["belief", "dict"])
@pytest.mark.parametrize("name", [*POLICIES, "kg,correlation=false", "myopic,noise_variance=9"])
def test_predict_chooses_as_act_does(name, form):
    env = make(observation=form, mean=[5, 5.1, 4.8])
    if name in OWN_SCENARIOS:
        env = make(observation=form, scenario=OWN_SCENARIOS[name])
    expected = choices(make_agent(name, env, seed=1), env)
    agent = make_agent(name, env, seed=1)
    observation, _ = env.reset(seed=0)
    for ad in expected:
        assert agent.predict(observation)[0] == ad
        observation = env.step(ad)[0]


@pytest.mark.parametrize("name", [name for name in POLICIES if name not in OWN_SCENARIOS])
@pytest.mark.parametrize(
    "arguments",
    [
        {"covariance": [[1]]},
        {"horizon": 1},
        {"covariance": np.ones((3, 3))},
        {"covariance": np.zeros((3, 3))},
        {"mean": 1e9, "covariance": 1e18 * np.eye(3), "noise_variance": 1e18},
        {"mean": 1e-6, "covariance": 1e-12 * np.eye(3), "noise_variance": 1e-12},
    ],
)
def test_edge_problems_are_played(name, arguments):
    env = make(**arguments)
    assert all(ad in env.action_space for ad in choices(make_agent(name, env, seed=0), env))


def test_evaluate_policy_ranks_agents():
    envs = make_vec_env("CorrelatedAds-v0", 20, 0, env_kwargs={"horizon": 30, "render_mode": None})
    earned = {
        name: evaluate_policy(make_agent(name, envs, seed=0), envs, 100)[0]
        for name in ("random", "ucb1", "kg")
    }
    assert earned["random"] + 8 < min(earned["ucb1"], earned["kg"])


def test_predict_takes_observations_from_different_steps():
    env = make(mean=[5, 5.1, 4.8])
    seen = [env.reset(seed=0)[0], *(env.step(step % 3)[0] for step in range(11))]
    one_by_one = [make_agent("kg", env).predict(each)[0] for each in seen]
    assert make_agent("kg", env).predict(np.stack(seen))[0].tolist() == one_by_one


def test_ties_are_broken_evenly_and_by_the_seed():
    problem = Problem(4, 10, 6000, Prior([1, 1, 0, 1], np.eye(4), 1))
    first, again, other = (make_agent("myopic", problem, seed).act() for seed in (0, 0, 1))
    np.testing.assert_allclose(np.bincount(first), [2000, 2000, 0, 2000], rtol=0.06)
    assert (first == again).all()
    assert (first != other).any()


def test_an_agent_does_not_share_the_stream_of_an_environment_with_its_seed():
    assert make_agent("random", make(), seed=0).rng.random() != np.random.default_rng(0).random()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_observe_follows_an_autoreset(mode):
    envs = gym.make_vec("CorrelatedAds-v0", 4, scenario="random", horizon=3, autoreset_mode=mode)
    agent = make_agent("kg", envs, seed=0)
    observation, info = envs.reset(seed=0)
    agent.reset(info)
    for _ in range(10):
        observation, *_, info = envs.step(agent.act(observation))
        agent.observe(info)
        np.testing.assert_allclose(agent.belief.mean, observation[:, :10], rtol=1e-6)


@pytest.mark.parametrize("name", POLICIES)
def test_belief_agents_can_assume_another_model(name):
    env = make(scenario=scenario_for(name))
    if not isinstance(make_agent(name, env), BeliefAgent):
        with pytest.raises(InputError, match="option 'correlation'"):
            make_agent(name, env, correlation=False)
        return
    agent = make_agent(f"{name},correlation=false,noise_variance=3", env)
    agent.update(1, 9.0)
    expected = [5, 6, 5, 5, 5][: scenario_for(name).num_ads]
    if name in ("adaptive", "learned-adaptive", "ppo-burst"):
        # The announced model is only the first of those that it holds.
        assert agent.model_average.mean[0, 0].tolist() == expected
    else:
        assert agent.belief.mean[0].tolist() == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda agent: agent.act(mask=[False] * 3), "leaves no ad"),
        (lambda agent: agent.act(mask=[0, 2]), "each of the 3 ads"),
        (lambda agent: agent.update(-1, 1.0), "out of range"),
        (lambda agent: agent.update(0, float("nan")), "NaN"),
        (lambda agent: agent.reset({}), "second value"),
        (lambda agent: agent.observe({}), "last value"),
        (lambda agent: agent.reset(make(scenario="pair").reset()[1]), "for 3 ads"),
        (lambda agent: agent.predict(np.zeros(5)), 'observation="belief"'),
    ],
)
def test_a_bad_call_is_named_and_changes_nothing(call, message):
    agent = make_agent("kg", make(), seed=0)
    before = copy.deepcopy(agent)
    with pytest.raises(InputError, match=message):
        call(agent)
    assert (agent.scores() == before.scores()).all()


def test_a_generated_prior_has_to_be_announced():
    with pytest.raises(InputError, match=r"agent\.reset\(info\)"):
        make_agent("kg", make(scenario="random")).act()
