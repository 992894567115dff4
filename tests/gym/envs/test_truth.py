"""The truth, apart from the prior."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corads_gym import InputError, load_scenario, save_scenario
from corads_gym.scenarios.loading import scenario_settings

PEOPLE = load_scenario("people").prior.covariance
TRUTHS = [
    {"mean": 8, "covariance": 9},
    {"covariance": np.eye(5), "drift": 0.1},
    {"means": [[1, 2, 3, 4, 5], [5, 4, 3, 2, 1]], "noise_variance": [1, 2, 3, 4, 5]},
    {"noise": "student", "degrees": 3},
    {"uniform": [0, 1], "noise": "bernoulli"},
    {"errors": ["level", "burst"]},
]


def started(truth, scenario="people", count=20_000, **more):
    env_id = load_scenario(scenario).env_id
    env = gym.make_vec(env_id, count, scenario=scenario, truth=truth, **more)
    return env, env.reset(seed=0)


def noise(env, ad=0):
    means = env.true_means[:, ad]
    return env.step(np.full(env.num_envs, ad))[4]["payoff"] - means


@pytest.mark.parametrize("truth", TRUTHS)
@pytest.mark.parametrize("observation", ["belief", "features"])
def test_nothing_of_it_shows_but_through_payoffs(truth, observation):
    (env, (seen, info)), (plain, (expected, announced)) = (
        started(each, count=3, observation=observation) for each in (truth, None)
    )
    assert vars(env.problem) == vars(plain.problem)
    np.testing.assert_equal((seen, info), (expected, announced))
    for step in range(120):
        ads = np.full(3, step % 5)
        seen, *_, info = env.step(ads)
        # A market with no truth that pays the same is seen as the same.
        market = plain._episodes.market
        market.draws_payoffs, market.draw_payoffs = True, lambda arms, paid=info["payoff"]: paid
        expected, *_, told = plain.step(ads)
        assert ("regret" in info) == (step == 119)
        np.testing.assert_equal((seen, info | {"regret": 0}), (expected, told | {"regret": 0}))


@pytest.mark.parametrize(
    ("truth", "mean", "covariance"),
    [
        ({"mean": 8}, 8, PEOPLE),
        ({"covariance": 4}, 5, 4 * PEOPLE),
        ({"mean": [1, 2, 3, 4, 5], "covariance": np.eye(5)}, [1, 2, 3, 4, 5], np.eye(5)),
        ({"uniform": [0, 6]}, 3, 3 * np.eye(5)),
        ({"means": [[0] * 5, [2] * 5]}, 1, np.ones((5, 5))),
    ],
)
def test_the_true_means_are_drawn_as_it_says(truth, mean, covariance):
    means = started(truth)[0].true_means
    np.testing.assert_allclose(means.mean(axis=0), mean, atol=0.05)
    np.testing.assert_allclose(np.cov(means.T), covariance, atol=0.12)


def test_they_drift_in_units_of_the_true_covariance():
    env = started({"covariance": 4, "drift": 0.1})[0]
    before = env.true_means
    noise(env)
    np.testing.assert_allclose(np.cov((env.true_means - before).T), 0.4 * PEOPLE, atol=0.02)


@pytest.mark.parametrize(
    ("truth", "law"),
    [
        ({"noise_variance": [1, 9, 1, 1, 1]}, stats.norm(0, 3)),
        ({"degrees": 2.1, "noise_variance": 4}, stats.t(2.1, 0, 2)),
        ({"noise": lambda rng, means: rng.laplace(means)}, stats.laplace()),
        ({"noise": lambda rng, means: rng.laplace(size=means.shape)}, stats.laplace()),
        ({"noise": lambda rng, means: means + rng.standard_cauchy(means.shape)}, stats.cauchy()),
    ],
)
def test_the_noise_follows_its_law(truth, law):
    assert stats.kstest(noise(started(truth)[0], ad=1), law.cdf).pvalue > 0.001


def test_bernoulli_payoffs_are_flips_of_the_clipped_means():
    env = started({"means": [0.3, 2, -1, 0, 0], "noise": "bernoulli"})[0]
    assert env.true_means[0].tolist() == [0.3, 1, 0, 0, 0]
    paid = env.step(np.zeros(env.num_envs, int))[4]["payoff"]
    assert set(paid) == {0, 1}
    assert paid.mean() == pytest.approx(0.3, abs=0.01)
    np.testing.assert_allclose(env.regret, 0.7)


def test_each_error_of_misled_changes_its_own_part():
    def measured(error):
        env, (_, info) = started({"errors": error}, "misled", 3000, observation="payoff")
        spreads = np.sqrt(info["covariance"].diagonal(axis1=1, axis2=2))
        first = env.true_means
        deviations = first - info["mean"]
        whitened = np.linalg.solve(np.linalg.cholesky(info["covariance"]), deviations[..., None])
        errors = np.abs([noise(env) for _ in range(60)]) / np.sqrt(info["noise_variance"])
        moves = np.abs(env.true_means - first) > 1e-9
        return {
            "variance": np.mean((deviations / spreads) ** 2) > 1.1,
            "shape": np.mean(whitened**2) > 1.1,
            "noise": np.mean(errors**2) > 1.1,
            "all move": moves.all(),
            "one moves": moves.sum(axis=1).max() == 1,
        }

    expected = {
        "none": [],
        "level": ["variance", "shape"],
        "spread": ["variance", "shape"],
        "correlation": ["shape"],
        "noise": ["noise"],
        "tails": ["noise"],
        "drift": ["all move"],
        "burst": ["one moves"],
    }
    assert {e: [key for key, has in measured(e).items() if has] for e in expected} == expected


@pytest.mark.parametrize("scenario", ["pages", "slots", "arrivals", "delayed", "clicks", "random"])
def test_it_combines_with_every_market(scenario):
    row = np.linspace(-4, -3, load_scenario(scenario).num_ads)
    env = started({"means": row}, scenario, 2)[0]
    env.action_space.seed(0)
    env.step(env.action_space.sample())
    assert (env.true_means == row).all()


@given(st.integers(0, 2**32), st.sampled_from(TRUTHS))
def test_the_luck_never_depends_on_the_choices(seed, truth):
    paid = []
    for first in (0, 3):
        env = gym.make("CorrelatedAds-v0", truth=truth)
        env.reset(seed=seed)
        paid.append([env.step(ad)[1] for ad in (first, 1, 2)][1:])
    assert paid[0] == paid[1]


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("truth", TRUTHS)
def test_it_is_saved_in_format_2(truth, suffix, tmp_path):
    scenario = load_scenario("people", truth=truth)
    save_scenario(scenario, tmp_path / f"s.{suffix}")
    assert scenario_settings(scenario)["format"] == 2
    assert load_scenario(tmp_path / f"s.{suffix}").truth.settings() == scenario.truth.settings()


def test_a_stored_truth_opens(formats):
    truth = load_scenario(formats / "scenario-2-truth.toml").truth.settings()
    assert truth == {"means": [[1, 2], [2, 0]], "noise": "student", "degrees": 3}


def test_rows_come_from_a_file_beside_the_scenario_and_go_by_name(tmp_path):
    (tmp_path / "rows.csv").write_text("hats,boots\n1,2\n")
    (tmp_path / "s.toml").write_text(
        'base = "pair"\nads = ["boots", "hats"]\n[truth]\nmeans = "rows.csv"'
    )
    scenario = load_scenario(tmp_path / "s.toml")
    assert scenario.truth.means.tolist() == [[2, 1]]
    frame = pd.DataFrame({"hats": [3, 4], "boots": [5, 6]})
    assert load_scenario(scenario, truth={"means": frame}).truth.means.tolist() == [[5, 3], [6, 4]]


def test_keys_replace_those_of_the_scenario():
    truth = load_scenario("bernoulli", truth={"means": [0.5] * 10}).truth
    assert set(truth.given()) == {"means", "noise"}
    assert load_scenario("misled", truth={"errors": None}).truth is None


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"meen": 1}, "Did you mean 'mean'"),
        (8, "must be a table"),
        ({"mean": [1, 2]}, "there are 5 ads"),
        ({"means": np.zeros((5, 3))}, "a column for each ad"),
        ({"means": [1, 2, 3, 4, np.nan]}, "means"),
        ({"covariance": np.eye(2)}, "there are 5 ads"),
        ({"covariance": -1}, "covariance"),
        ({"mean": 1, "means": [0] * 5}, "Give only one"),
        ({"noise": "student"}, "degrees"),
        ({"noise": "gaussian", "degrees": 3}, "go together"),
        ({"degrees": 1}, "above 1"),
        ({"noise": "bernoulli", "noise_variance": 1}, "its own variance"),
        ({"noise_variance": -1}, "negative"),
        ({"errors": ["tail"]}, "Did you mean 'tails'"),
        ({"noise": lambda rng, means: means * np.nan}, "noise function"),
        ({"noise": lambda rng, means: 1.0}, "size=means.shape"),
    ],
)
def test_a_bad_truth_is_named(truth, message):
    with pytest.raises(InputError, match=message):
        started(truth, count=2)


def test_what_needs_a_right_prior_or_a_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="rests on the announced prior"):
        started({"mean": 8}, reward="expected")
    with pytest.raises(InputError, match="cannot hold"):
        save_scenario(load_scenario(truth={"noise": lambda r, m: m}), tmp_path / "s.toml")
