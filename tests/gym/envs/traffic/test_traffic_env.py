import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from scipy.special import expit
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from corads_gym import InputError, load_scenario, save_scenario
from corads_gym.envs.traffic.draws import binomials, multinomials
from corads_gym.envs.traffic.episodes import checked_shares

ID = "CorrelatedAdsTraffic-v0"


@pytest.mark.parametrize("form", ["belief", "dict", "payoff", "features"])
def test_both_checkers_pass_without_a_warning(form):
    check_env(gym.make(ID, observation=form).unwrapped, skip_render_check=form != "belief")
    sb3_check_env(gym.make(ID, observation=form, delay=2))


def test_clicks_is_as_described():
    clicks = load_scenario("clicks")
    assert (clicks.num_ads, clicks.horizon, clicks.traffic, clicks.env_id) == (20, 20, 2000, ID)
    np.testing.assert_allclose(expit(clicks.prior.mean), 0.015)
    np.testing.assert_allclose(
        clicks.prior.covariance, 0.09 * load_scenario("clusters").prior.covariance
    )


@given(arrays(np.float64, 4, elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_any_finite_action_is_a_split(action):
    [shares] = checked_shares(action, 1, 4)
    assert shares.sum() == pytest.approx(1)
    assert not shares[action <= 0].any() or (shares == 0.25).all()


@pytest.mark.parametrize(
    ("action", "message"), [([np.nan] * 20, "NaN"), ([1] * 19, "20 ads"), (3, "20 ads")]
)
def test_a_bad_action_is_refused(action, message):
    env = gym.make(ID).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(action)


@pytest.mark.parametrize(
    ("trials", "chance"), [(5, 0.5), (2000, 0.015), (900, 0.97), (10**7, 0.01)]
)
def test_draws_invert_the_binomial(trials, chance):
    uniforms = np.random.default_rng(0).random((500, 1))
    found = binomials(np.full(uniforms.shape, trials), np.full(uniforms.shape, chance), uniforms)
    assert np.mean(found == stats.binom.ppf(uniforms, trials, chance)) > 0.99


def test_impressions_are_multinomial():
    shares = np.tile([0.5, 0, 0.3, 0.2, 0], (4000, 1))
    counts = multinomials(np.full(4000, 100), shares, np.random.default_rng(0).random(shares.shape))
    assert (counts.sum(axis=1) == 100).all()
    expected = 100 * (np.diag(shares[0]) - np.outer(shares[0], shares[0]))
    np.testing.assert_allclose(counts.mean(axis=0), 100 * shares[0], atol=0.3)
    np.testing.assert_allclose(np.cov(counts.T), expected, atol=1.5)


def play(weights, count=1, **arguments):
    envs = gym.make_vec(ID, count, observation="dict", **arguments)
    envs.reset(seed=3)
    rounds = [(envs.true_means, *envs.step(np.tile(weights, (count, 1)))) for _ in range(20)]
    return [np.array([each[part] for each in rounds]) for part in (0, 2)], rounds[-1]


def test_the_truth_ignores_the_split_and_regret_is_in_expected_clicks():
    (means, clicks), last = play(np.ones(20), 200, drift=0.05)
    np.testing.assert_array_equal(means, play(np.eye(20)[0], 200, drift=0.05)[0][0])
    rates = expit(means)
    np.testing.assert_allclose(
        last[5]["regret"], 2000 * (rates.max(axis=2) - rates.mean(axis=2)).sum(axis=0)
    )
    assert clicks.mean() == pytest.approx(2000 * rates.mean(), rel=0.01)


def test_the_belief_is_calibrated():
    _, (truth, observation, *_) = play(np.arange(20.0), 400)
    errors = (truth - observation["mean"]) / np.sqrt(observation["covariance"][:, ::21])
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.06)


def test_a_delay_only_postpones_the_reports():
    prompt, late = (play(np.ones(20), delay=delay)[0][1].ravel().tolist() for delay in (0, 3))
    assert late == [0, 0, 0, *prompt[:16], sum(prompt[16:])]


def test_one_environment_is_a_batch_of_one():
    env = gym.make(ID)
    env.reset(seed=3)
    assert [env.step(np.ones(20))[1] for _ in range(20)] == play(np.ones(20))[0][1].ravel().tolist()


def test_format_2_opens_and_only_traffic_needs_it(formats, tmp_path):
    assert gym.make(ID, scenario=formats / "scenario-2.toml").reset()[1]["traffic"] == 500
    for name, version in (("clicks", 2), ("people", 1)):
        save_scenario(load_scenario(name), path := tmp_path / f"{name}.toml")
        assert path.read_text().startswith(f"format = {version}")


@pytest.mark.parametrize(
    ("env_id", "arguments", "message"),
    [
        (ID, {"scenario": "people"}, "no traffic"),
        ("CorrelatedAds-v0", {"scenario": "clicks"}, f"Make {ID}"),
        (ID, {"slots": 2}, "do not combine"),
        (ID, {"traffic": 0}, "at least 1"),
    ],
)
def test_what_does_not_fit_is_refused(env_id, arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id, **arguments)
