import dataclasses

import gymnasium as gym
import pytest

from corads_agents import make_agent
from corads_gym import InputError, Problem

FACTORIES = """
class Fixed:
    def __init__(self, problem, seed, ad=0):
        self.problem, self.seed, self.ad = problem, seed, ad
    def reset(self, info): pass
    def act(self, observation): return self.ad
    def observe(self, info): pass

def nothing(problem):
    return 3
"""


@pytest.fixture
def env(tmp_path, monkeypatch):
    (tmp_path / "my_agents.py").write_text(FACTORIES)
    monkeypatch.syspath_prepend(tmp_path)
    return gym.make("CorrelatedAds-v0")


def test_options_come_in_the_name_or_as_keywords(env):
    agent = make_agent("vi-cor, depth=2,noise-variance=1e-1,correlation=False", env, samples=4)
    assert (agent.depth, agent.samples, agent.noise_variance) == (2, 4, 0.1)
    assert agent.correlation is False


def test_a_factory_gets_a_frozen_problem_and_no_environment(env):
    agent = make_agent("my_agents:Fixed,ad=3", env, seed=7)
    assert (agent.act(None), agent.seed, type(agent.problem)) == (3, 7, Problem)
    with pytest.raises(dataclasses.FrozenInstanceError):
        agent.problem.horizon = 1
    with pytest.raises(ValueError, match="read-only"):
        agent.problem.prior.mean[0] = 1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("vicor", "Did you mean 'vi-cor'"),
        ("vi-cor,dept=2", "Did you mean 'depth'"),
        ("vi-cor,depth=deep", "depth must be a whole number"),
        ("vi-cor,depth=1,depth=2", "twice"),
        ("kg,myopic", "spaces, not commas"),
        ("kg,correlation=1", "true or false"),
        ("kg,noise_variance=0", "greater than 0"),
        ("absent_module:make", "Cannot import 'absent_module'"),
        ("my_agents:absent", "no function or class 'absent'"),
        ("my_agents:Fixed,colour=red", "unexpected keyword argument 'colour'"),
        ("my_agents:nothing", r"no reset\(\)"),
    ],
)
def test_a_bad_name_is_explained(env, name, message):
    with pytest.raises(InputError, match=message):
        make_agent(name, env)


def test_another_environment_is_refused():
    with pytest.raises(InputError, match="corads-gym environment"):
        make_agent("kg", gym.make("CartPole-v1"))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_golden_plays_gymnasiums_own_vector_environments(mode):
    envs = gym.make_vec("corads_gym:CorrelatedAds-v0", 2, vectorization_mode=mode, horizon=1)
    golden = make_agent("golden", envs)
    golden.reset(envs.reset(seed=0)[1])
    regret = envs.step(golden.act())[4]["regret"]
    envs.close()
    assert regret.tolist() == [0, 0]
