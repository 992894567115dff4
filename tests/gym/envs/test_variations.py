"""Drift, bursts, arrivals, delays, slates and pages."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_gym import Belief, Drift, InputError, Prior, load_scenario


def batch(scenario, count, **arguments):
    env_id = load_scenario(scenario).env_id
    envs = gym.make_vec(env_id, count, scenario=scenario, observation="dict", **arguments)
    envs.action_space.seed(0)
    return envs, *envs.reset(seed=0)


def spreads(observation):
    arms = observation["mean"].shape[1]
    return np.sqrt(observation["covariance"][:, :: arms + 1])


@given(st.integers(0, 2**32), st.floats(0, 1), st.lists(st.integers(0, 2), min_size=1, max_size=6))
def test_a_drifting_belief_equals_conditioning_on_the_whole_path(seed, reversion, ads):
    rng = np.random.default_rng(seed)
    root, shock_root = rng.normal(size=(2, 3, 3))
    prior, steps = Prior(rng.normal(size=3), root @ root.T, 0.5), len(ads)
    payoffs = rng.normal(size=steps)
    belief = Belief(prior, Drift(shock_root @ shock_root.T, reversion))
    # Each step's true means, less the prior mean, as a linear map of independent normals.
    path = [np.hstack([root, np.zeros((3, 3 * steps))])]
    for step, (ad, payoff) in enumerate(zip(ads, payoffs, strict=True), start=1):
        belief.update(ad, payoff)
        belief.advance()
        path.append((1 - reversion) * path[-1])
        path[-1][:, 3 * step : 3 * step + 3] = shock_root
    seen = np.array([path[step][ad] for step, ad in enumerate(ads)])
    cross = path[-1] @ seen.T
    gain = cross @ np.linalg.inv(seen @ seen.T + 0.5 * np.eye(steps))
    mean = prior.mean + gain @ (payoffs - prior.mean[ads])
    np.testing.assert_allclose(belief.mean[0], mean, atol=1e-9)
    np.testing.assert_allclose(
        belief.covariance[0], path[-1] @ path[-1].T - gain @ cross.T, atol=1e-9
    )


@pytest.mark.parametrize(
    ("scenario", "arguments"),
    [
        ("drift", {}),
        ("drift", {"drift": 0.2 * np.eye(5), "reversion": 0.1}),
        ("random", {"drift": 0.05}),
        ("pages", {"drift": 0.01, "pages": 3}),
        ("slots", {}),
        ("delayed", {}),
    ],
)
def test_90_percent_intervals_cover_90_percent_under_greedy_play(scenario, arguments):
    envs, observation, info = batch(scenario, 2000, horizon=40, **arguments)
    for _ in range(40):
        means = observation["mean"].reshape(2000, -1, envs.problem.num_ads)
        ranked = np.argsort(-means[np.arange(2000), info.get("page", 0)], axis=1)
        observation, *_, info = envs.step(ranked[:, : len(envs.problem.weights)])
    misses = np.abs(envs.true_means.reshape(2000, -1) - observation["mean"]) / spreads(observation)
    assert (misses < 1.645).mean() == pytest.approx(0.9, abs=0.015)


def test_the_weaker_ad_surges_once_at_a_hidden_time():
    envs, _, info = batch("burst", 500)
    assert not any("burst" in key for key in info)
    assert not hasattr(envs.problem, "burst")
    base, lifts = envs.true_means, []
    for _ in range(120):
        lifts.append(envs.true_means - base)
        info = envs.step(base.argmax(axis=1))[4]
    lifts, weaker = np.array(lifts), base.argmin(axis=1)
    surging = lifts[:, np.arange(500), weaker] > 5.9
    assert not lifts[:, np.arange(500), 1 - weaker].any()
    assert (np.abs(np.diff(surging.astype(int), axis=0)).sum(axis=0) == 2).all()
    assert surging.sum(axis=0).mean() == pytest.approx(20, abs=0.5)
    assert np.ptp(surging.argmax(axis=0)) > 60
    np.testing.assert_allclose(info["regret"], surging.sum(0) * (6 - np.ptp(base, axis=1)).clip(0))


def test_a_new_ad_inherits_what_is_known_of_its_group():
    envs, observation, info = batch("arrivals", 1)
    for _ in range(30):
        assert not info["action_mask"][0, 2]
        observation, *_, info = envs.step([0])
    assert info["action_mask"][0, :5].tolist() == [False, True, True, False, False]
    assert (envs.action_masks() == observation["available"]).all()
    assert observation["mean"][0, 2] - 5 == pytest.approx(
        0.9 * (observation["mean"][0, 0] - 5), 1e-4
    )
    assert spreads(observation)[0, 2] < 0.5


def test_an_absent_ad_earns_and_teaches_nothing_and_regret_is_against_the_present():
    envs, before, info = batch("arrivals", 3, horizon=1)
    best = envs.true_means[:, info["action_mask"][0]].max(axis=1)
    after, rewards, _, _, info = envs.step([4, 4, 4])
    assert (rewards.tolist(), info["ad"].tolist()) == ([0] * 3, [-1] * 3)
    assert (after["covariance"] == before["covariance"]).all()
    assert (info["regret"] == best).all()


@given(st.integers(1, 9), st.lists(st.integers(0, 4), min_size=1, max_size=8))
def test_a_delay_only_postpones_each_report(delay, ads):
    late, prompt = (gym.make("CorrelatedAds-v0", horizon=len(ads), delay=d) for d in (delay, 0))
    late.reset(seed=1)
    beliefs, reports, heard = [prompt.reset(seed=1)[0][:30]], [], []
    for step, ad in enumerate(ads, start=1):
        observation, payoff, *_ = prompt.step(ad)
        beliefs.append(observation[:30]), reports.append((ad, payoff))
        observation, reward, ended, _, info = late.step(ad)
        heard += zip(info["ad"], info["payoff"], strict=True)
        due = step if ended else max(step - delay, 0)
        assert heard == reports[:due]
        assert reward == pytest.approx(info["payoff"].sum())
        assert (observation[:30] == beliefs[due]).all()
        assert due or not observation[32:].any()


def test_slots_pay_by_weight_and_a_repeat_earns_once():
    envs, *_ = batch("slots", 2, noise_variance=1e-20, horizon=1)
    means = envs.true_means
    _, rewards, _, _, info = envs.step([[3, 7, 1], [3, 3, 1]])
    assert info["ad"].tolist() == [[3, 7, 1], [3, -1, 1]]
    expected = means[:, [3, 7, 1]] * [[1, 0.6, 0.4], [1, 0, 0.4]]
    np.testing.assert_allclose(info["payoff"], expected)
    np.testing.assert_allclose(rewards, expected.sum(axis=1))
    np.testing.assert_allclose(info["regret"], np.sort(means)[:, -3:] @ [0.4, 0.6, 1] - rewards)


def test_estimates_are_unbiased_whichever_slot_an_ad_had():
    envs, observation, _ = batch("slots", 4000, covariance=np.eye(3), horizon=20)
    for _ in range(20):
        observation = envs.step(np.tile([0, 1, 2], (4000, 1)))[0]
    errors = observation["mean"] - envs.true_means
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=0.025)
    np.testing.assert_allclose(errors.var(axis=0), 1 / (1 + 20 * np.array([1, 0.36, 0.16])), 0.1)


def test_pages_are_visited_evenly_and_correlated_as_a_kronecker_product():
    envs, observation, info = batch("pages", 4000, horizon=1, noise_variance=1e-20)
    people = load_scenario("people").prior.covariance
    np.testing.assert_allclose(info["covariance"][0], np.kron(0.8 + 0.2 * np.eye(8), people))
    np.testing.assert_allclose(np.bincount(info["page"]), 500, rtol=0.15)
    assert (observation["page"].argmax(axis=1) == info["page"]).all()
    on_page = envs.true_means[np.arange(4000), info["page"]]
    _, rewards, _, _, info = envs.step(np.full(4000, 2))
    np.testing.assert_allclose(rewards, on_page[:, 2])
    np.testing.assert_allclose(info["regret"], on_page.max(axis=1) - on_page[:, 2])
    assert (info["ad"] == 2).all()


@pytest.mark.parametrize("form", ["belief", "payoff", "features"])
@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        ("CorrelatedAdsSlate-v0", {"slots": 1}),
        ("CorrelatedAdsPages-v0", {"pages": 1}),
        ("CorrelatedAds-v0", {"drift": 0, "delay": 0}),
    ],
)
def test_the_zero_case_equals_the_base_environment(env_id, arguments, form):
    base = gym.make("CorrelatedAds-v0", observation=form, horizon=20)
    other = gym.make(env_id, scenario="people", observation=form, horizon=20, **arguments)
    assert (base.reset(seed=0)[0] == other.reset(seed=0)[0]).all()
    for ad in np.arange(20) % 5:
        expected, found = base.step(ad), other.step(np.full(other.action_space.shape, ad))
        assert (expected[0] == found[0]).all()
        assert expected[1:4] == found[1:4]
    assert expected[4]["regret"] == found[4]["regret"]


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("", {"scenario": "slots"}, "Make CorrelatedAdsSlate-v0"),
        ("Slate", {"scenario": "pages"}, "Make CorrelatedAdsPages-v0"),
        ("Slate", {"pages": 2}, "slots and pages do not combine"),
        ("Pages", {"delay": 2}, "delay and pages do not combine"),
        ("", {"delay": 2, "drift": 0.1}, "delay and drift do not combine"),
        ("Pages", {"scenario": "random", "pages": 2}, "pages need a fixed prior"),
        ("Pages", {"pages": 1000}, "past the limit"),
        ("Pages", {"page_correlation": -0.5}, "page_correlation must be at least"),
        ("Slate", {"slots": 21}, "21 slots for 20 ads"),
        ("Slate", {"slots": [0.5, 1]}, "from the largest down"),
        ("", {"drift": np.eye(2)}, "drift is a matrix for 2 ads"),
        ("", {"drift": -1}, "drift must be at least 0"),
        ("", {"reversion": 2}, "reversion must be at most 1"),
        ("", {"delay": -1}, "delay must be at least 0"),
        ("", {"dealy": 1}, "Did you mean 'delay'"),
        ("", {"burst": {"hight": 1}}, "Did you mean 'height'"),
        ("", {"schedule": [[0, 50]] * 4 + [[60]]}, "no ad at step 50"),
        ("", {"schedule": [[0]]}, "1 runs for 5 ads"),
        ("", {"scenario": "delayed", "reward": "shaped"}, "Use 'payoff' or 'expected'"),
        ("", {"scenario": "burst", "reward": "expected"}, "Use 'payoff'"),
    ],
)
def test_what_does_not_combine_is_refused(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(f"CorrelatedAds{kind}-v0", **arguments)
