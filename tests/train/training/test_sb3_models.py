"""Users' own models, and the scripts that they copy."""

import runpy
import sys
from contextlib import nullcontext

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from corads_gym import CorrelatedAdsEnv, InputError, InputWarning, PayoffTable
from corads_train import CorrelatedAdsVecEnv, SharedPolicy, backtest, compare, sb3_agent
from corads_train.training.validation import Validation


def env(form="belief"):
    return CorrelatedAdsVecEnv(2, scenario="trio", observation=form)


def regrets(agent, **options):
    result = compare("trio", {"mine": agent}, episodes=20, horizon=5, **options)
    return result.outcomes["mine"].regret


@pytest.mark.parametrize(
    ("kind", "policy", "form"),
    [
        (PPO, "MlpPolicy", "belief"),
        (PPO, SharedPolicy, "features"),
        (A2C, "MultiInputPolicy", "dict"),
        (DQN, "MlpPolicy", "belief"),
        (RecurrentPPO, "MlpLstmPolicy", "payoff"),
        (MaskablePPO, "MlpPolicy", "features"),
    ],
)
def test_a_model_joins_a_comparison_and_repeats_from_the_seed(kind, policy, form):
    agent = sb3_agent(kind(policy, env(form), seed=0, device="cpu"))
    stream = torch.get_rng_state()
    first = regrets(agent)
    assert torch.equal(torch.get_rng_state(), stream)
    torch.rand(1)
    np.testing.assert_array_equal(regrets(agent), first)


def test_it_plays_as_predict_does_through_the_models_normalisation():
    normalized = VecNormalize(env())
    model = PPO("MlpPolicy", normalized, n_steps=32, n_epochs=1, seed=0, device="cpu").learn(64)
    single = CorrelatedAdsEnv("trio")
    agent = sb3_agent(model, deterministic=True)(single.problem)
    observation, info = single.reset(seed=0)
    agent.reset(info)
    for step in range(30):
        expected, _ = model.predict(normalized.normalize_obs(observation), deterministic=True)
        assert agent.act(observation) == expected
        observation, _, _, _, info = single.step(step % 3)
        agent.observe(info)


@pytest.mark.parametrize("form", ["belief", "dict", "features", "payoff"])
@pytest.mark.parametrize("norm_obs", [True, False])
def test_a_model_loaded_without_its_normalisation_warns(form, norm_obs, tmp_path):
    normalized = VecNormalize(env(form), norm_obs=norm_obs)
    policy = "MultiInputPolicy" if form == "dict" else "MlpPolicy"
    model = A2C(policy, normalized, seed=0, device="cpu").learn(20)
    model.save(tmp_path / "model")
    loaded = A2C.load(tmp_path / "model")
    with pytest.warns(InputWarning, match="vec_normalize=") if norm_obs else nullcontext():
        sb3_agent(loaded)
    np.testing.assert_array_equal(
        regrets(sb3_agent(loaded, vec_normalize=normalized)), regrets(sb3_agent(model))
    )
    with pytest.raises(InputError, match="pickle"):
        sb3_agent(loaded, vec_normalize="statistics.pkl")


def test_a_maskable_model_respects_masks_in_a_back_test():
    payoffs = np.random.default_rng(0).uniform(1, 1.1, (60, 3))
    payoffs[20:, 0] = np.nan
    agent = sb3_agent(MaskablePPO("MlpPolicy", env("features"), seed=0, device="cpu"))
    [dataset] = backtest(PayoffTable(payoffs), [agent]).to_dict()["datasets"].values()
    assert dataset["agents"]["MaskablePPO"]["percent_of_golden"] > 90


def test_a_model_that_cannot_play_is_refused():
    with pytest.raises(InputError, match=r"Discrete\(3\), and the problem has 5 ads"):
        compare("people", [sb3_agent(PPO("MlpPolicy", env(), device="cpu"))])
    with pytest.raises(InputError, match="none of the environment's forms"):
        regrets(sb3_agent(PPO("MlpPolicy", VecFrameStack(env(), 3), device="cpu")))
    with pytest.raises(InputError, match="give its folder"):
        sb3_agent("runs/ppo")


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize(
    ("script", "arguments", "printed"),
    [
        ("ppo.py", ["run", "240"], "vi-cor"),
        ("own_model.py", ["1"], "PPO"),
        ("plain_sb3.py", ["1"], "Mean payoff"),
    ],
)
def test_the_scripts_run(root, tmp_path, monkeypatch, capsys, script, arguments, printed):
    def short_comparison(scenario, agents, **_):
        return compare(scenario, agents, episodes=4)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("corads_train.compare", short_comparison, raising=False)
    monkeypatch.setattr(Validation, "regret", lambda *_: 1.0)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(root / "train" / script, run_name="__main__")
    assert printed in capsys.readouterr().out


@pytest.mark.filterwarnings("error::corads_gym.InputWarning")
@pytest.mark.parametrize("form", ["belief", "features"])
def test_an_off_policy_model_that_had_no_normalisation_draws_no_warning(form, tmp_path):
    model = DQN("MlpPolicy", env(form), buffer_size=100, seed=0, device="cpu").learn(20)
    model.save(tmp_path / "model")
    for loaded in (DQN.load(tmp_path / "model"), DQN.load(tmp_path / "model", env=env(form))):
        np.testing.assert_array_equal(regrets(sb3_agent(loaded)), regrets(sb3_agent(model)))
