"""Priors of factors, in scenarios, their files and the environments."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_matrix, csr_array

from corads_gym import Belief, InputError, Prior, load_scenario, save_scenario

ID = "CorrelatedAds-v0"
FACTORS, VARIANCES = np.array([[1.0, 0], [0.5, 0], [0, 2]]), [0.5, 0.25, 1]
COVARIANCE = [[1.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 5]]
LARGE = {"scenario": "warehouse", "num_ads": 5000, "horizon": 6}


@pytest.mark.parametrize("kind", [np.array, np.ndarray.tolist, csr_array, coo_matrix])
def test_few_ads_of_factors_play_as_their_matrix_does(kind):
    runs = []
    for prior in ({"covariance": COVARIANCE}, {"factors": kind(FACTORS), "variances": VARIANCES}):
        env = gym.make(ID, mean=5, **prior)
        assert_array_equal(env.reset(seed=0)[1]["covariance"], COVARIANCE)
        runs.append([env.step(ad)[0] for ad in (0, 2, 1)])
    assert_array_equal(*runs)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "either covariance, or factors"),
        ({"covariance": COVARIANCE, "factors": FACTORS}, "either covariance, or factors"),
        ({"factors": [1, 2, 3]}, "a row for each ad"),
        ({"factors": FACTORS, "variances": [1, 2]}, "one for each ad"),
        ({"factors": FACTORS, "variances": -1}, "0 or more"),
        ({"factors": csr_array(FACTORS * [np.nan, 1])}, "factors"),
        ({"factors": {"shape": [3, 2]}}, "take the keys"),
        ({"factors": {"shape": [3, 2], "rows": [3], "columns": [0], "values": [1]}}, "0 to 2"),
        ({"variances": 1}, "one number for each ad"),
    ],
)
def test_bad_factors_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Prior(0, noise_variance=1, **arguments)


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_files_keep_factors(suffix, formats, tmp_path):
    sparse = load_scenario(formats / "scenario-2-factors.toml")
    dense = load_scenario(mean=5, factors=FACTORS, variances=VARIANCES)
    for scenario in (sparse, dense):
        save_scenario(scenario, path := tmp_path / f"market.{suffix}", overwrite=True)
        prior = load_scenario(path).prior
        assert type(prior.factors) is type(scenario.prior.factors)
        assert_array_equal(prior.variances, VARIANCES)
        assert_array_equal(prior.covariance, COVARIANCE)


def test_the_warehouse_has_its_correlations():
    scenario = load_scenario("warehouse")
    prior = scenario.prior
    assert (scenario.num_ads, scenario.horizon, prior.noise_variance) == (100_000, 1000, 1)
    assert (prior.mean == 5).all()
    for ad in (0, 54_321):
        row = prior.factors @ prior.factors[[ad]].toarray()[0]
        row[ad] += prior.variances[ad]
        values, counts = np.unique(row.round(12), return_counts=True)
        assert values.tolist() == [0.1, 0.3, 0.7, 1]
        assert counts.tolist() == [95_000, 4900, 99, 1]
    for source in (prior, Belief(prior)):
        with pytest.raises(InputError, match="80 GB"):
            _ = source.covariance


def test_true_means_are_drawn_from_the_factors():
    envs = gym.make_vec(ID, 1500, **LARGE)
    envs.reset(seed=0)
    ads = [0, 1, 200, 4999]
    prior = envs.unwrapped.problem.prior
    rows = prior.factors[ads].toarray()
    expected = rows @ rows.T + np.diag(prior.variances[ads])
    assert_allclose(np.cov(envs.unwrapped.true_means[:, ads].T), expected, atol=0.12)


def test_a_large_environment_announces_factors_and_keeps_the_api():
    env = gym.make(ID, **LARGE)
    check_env(env.unwrapped, skip_render_check=True)
    observation, info = env.reset(seed=0)
    assert observation.shape == gym.make(ID, **LARGE, observation="payoff").observation_space.shape
    assert set(info) == {"mean", "factors", "variances", "noise_variance", "horizon"}
    assert info["factors"].shape[0] == len(info["variances"]) == 5000
    env.step(7)
    assert pickle.loads(pickle.dumps(env)).step(8)[1] == env.step(8)[1]


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        *(({"observation": o}, '"payoff"') for o in ("belief", "dict", "features", "doubts")),
        ({"reward": "shaped"}, "'payoff' or 'expected'"),
        ({"drift": 0.1}, "Leave it out"),
        ({"pages": 2}, "fewer of either"),
    ],
)
def test_what_needs_the_matrix_is_refused_at_once(arguments, fix):
    with pytest.raises(InputError, match=fix):
        gym.make(ID, **LARGE, **arguments)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_many_ads_render_small(mode):
    env = gym.make(ID, **LARGE, render_mode=mode)
    env.reset(seed=0)
    env.step(4321)
    frame = env.render()
    if mode == "ansi":
        assert len(frame.splitlines()) < 40
    else:
        assert (frame == 255).all(axis=2).mean() > 0.8
