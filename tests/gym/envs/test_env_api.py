"""What every registered environment owes Gymnasium and Stable-Baselines3."""

import copy
import pickle
import re
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_checker import check_env as check_env_sb3

from corads_gym import CorrelatedAdsEnv, InputError, PayoffTable, load_scenario
from corads_gym.envs.observations import OBSERVERS

TABLE = np.random.default_rng(0).gamma(2, size=(10, 3))
CASES = {
    "people": ("CorrelatedAds-v0", {"horizon": 8}),
    "random": ("CorrelatedAds-v0", {"scenario": "random", "horizon": 8}),
    "one-ad-one-step": ("CorrelatedAds-v0", {"covariance": [[2]], "horizon": 1}),
    **{
        name: (load_scenario(name).env_id, {"scenario": name, "horizon": 14})
        for name in ("drift", "burst", "arrivals", "delayed", "slots", "pages", "visitors")
    },
    "misled-visitors": (
        "CorrelatedAdsContextual-v0",
        {"scenario": "misled", "num_ads": 3, "schedule": [[0], [0], [2, 4]], "horizon": 14},
    ),
    "late-slates": (
        "CorrelatedAdsSlate-v0",
        {"scenario": "arrivals", "slots": 2, "delay": 2, "horizon": 6},
    ),
    "replay": ("CorrelatedAdsReplay-v0", {"payoffs": TABLE}),
    "gaps": (
        "CorrelatedAdsReplay-v0",
        {"payoffs": PayoffTable(np.where(np.eye(10, 3, -3), np.nan, TABLE))},
    ),
}
FORMS = ["belief", "dict", "payoff", "features"]


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


def rollout(env, steps, seed=0):
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample()) for _ in range(steps)]


@pytest.mark.parametrize("form", FORMS)
def test_both_checkers_pass_without_a_warning(case, form):
    env = gym.make(case[0], observation=form, **case[1]).unwrapped
    check_env(env, skip_render_check=form != "belief")
    check_env_sb3(env)
    assert env.spec.max_episode_steps is None


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original(case, make, clone):
    env = make(case[0], **case[1])
    env.reset(seed=0)
    horizon = env.unwrapped.problem.horizon
    rollout(env, horizon // 2)
    twin, steps = clone(env), horizon - horizon // 2
    assert data_equivalence(rollout(env, steps), rollout(twin, steps), exact=True)
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


@pytest.mark.parametrize("form", FORMS)
def test_a_batch_of_one_equals_gymnasiums_vector_of_the_single_env(case, form):
    native, looped = (
        gym.make_vec(case[0], 1, mode, observation=form, **case[1])
        for mode in ("vector_entry_point", "sync")
    )
    assert native.observation_space == looped.observation_space
    assert data_equivalence(native.reset(seed=3), looped.reset(seed=3), exact=True)
    assert data_equivalence(rollout(native, 20), rollout(looped, 20), exact=True)


@pytest.mark.parametrize("form", ["belief", "dict"])
def test_same_step_autoreset_equals_gymnasiums(case, form):
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    native = gym.make_vec(case[0], observation=form, **mode, **case[1])
    looped = gym.make_vec(case[0], 1, "sync", mode, observation=form, **case[1])
    native.reset(seed=3), looped.reset(seed=3)
    assert native.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    assert data_equivalence(rollout(native, 20), rollout(looped, 20), exact=True)


def test_disabled_autoreset_waits_for_a_reset_of_all(case):
    envs = gym.make_vec(case[0], 3, autoreset_mode="Disabled", **case[1])
    envs.reset(seed=0)
    *_, (_, _, terminated, truncated, _) = rollout(envs, envs.problem.horizon)
    assert terminated.all()
    assert not truncated.any()
    with pytest.raises(InputError, match=r"Call reset\(\)"):
        rollout(envs, 1)
    with pytest.raises(InputError, match="start and end together"):
        envs.reset(options={"reset_mask": np.array([True, False, True])})
    observation, _ = envs.reset(options={"reset_mask": terminated})
    assert observation in envs.observation_space


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_python_work_does_not_grow_with_the_batch(case, mode):
    def lines_run(num_envs):
        envs = gym.make_vec(case[0], num_envs, observation="dict", autoreset_mode=mode, **case[1])
        envs.reset(seed=0)
        actions = envs.action_space.sample()
        lines = []

        def trace(frame, event, argument):
            lines.append(event)
            return trace

        for tracer in (None, trace):
            sys.settrace(tracer)
            for _ in range(10):
                envs.step(actions)
        sys.settrace(None)
        return len(lines)

    assert lines_run(200) < 1.1 * lines_run(10)


def test_gymnasiums_vector_wrappers_work():
    envs = gym.make_vec("CorrelatedAds-v0", 4, horizon=3)
    envs = gym.wrappers.vector.DictInfoToList(gym.wrappers.vector.RecordEpisodeStatistics(envs))
    envs.reset(seed=0)
    steps = rollout(envs, 3)
    assert steps[-1][4][2]["episode"]["r"] == pytest.approx(sum(step[1][2] for step in steps))


def test_the_environments_help_lists_the_observations_that_it_takes():
    listed = re.findall(r'^ *\| `"(\w+)"` \|', CorrelatedAdsEnv.__doc__, re.MULTILINE)
    assert listed == list(OBSERVERS)
