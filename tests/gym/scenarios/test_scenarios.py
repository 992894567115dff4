import json
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest

from corads_gym import InputError, Prior, load_scenario, scenario_names
from corads_gym.scenarios.loading import scenario_settings

SIZES = {
    "people": (5, 120),
    "people-long": (5, 1000),
    "toy": (2, 2),
    "pair": (2, 120),
    "trio": (3, 30),
    "clusters": (20, 120),
    "catalogue": (310, 120),
    "independent": (10, 1000),
    "linear": (100, 1000),
    "random": (10, 120),
}


@pytest.mark.parametrize("name", SIZES)
def test_named_scenarios_keep_their_sizes(name):
    scenario = load_scenario(name)
    assert (scenario.num_ads, scenario.horizon) == SIZES[name]


def test_grouped_correlations():
    clusters, catalogue = (load_scenario(n).prior.covariance for n in ("clusters", "catalogue"))
    assert clusters[0, [0, 4, 5]].tolist() == [1, 0.9, 0.4]
    assert sorted(set((catalogue > 0.5).sum(axis=1))) == [13, 20, 25, 29, 34, 51, 52, 86]


@pytest.mark.parametrize("name", ["people", "random", "linear"])
def test_true_means_follow_the_announced_prior(name):
    scenario = load_scenario(name, num_ads=5)
    priors, means = scenario.prior.draw(np.random.default_rng(0), 20_000)
    white = np.linalg.solve(np.linalg.cholesky(priors.covariance), (means - priors.mean)[..., None])
    np.testing.assert_allclose(white.mean(axis=0), 0, atol=0.03)
    np.testing.assert_allclose(np.cov(white[..., 0].T), np.eye(5), atol=0.04)


def test_generated_priors_are_as_described():
    rng = np.random.default_rng(0)
    linear, _ = load_scenario("linear").prior.draw(rng, 20)
    assert set(np.linalg.matrix_rank(linear.covariance)) == {10}
    assert linear.covariance.diagonal(0, 1, 2).mean() == pytest.approx(10 / 3, rel=0.03)
    varied, _ = load_scenario("random").prior.draw(rng, 2000)
    spread, noise = np.sqrt(varied.covariance.diagonal(0, 1, 2)), np.sqrt(varied.noise_variance)
    np.testing.assert_allclose([spread.min(), spread.max()], [0.5, 2], rtol=0.01)
    np.testing.assert_allclose([noise.min(), noise.max()], [0.5, 3], rtol=0.01)


def test_a_singular_prior_draws_identical_ads():
    _, means = Prior(0, np.ones((3, 3)), 1).draw(np.random.default_rng(0), 500)
    assert np.ptp(means, axis=1).max() < 1e-12
    assert means.std() == pytest.approx(1, abs=0.1)


def test_overrides():
    scenario = load_scenario("people", covariance=np.eye(3), horizon=7)
    assert (scenario.prior.mean.tolist(), scenario.horizon, scenario.ads) == ([5] * 3, 7, None)
    family = load_scenario("random", num_ads=3, mean=1, noise_variance=9).prior
    priors, _ = family.draw(np.random.default_rng(0), 2)
    assert (priors.mean == 1).all()
    assert (priors.noise_variance == 9).all()


def test_rounding_error_is_repaired():
    root = np.random.default_rng(0).normal(size=(8, 2))
    rounded = (root @ root.T).astype(np.float32).astype(float)
    rounded[0, 1] += 1e-9
    assert np.linalg.eigvalsh(rounded)[0] < -1e-9
    covariance = Prior(0, rounded, 1).covariance
    assert (covariance == covariance.T).all()
    assert np.linalg.eigvalsh(covariance)[0] > -1e-13
    np.testing.assert_allclose(covariance, rounded, atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariance": [[1, 0.5], [0.2, 1]]}, "covariance is not symmetric"),
        ({"covariance": [[1, 1.01], [1.01, 1]]}, "covariance is not positive semi-definite"),
        ({"covariance": [[1e-12, 2e-12], [2e-12, 1e-12]]}, "not positive semi-definite"),
        ({"covariance": [[1, 0], [0, -1]]}, "not positive semi-definite"),
        ({"covariance": [[1, 0], [0]]}, "covariance must hold only numbers"),
        ({"covariance": [1, 2]}, "covariance must be a square matrix"),
        ({"covariance": [[1, np.nan], [np.nan, 1]]}, r"covariance\[0, 1\] is NaN"),
        ({"mean": [1, 2]}, "mean has shape"),
        ({"mean": "five"}, "mean must hold only numbers"),
        ({"mean": np.inf}, "mean is infinite"),
        ({"mean": 1e20}, "larger unit"),
        ({"noise_variance": 0}, "noise_variance must be greater than 0"),
        ({"noise_variance": np.nan}, "noise_variance must be a finite number"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"impressions": -1}, "impressions must be greater than 0"),
        ({"num_ads": 7}, "fixed at 5 ads"),
        ({"scenario": "linear", "covariance": np.eye(2)}, "draws a new one"),
        ({"scenario": "peeple"}, "Did you mean 'people'"),
        ({"scenario": "missing.toml"}, "Cannot read missing.toml"),
        ({"observation": "beleif"}, "Did you mean 'belief'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make("CorrelatedAds-v0", **arguments)


@pytest.mark.parametrize(
    ("num_ads", "num_envs", "message"), [(10**6, 1, "limit of 4,096"), (4096, 17, "at most 16")]
)
def test_limits_are_refused_before_allocating(num_ads, num_envs, message):
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        gym.make_vec("CorrelatedAds-v0", num_envs, scenario="random", num_ads=num_ads)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_format_1_files_open(formats):
    shoes = load_scenario(formats / "scenario-1.toml")
    assert (shoes.name, shoes.horizon, shoes.impressions) == ("shoes", 60, 1000)
    assert shoes.ads == ("boots", "trainers", "hats")
    assert shoes.prior.mean.tolist() == [5, 4.5, 4]
    assert (shoes.prior.covariance[0, 1], shoes.prior.noise_variance) == (0.8, 0.5)
    family = load_scenario(formats / "scenario-1.json")
    assert (family.num_ads, family.horizon, family.prior.noise_variance) == (4, 25, 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_open(formats, tmp_path, encoding):
    path = tmp_path / "SHOES.TOML"
    path.write_text((formats / "scenario-1.toml").read_text(), encoding, newline="\r\n")
    assert load_scenario(path).horizon == 60


@pytest.mark.parametrize("name", [*scenario_names(), "scenario-1.toml", "scenario-1.json"])
def test_settings_round_trip(name, formats, tmp_path):
    scenario = load_scenario(formats / name if "." in name else name)
    (tmp_path / "copy.json").write_text(json.dumps(scenario_settings(scenario)))
    payoffs = []
    for each in (scenario, tmp_path / "copy.json"):
        env = gym.make(scenario.env_id, scenario=each)
        env.reset(seed=0)
        env.action_space.seed(0)
        action = env.action_space.sample()
        payoffs.append([env.step(action)[1] for _ in range(min(scenario.horizon, 99))])
    assert payoffs[0] == payoffs[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "covariance = [[1]]\nhorizn = 3", "Did you mean 'horizon'"),
        ("a.toml", "mean = [1, 2]", "covariance is missing"),
        ("a.toml", "format = 99\nnovelty = 1", "Upgrade corads-gym"),
        ("a.toml", 'format = "4"\nbase = "toy"', "not a number.*no quotation marks"),
        ("a.toml", "covariance = [[1]", "not valid TOML"),
        ("a.toml", "covariance = [[1]]\nads = ['a', 'b']", "2 names for 1 ads"),
        ("a.json", '{"base": "toy", "horizon": 1, "horizon": 2}', "stands twice"),
        ("a.json", "[1]", "one JSON object"),
        ("a.yaml", "base: toy", "TOML or JSON"),
    ],
)
def test_bad_files_are_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load_scenario(tmp_path / name)


@pytest.mark.parametrize(("name", "variance"), [("independent", 1), ("bernoulli", 1 / 12)])
@pytest.mark.parametrize("num_ads", [1, 50, 5000])
def test_independent_ads_come_in_any_number(name, variance, num_ads):
    usual, resized = load_scenario(name), load_scenario(name, num_ads=num_ads)
    prior = resized.prior.repeat(1)
    assert prior.mean.tolist() == [[usual.prior.mean[0]] * num_ads]
    assert prior.variance.tolist() == [[variance] * num_ads]
    assert (resized.truth, resized.prior.noise_variance) == (
        usual.truth,
        usual.prior.noise_variance,
    )
    again = load_scenario(resized, num_ads=3).prior.covariance
    np.testing.assert_array_equal(again, variance * np.eye(3))
