import copy
import pickle

import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

from corads_agents import make_agent
from corads_gym import InputError
from corads_train import CorrelatedAdsVecEnv

FIRST = np.zeros(4, dtype=int)


@pytest.mark.parametrize("observation", ["belief", "dict", "payoff", "features"])
def test_the_last_step_resets_and_reports_as_sb3_expects(observation):
    env = CorrelatedAdsVecEnv(4, scenario="trio", horizon=2, observation=observation, seed=0)
    start = env.reset()
    _, first, ended, infos = env.step(FIRST)
    assert not ended.any()
    assert [info["payoff"] for info in infos] == pytest.approx(first)
    after, second, ended, infos = env.step(FIRST)
    assert ended.all()
    np.testing.assert_equal(after, start)
    for info, total in zip(infos, first + second, strict=True):
        assert info["terminal_observation"] in env.observation_space
        assert info["TimeLimit.truncated"] is False
        assert info["episode"] == {"r": pytest.approx(total), "l": 2}
        assert info["regret"] >= 0


def test_a_seed_repeats_and_neighbouring_seeds_share_no_episode():
    def hidden_means(seed):
        env = CorrelatedAdsVecEnv(64, seed=seed)
        env.reset()
        return np.array(env.get_attr("true_means"))

    np.testing.assert_array_equal(hidden_means(0), hidden_means(0))
    assert not np.isin(hidden_means(0), hidden_means(1)).any()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike(duplicate):
    env = CorrelatedAdsVecEnv(4, seed=0)
    env.reset()
    np.testing.assert_array_equal(duplicate(env).step(FIRST)[1], env.step(FIRST)[1])


def test_attributes_and_methods_come_for_each_environment():
    env = CorrelatedAdsVecEnv(4, render_mode="ansi", seed=0)
    env.reset()
    assert np.shape(env.env_method("action_masks", indices=[0, 2])) == (2, 5)
    assert env.get_attr("render_mode") == ["ansi"] * 4
    assert "eminem" in env.env_method("render", indices=1)[0]
    with pytest.raises(InputError, match="one batch"):
        env.set_attr("render_mode", None, indices=[0])


def test_an_action_out_of_range_is_refused():
    env = CorrelatedAdsVecEnv(4)
    env.reset()
    with pytest.raises(InputError, match="out of range"):
        env.step(FIRST - 1)


@pytest.mark.parametrize(
    ("policy", "form"), [("MlpPolicy", "belief"), ("MultiInputPolicy", "dict")]
)
def test_stock_sb3_trains_on_it(policy, form):
    env = VecNormalize(CorrelatedAdsVecEnv(8, horizon=4, observation=form))
    model = PPO(policy, env, n_steps=8, n_epochs=1, seed=0, device="cpu").learn(64)
    assert len(model.ep_info_buffer) == 16


def test_evaluate_policy_runs_our_agents_on_it():
    env = CorrelatedAdsVecEnv(200, scenario="trio", seed=0)
    kg, uniform = (
        evaluate_policy(make_agent(name, env, 0), env, 200)[0] for name in ("kg", "random")
    )
    assert kg > uniform + 15
