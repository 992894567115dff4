"""Copies of an environment: what they share with the real episode, and what they draw anew."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError, load_scenario
from corads_gym.envs import episodes

SCENARIOS = [
    *("people", "drift", "burst", "arrivals", "delayed", "slots", "pages", "clicks"),
    *("misled", "bernoulli", "catalogue"),
]


def started(scenario, steps=12, seed=0, **arguments):
    env = gym.make(load_scenario(scenario).env_id, scenario=scenario, **arguments)
    env.reset(seed=seed)
    payoffs(env, steps)
    return env


def payoffs(env, steps):
    """The same actions at each call."""
    space = copy.deepcopy(env.action_space)
    space.seed(0)
    return np.array([env.step(space.sample())[1] for _ in range(steps)])


def reseeded(env, seed):
    twin = copy.deepcopy(env)
    twin.np_random = np.random.default_rng(seed)
    return twin


def resampled(env, seed=None):
    twin = copy.deepcopy(env)
    twin.unwrapped.resample(seed)
    return twin


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_copy_goes_on_as_the_original_until_it_gets_a_generator(scenario):
    env = started(scenario)
    plain, first, again = copy.deepcopy(env), reseeded(env, 1), reseeded(env, 1)
    np.testing.assert_array_equal(first.unwrapped.true_means, env.unwrapped.true_means)
    payoffs(resampled(env), 8)
    real, other = payoffs(env, 8), payoffs(first, 8)
    np.testing.assert_array_equal(real, payoffs(plain, 8))
    np.testing.assert_array_equal(real, payoffs(started(scenario), 8))
    np.testing.assert_array_equal(other, payoffs(again, 8))
    assert not np.array_equal(real, other)


@pytest.mark.parametrize(
    ("scenario", "arguments"),
    [
        *((name, {}) for name in ("people", "delayed", "bernoulli", "clicks")),
        ("clicks", {"delay": 3}),
        ("people", {"truth": {"noise": lambda rng, means: rng.poisson(means)}}),
    ],
)
def test_the_very_next_payoff_follows_the_new_generator(scenario, arguments):
    env = started(scenario, **arguments)
    assert len({payoffs(reseeded(env, seed), 1)[0] for seed in range(30)}) > 1


def test_a_vector_copy_honours_its_generator_and_resamples():
    env = gym.make_vec("CorrelatedAds-v0", 50)
    env.reset(seed=0)
    other, drawn = reseeded(env, 1), resampled(env, 1)
    assert (payoffs(other, 2) != payoffs(env, 2)).all()
    assert (drawn.true_means != env.true_means).all()


def test_a_generator_that_is_set_before_a_reset_gives_the_stream_of_its_seed():
    env = started("people")
    env.np_random = np.random.default_rng(5)
    env.reset()
    np.testing.assert_array_equal(payoffs(env, 5), payoffs(started("people", 0, seed=5), 5))


@pytest.mark.parametrize("scenario", ["people", "drift", "delayed", "pages", "clicks", "misled"])
def test_resampled_means_follow_the_belief(scenario):
    env, draws = started(scenario).unwrapped, []
    belief = copy.deepcopy(env._episodes.belief)
    for seed in range(600):
        env.resample(seed)
        draws.append(env._episodes.market._hidden.means[0])
    root = np.linalg.cholesky(belief.covariance[0])
    standard = np.linalg.solve(root, (draws - belief.mean).T)
    assert np.abs(standard.mean(axis=1)).max() < 0.17
    assert np.abs(np.cov(standard) - np.eye(len(root))).max() < 0.22


@settings(max_examples=30)
@given(st.sampled_from(SCENARIOS), st.integers(0, 15), st.integers(0, 99))
def test_a_draw_is_the_same_whether_or_not_the_observation_keeps_a_belief(scenario, steps, seed):
    kept, rebuilt = (
        resampled(started(scenario, steps, seed, observation=form), seed)
        for form in ("belief", "payoff")
    )
    if scenario != "catalogue":  # Its belief is held in another form, which draws in another way.
        np.testing.assert_allclose(payoffs(kept, 4), payoffs(rebuilt, 4))
    np.testing.assert_allclose(*(each.unwrapped._episodes.belief.mean for each in (kept, rebuilt)))


@pytest.mark.parametrize("scenario", ["people", "burst", "drift", "delayed", "bernoulli"])
def test_a_resampled_copy_holds_nothing_of_the_hidden_episode(scenario):
    """Before any report, two episodes differ only in what is hidden."""
    steps, ends = 5 if scenario == "delayed" else 0, []
    for seed in (0, 1):
        twin = resampled(started(scenario, steps, seed, horizon=60), 7)
        ends.append([*payoffs(twin, 59 - steps), twin.step(0)[4]["regret"]])
    assert ends[0] == ends[1]


def test_no_seed_draws_the_real_means_again():
    env = started("people", steps=0, seed=3)
    twins = [resampled(env, 3), resampled(env), resampled(env), reseeded(env, 3), reseeded(env, 3)]
    for twin in twins[3:]:
        twin.unwrapped.resample()
    means = [tuple(each.unwrapped.true_means) for each in (env, *twins)]
    assert len(set(means[:5])) == 5
    assert means[4] == means[5]


def test_a_large_problem_resamples():
    env = started("warehouse", num_ads=5000)
    assert (resampled(env, 0).unwrapped.true_means != env.unwrapped.true_means).all()


def test_what_cannot_be_resampled_says_why(monkeypatch):
    recorded = gym.make("CorrelatedAdsReplay-v0", payoffs=np.random.default_rng(0).random((20, 3)))
    recorded.reset()
    monkeypatch.setattr(episodes, "MOST_REPORTS", 100)
    cases = {
        "Call reset": gym.make("CorrelatedAds-v0"),
        "episode ended": started("toy", 2),
        "Recorded payoffs": recorded,
        "another observation": started("people", observation="payoff"),
    }
    for message, env in cases.items():
        with pytest.raises(InputError, match=message):
            env.unwrapped.resample()
