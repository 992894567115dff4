"""Visitors with features: the market, the exact belief, and what combines with them."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError, Problem, load_scenario, save_scenario
from corads_gym.scenarios.loading import scenario_settings

ID = "CorrelatedAdsContextual-v0"


def conditioned(prior_mean, covariance, variance, noise, rows, context):
    """The moments of this visitor's payoffs, from the kernel of the payoffs, with no weights."""

    def kernel(a, x, b, y):
        return covariance[a, b] * (1 + variance * np.mean(x * y))

    ads = range(len(prior_mean))
    own = np.array([[kernel(a, context, b, context) for b in ads] for a in ads])
    if not rows:
        return prior_mean, own
    seen = np.array([[kernel(a, x, b, y) for b, y, _ in rows] for a, x, _ in rows])
    cross = np.array([[kernel(a, context, b, y) for b, y, _ in rows] for a in ads])
    gain = cross @ np.linalg.inv(seen + noise * np.eye(len(rows)))
    errors = np.array([payoff - prior_mean[a] for a, _, payoff in rows])
    return prior_mean + gain @ errors, own - gain @ cross.T


@settings(max_examples=40)
@given(
    num_ads=st.integers(1, 5) | st.just(14),
    rank=st.integers(1, 5),
    features=st.integers(1, 5),
    variance=st.sampled_from([0, 0.1, 1, 20]),
    noise=st.floats(0.01, 10),
    seed=st.integers(0, 1000),
)
def test_the_belief_is_exact_conditioning(num_ads, rank, features, variance, noise, seed):
    rng = np.random.default_rng(seed)
    root, mean = rng.normal(size=(num_ads, rank)), rng.normal(size=num_ads)
    model = {"mean": mean, "covariance": root @ root.T, "noise_variance": noise}
    env = gym.make(ID, context=features, context_variance=variance, observation="dict", **model)
    observation, info = env.reset(seed=seed)
    rows = []
    for ad in rng.integers(num_ads, size=12):
        context, belief = info["context"], env.unwrapped._episodes.belief
        expected = conditioned(mean, root @ root.T, variance, noise, rows, context)
        np.testing.assert_allclose(belief.mean[0], expected[0], atol=1e-7)
        np.testing.assert_allclose(belief.covariance[0], expected[1], atol=1e-7)
        np.testing.assert_allclose(observation["mean"], expected[0], rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(observation["context"], context, rtol=1e-6)
        observation, *_, info = env.step(ad)
        rows.append((ad, context, info["payoff"]))


def hidden_weights(**arguments):
    """μ and the weights of many episodes, recovered from the true means of three visitors."""
    envs = gym.make_vec(ID, 20_000, scenario="pair", context=2, observation="payoff", **arguments)
    info, loadings, means = envs.reset(seed=0)[1], [], []
    for _ in range(4):
        loadings.append(np.column_stack([np.ones(20_000), info["context"]]))
        means.append(envs.true_means)
        info = envs.step(np.zeros(20_000, int))[-1]
    weights = np.linalg.solve(np.stack(loadings[:3], axis=1), np.stack(means[:3], axis=1))
    np.testing.assert_allclose((loadings[3][:, None] @ weights)[:, 0], means[3], atol=1e-5)
    return weights.reshape(20_000, -1)


@pytest.mark.parametrize(("truth", "stretch"), [(None, 1), ({"covariance": 4}, 4)])
def test_like_ads_have_like_weights(truth, stretch):
    weights = hidden_weights(context_variance=3, truth=truth)
    expected = stretch * np.kron(np.diag([1, 1.5, 1.5]), [[1, 0.6], [0.6, 1]])
    np.testing.assert_allclose(np.cov(weights.T), expected, atol=0.05 * stretch)
    np.testing.assert_allclose(weights.mean(axis=0), [5, 5, 0, 0, 0, 0], atol=0.06)


def test_agents_meet_the_same_visitors_and_regret_is_against_each_ones_best_available_ad():
    traces = []
    for ad in (0, 1):
        env = gym.make(ID, scenario="trio", schedule=[[0], [0], [10, 20]], context=3)
        info, trace, regret = env.reset(seed=4)[1], [], 0
        for _ in range(30):
            means, context = env.unwrapped.true_means, info["context"]
            regret += means[info["action_mask"]].max() - means[ad]
            info = env.step(ad)[-1]
            trace.append([*context, *means, info["payoff"] - means[ad]])
        assert info["regret"] == pytest.approx(regret)
        traces.append(trace)
    np.testing.assert_allclose(*traces, atol=1e-12)
    assert len(np.unique(np.array(traces[0])[:, 0])) == 30


@pytest.mark.parametrize("form", ["belief", "payoff"])
def test_a_resampled_copy_draws_this_visitors_means_from_the_belief(form):
    env, reference = (gym.make(ID, scenario="pair", observation=each) for each in (form, "dict"))
    for each in (env, reference):
        each.reset(seed=1)
        observation = [each.step(step % 2) for step in range(8)][-1][0]
    draws = []
    for seed in range(600):
        twin = copy.deepcopy(env.unwrapped)
        twin.resample(seed)
        draws.append(twin.true_means)
    covariance = observation["covariance"].reshape(2, 2)
    np.testing.assert_allclose(np.mean(draws, axis=0), observation["mean"], atol=0.15)
    np.testing.assert_allclose(np.cov(np.transpose(draws)), covariance, atol=0.2 * covariance.max())


def test_bernoulli_chances_stay_between_0_and_1():
    envs = gym.make_vec(ID, 200, scenario="bernoulli", context=2)
    envs.reset(seed=0)
    assert (envs.true_means.min(), envs.true_means.max()) == (0, 1)
    assert set(envs.step(np.zeros(200, int))[1]) == {0, 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"drift": 0.1}, "drift and context do not combine: the belief takes"),
        ({"delay": 2}, "does not name its visitor"),
        ({"slots": 2}, "slots and context do not combine"),
        ({"pages": 2}, "pages and context do not combine"),
        ({"traffic": 100}, "split traffic and context do not combine"),
        ({"reward": "shaped"}, "would rank policies wrongly"),
        ({"observation": "doubts"}, "here they have features"),
        ({"context": 0}, "has no context.*Make CorrelatedAds-v0"),
        ({"context": 2.5}, "context must be a whole number"),
        ({"context": 10**9}, "past the limit of 4,096"),
        ({"context_variance": -1}, "context_variance must be at least 0"),
        ({"scenario": "warehouse"}, "past the limit of 4,096"),
    ],
)
def test_what_does_not_combine_is_refused_with_the_reason(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, **arguments)


def test_other_mistakes_name_their_fix():
    with pytest.raises(InputError, match=f"Make {ID}"):
        gym.make("CorrelatedAds-v0", scenario="visitors")
    with pytest.raises(InputError, match="context_variance needs context"):
        load_scenario("people", context_variance=2)
    with pytest.raises(InputError, match="Set num_envs to at most 26,843"):
        gym.make_vec(ID, 30_000)
    with pytest.raises(InputError, match="past the limit of 20,000"):
        Problem(100, 10, context=201, prior_known=False)


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_format_3_holds_the_features(suffix, formats, tmp_path):
    stored = load_scenario(formats / "scenario-3.toml")
    assert (stored.env_id, stored.context, stored.context_variance) == (ID, 3, 0.5)
    save_scenario(stored, path := tmp_path / f"again.{suffix}")
    assert scenario_settings(load_scenario(path)) == scenario_settings(stored)
    assert scenario_settings(stored)["format"] == 3
    assert scenario_settings(load_scenario(stored, context=0))["format"] == 1
