"""Budgets, in the environments and in scenario files."""

import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_gym import BUDGET_FEATURE_NAMES, InputError, Problem, load_scenario, save_scenario
from corads_gym.scenarios.loading import scenario_settings


def make(scenario="trio", count=None, **arguments):
    found = load_scenario(scenario, **{k: v for k, v in arguments.items() if k != "observation"})
    keywords = {"scenario": found, "observation": arguments.get("observation", "belief")}
    return (
        gym.make_vec(found.env_id, count, **keywords)
        if count
        else gym.make(found.env_id, **keywords)
    )


def test_the_scenario_is_pages_with_60_showings_of_each_ad():
    ours, pages = (scenario_settings(load_scenario(name)) for name in ("budgets", "pages"))
    assert {key for key in ours if ours[key] != pages.get(key)} == {
        "format",
        "name",
        "description",
        "budgets",
    }
    assert load_scenario("budgets").problem().budgets == (60,) * 5


@given(st.lists(st.integers(0, 2), min_size=6, max_size=6), st.sampled_from([{}, {"pages": 2}]))
def test_an_ad_pays_until_it_is_spent_and_regret_ignores_budgets(ads, more):
    limited, free = make(budgets=[1, 0, 5], horizon=6, **more), make(horizon=6, **more)
    left, lost = np.array([1, 0, 5]), 0.0
    info, _ = limited.reset(seed=1)[1], free.reset(seed=1)
    for ad in ads:
        means = free.unwrapped.true_means.reshape(-1, 3)[info.get("page", 0)]
        _, reward, _, _, info = limited.step(ad)
        _, free_reward, _, _, free_info = free.step(ad)
        assert (reward, info["ad"]) == ((free_reward, ad) if left[ad] else (0, -1))
        lost += 0 if left[ad] else means[ad]
        left[ad] -= left[ad] > 0
        assert info["budget_left"].tolist() == left.tolist()
        assert info["action_mask"].tolist() == (left > 0).tolist()
        assert limited.unwrapped.action_masks().tolist() == (left > 0).tolist()
    assert info["regret"] == pytest.approx(free_info["regret"] + lost)


def test_each_episode_of_a_batch_has_its_own_budgets_and_gets_them_back():
    envs = make(count=2, budgets=[1, 1, 2], horizon=2)
    first = envs.reset(seed=0)[1]
    assert envs.step([0, 2])[4]["budget_left"].tolist() == [[0, 1, 2], [1, 1, 1]]
    assert envs.step([0, 2])[4]["ad"].tolist() == [-1, 2]
    for info in (first, envs.step([0, 0])[4]):
        assert info["budget_left"].tolist() == [[1, 1, 2]] * 2


def test_a_slate_spends_once_for_each_ad_and_a_delay_does_not_hold_it_back():
    env = make(budgets=3, horizon=3, slots=3, delay=1)
    env.reset(seed=0)
    assert env.step([2, 0, 2])[4]["budget_left"].tolist() == [2, 3, 2]


@pytest.mark.parametrize("form", ["belief", "payoff"])
def test_an_observation_gains_the_mask_and_the_budgets_at_its_end(form):
    limited, free = (
        make(budgets=[1, 2, 99], horizon=4, observation=form),
        make(horizon=4, observation=form),
    )
    for env in (limited, free):
        env.reset(seed=0)
    ours, theirs = (env.step(0)[0] for env in (limited, free))
    assert ours.tolist() == [*theirs.tolist(), 0, 1, 1, 0, 0.5, 1]


@pytest.mark.parametrize("form", ["belief", "dict", "payoff", "features", "doubts", "budgets"])
@pytest.mark.parametrize("more", [{}, {"pages": 2}])
def test_every_observation_stays_in_its_space_to_the_last_showing(form, more):
    env = make(budgets=2, horizon=6, observation=form, **more)
    observations = [env.reset(seed=0)[0], *(env.step(ad)[0] for ad in (0, 0, 1, 2, 1, 2))]
    assert not env.unwrapped.action_masks().any()
    assert all(map(env.observation_space.contains, observations))


@pytest.mark.parametrize("more", [{"pages": 3}, {"context": 2}])
def test_the_budget_features_show_what_is_left_in_any_unit(more):
    def features(unit, origin):
        prior = {"mean": (np.array([2, 0, -1]) + origin) * unit, "covariance": np.eye(3) * unit**2}
        env = make(
            **prior, noise_variance=unit**2, budgets=[4, 1, 30], observation="budgets", **more
        )
        env.reset(seed=0)
        env.step(1)
        return dict(zip(BUDGET_FEATURE_NAMES, env.step(0)[0].reshape(3, -1).T, strict=True))

    found, scaled = features(1, 0), features(1e5, 40)
    np.testing.assert_allclose(np.sinh(found["budget_left"]) * 16, [3, 0, 28], rtol=1e-5)
    np.testing.assert_allclose(np.sinh(found["demand"]) / 4, [3 / 28, 0, 25 / 28], atol=0.005)
    assert found["price"][0] > found["price"][2] == 0
    assert not any(values[1] for values in found.values())
    np.testing.assert_allclose(list(scaled.values()), list(found.values()), atol=1e-3)


def test_a_copy_keeps_what_was_spent():
    env = make(budgets=[1, 30, 30])
    env.reset(seed=0)
    env.step(0)
    twin = copy.deepcopy(env)
    twin.unwrapped.resample(1)
    assert twin.step(1)[4]["budget_left"].tolist() == [0, 29, 30]
    assert env.step(2)[4]["budget_left"].tolist() == [0, 30, 29]


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("budgets", {"budgets": 47}, "allow 235 showings, and 240 steps need 240. Raise"),
        ("budgets", {"horizon": 301}, "allow 300 showings"),
        ("trio", {"budgets": [90, 10, 10], "slots": 2}, "allow 50 showings.* in 2 slots need 60"),
        ("trio", {"budgets": [30, 30]}, "2 numbers for 3 ads"),
        ("trio", {"budgets": 30.5}, "whole number of showings"),
        ("trio", {"budgets": [30, -1, 30]}, "whole number of showings"),
        ("trio", {"budgets": True}, "whole number of showings"),
        ("trio", {"budgets": {"eminem": 30}}, "a list with one for each"),
        ("clicks", {"budgets": 20}, "split traffic and budgets do not combine"),
        ("trio", {"budgets": 12, "schedule": [[0], [20], [20]]}, "at step 19 could all have spent"),
    ],
)
def test_bad_budgets_are_refused_with_the_fix(scenario, overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario, **overrides)


@given(st.lists(st.integers(0, 4), min_size=3, max_size=3), st.integers(0, 3), st.integers(1, 4))
def test_under_a_schedule_that_is_accepted_no_play_runs_out_of_ads(budgets, start, end):
    try:
        load_scenario("trio", horizon=4, budgets=budgets, schedule=[[0], [start], [0, end]])
    except InputError:
        return
    for play in itertools.product(range(3), repeat=4):
        left = np.array(budgets)
        for step, ad in enumerate(play):
            on_offer = np.array([True, step >= start, step < end]) & (left > 0)
            assert on_offer.any()
            left[ad] -= on_offer[ad]


def test_one_budget_carries_over_to_another_number_of_ads():
    scenario = load_scenario(load_scenario("random", budgets=30), num_ads=6)
    assert scenario.problem().budgets == (30,) * 6
    assert Problem(3, 5, budgets=2).masked


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_format_4_holds_the_budgets(suffix, formats, tmp_path):
    stored = load_scenario(formats / "scenario-4.toml")
    assert stored.problem().budgets == (20, 15, 60)
    save_scenario(stored, path := tmp_path / f"again.{suffix}")
    assert scenario_settings(load_scenario(path)) == scenario_settings(stored)
    assert scenario_settings(stored)["format"] == 4
