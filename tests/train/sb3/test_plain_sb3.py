"""Stable-Baselines3's own ways of making and masking environments."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

from corads_train import CorrelatedAdsVecEnv

ID = "corads_gym:CorrelatedAds-v0"
SMALL = {"n_steps": 64, "batch_size": 64, "n_epochs": 1, "seed": 0, "device": "cpu"}


def test_ppo_takes_the_id():
    model = PPO("MlpPolicy", ID, **SMALL).learn(128)
    assert [episode["l"] for episode in model.ep_info_buffer] == [120]


def test_ppo_trains_in_subprocesses():
    envs = make_vec_env(ID, 2, seed=0, vec_env_cls=SubprocVecEnv, env_kwargs={"horizon": 30})
    try:
        model = PPO("MlpPolicy", envs, **SMALL).learn(128)
    finally:
        envs.close()
    assert len({episode["r"] for episode in model.ep_info_buffer}) == 4


@pytest.mark.parametrize("make", [gym.make, lambda _, **given: CorrelatedAdsVecEnv(2, **given)])
@pytest.mark.parametrize("algorithm", [MaskablePPO, PPO])
def test_only_an_unmasked_learner_picks_absent_ads(make, algorithm):
    shown = []

    def record(names, _):
        shown.extend(info["ad"] for info in names["infos"])
        return True

    algorithm("MlpPolicy", make(ID, scenario="arrivals"), **SMALL).learn(256, record)
    assert (np.array(shown) == -1).any() == (algorithm is PPO)
