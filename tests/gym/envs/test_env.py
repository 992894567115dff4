import pickle

import gymnasium as gym
import numpy as np
import pytest

from corads_gym import Belief, InputError, load_scenario


def make(**arguments):
    return gym.make("CorrelatedAds-v0", **arguments)


def test_observations_hold_the_posterior_in_the_stated_order():
    flat, named, raw = (make(observation=form) for form in ("belief", "dict", "payoff"))
    belief = Belief(load_scenario().prior)
    for env in (flat, named, raw):
        env.reset(seed=1)
    for step, ad in enumerate([3, 0, 3], start=1):
        observation, payoff, *_ = flat.step(ad)
        belief.update(ad, payoff)
        last, time_left = np.eye(5)[ad], 1 - step / 120
        parts = [belief.mean[0], belief.covariance.ravel(), [1, time_left], last, [payoff]]
        np.testing.assert_allclose(observation, np.concatenate(parts), rtol=1e-6)
        assert (np.concatenate(list(named.step(ad)[0].values())) == observation).all()
        np.testing.assert_allclose(raw.step(ad)[0], [*last, payoff, time_left], rtol=1e-6)


def test_info_is_public_but_for_the_last_regret():
    env = make(horizon=3, impressions=1000)
    _, info = env.reset(seed=0)
    assert set(info) == {"mean", "covariance", "noise_variance", "horizon"}
    means = env.unwrapped.true_means
    for step, ad in enumerate([1, 2, 4]):
        _, reward, terminated, truncated, info = env.step(ad)
        assert (terminated, truncated) == (step == 2, False)
        assert set(info) == {"ad", "payoff"} | ({"regret"} if terminated else set())
        assert reward == 1000 * info["payoff"]
    assert info["regret"] == pytest.approx(3 * means.max() - means[[1, 2, 4]].sum())


def test_the_noise_has_its_variance_and_ignores_the_choice():
    noises = []
    for ad in (0, 3):
        envs = gym.make_vec("CorrelatedAds-v0", 3000, noise_variance=4, horizon=5)
        envs.reset(seed=0)
        noises.append([envs.step(np.full(3000, ad))[1] - envs.true_means[:, ad] for _ in range(5)])
    np.testing.assert_allclose(noises[0], noises[1], atol=1e-12)
    np.testing.assert_allclose(np.cov(noises[0]), 4 * np.eye(5), atol=0.3)


def test_changing_what_was_returned_changes_nothing():
    env, untouched = make(), make()
    observation, info = env.reset(seed=0)
    untouched.reset(seed=0)
    for array in (observation, info["mean"], info["covariance"], env.unwrapped.true_means):
        array[:] = 0
    assert (env.step(0)[0] == untouched.step(0)[0]).all()


@pytest.mark.parametrize("action", [5, -1, 1.0, True, "0", None, [0, 1], np.int8(-2), 10**30])
def test_a_bad_action_is_refused_and_costs_no_step(action):
    env = make(horizon=1).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        env.step(action)
    assert env.step(np.array(4))[2]


@pytest.mark.parametrize("actions", [[0, 5], [0, -1], [0], [0.0, 1.0]])
def test_bad_actions_are_refused_in_a_batch(actions):
    envs = gym.make_vec("CorrelatedAds-v0", 2)
    envs.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        envs.step(actions)


def test_steps_outside_an_episode_are_refused():
    env = make(horizon=1).unwrapped
    with pytest.raises(gym.error.ResetNeeded, match="No episode has started"):
        env.step(0)
    env.reset(seed=0)
    env.step(0)
    with pytest.raises(InputError, match=r"ended after its 1 step.*reset"):
        env.step(0)


def test_4096_ads_work():
    env = make(scenario="linear", num_ads=4096, observation="payoff")
    env.reset(seed=0)
    assert env.step(4095)[4]["ad"] == 4095


def test_text_shows_beliefs_true_means_and_choices():
    env = make(render_mode="ansi", observation="payoff")
    env.reset(seed=0)
    payoff = env.step(2)[1]
    env.step(2), env.reset(seed=0), env.step(2)
    lines = env.render().splitlines()
    figures = [1, (5 + payoff) / 2, 1.96 * 0.5**0.5, env.unwrapped.true_means[2]]
    assert lines[4].split()[:3] == ["2", "michael", "jackson"]
    np.testing.assert_allclose(list(map(float, lines[4].split()[3:7])), figures, rtol=5e-3)
    assert lines[-1] == "Choices: 2"


@pytest.mark.parametrize("scenario", ["people", "catalogue"])
def test_frames_follow_the_episode_and_survive_pickling(scenario):
    env = make(scenario=scenario, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    env.step(0)
    after = env.render()
    assert (after.shape, after.dtype) == ((480, 960, 3), np.uint8)
    assert (before != after).any()
    assert (pickle.loads(pickle.dumps(env)).render() == after).all()


def test_human_mode_opens_one_figure_and_closes_it():
    from matplotlib import pyplot as plt

    env = make(render_mode="human")
    env.reset(seed=0)
    env.step(0)
    assert plt.gcf().get_suptitle().startswith("Step 1 of 120")
    env.close()
    assert not plt.get_fignums()
