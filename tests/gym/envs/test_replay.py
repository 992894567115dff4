import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from corads_gym import InputError, PayoffTable, fit_prior

PAYOFFS = np.random.default_rng(0).gamma(2, size=(20, 3)).round(2)


def make(payoffs=PAYOFFS, **arguments):
    return gym.make("CorrelatedAdsReplay-v0", payoffs=payoffs, **arguments)


@pytest.mark.parametrize("kind", ["array", "frame", "file"])
def test_fits_the_first_fifth_and_plays_the_rest(kind, tmp_path):
    frame = pd.DataFrame(PAYOFFS, pd.date_range("2025-01-01", periods=20, name="date"), [*"abc"])
    frame.to_csv(tmp_path / "payoffs.csv")
    env = make({"array": PAYOFFS, "frame": frame, "file": tmp_path / "payoffs.csv"}[kind])
    _, info = env.reset(seed=0)
    np.testing.assert_allclose(info["mean"], PAYOFFS[:4].mean(axis=0))
    np.testing.assert_allclose(info["covariance"], np.cov(PAYOFFS[:4].T))
    assert (info["history"] == PAYOFFS[:4]).all()
    steps = [env.step(1) for _ in range(info["horizon"])]
    assert [step[1] for step in steps] == PAYOFFS[4:, 1].tolist()
    assert steps[-1][4]["regret"] == pytest.approx((PAYOFFS.max(axis=1) - PAYOFFS[:, 1])[4:].sum())


def test_a_given_prior_plays_every_row():
    env = make(mean=2, covariance=np.eye(3), noise_variance=3)
    _, info = env.reset()
    assert (info["horizon"], info["noise_variance"], "history" in info) == (20, 3, False)
    assert env.step(2)[1] == PAYOFFS[0, 2]


def test_an_absent_ad_earns_and_teaches_nothing():
    env = make(PayoffTable([[np.nan, 2], [3, 1]]), mean=0, covariance=np.eye(2), observation="dict")
    before, info = env.reset()
    assert info["action_mask"].tolist() == [False, True]
    after, reward, _, _, info = env.step(0)
    assert (reward, info["ad"], info["action_mask"].tolist()) == (0, -1, [True, True])
    assert (after["covariance"] == before["covariance"]).all()
    assert env.step(0)[4]["regret"] == 2


@given(
    arrays(
        float,
        st.tuples(st.integers(2, 6), st.integers(1, 6)),
        elements=st.sampled_from([0, 0.1, 7, 1e9, np.nan]),
    )
)
def test_any_history_gives_a_prior_that_leaves_every_ad_in_doubt(payoffs):
    payoffs[0, 0] = 1
    covariance = fit_prior(PayoffTable(payoffs)).covariance
    spread = np.sqrt(covariance.diagonal())
    assert np.linalg.eigvalsh(covariance / np.outer(spread, spread))[0] > 1e-11


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"payoffs": None}, "payoffs is missing"),
        ({"payoffs": [1, 2, 3]}, "a column for each ad"),
        ({"payoffs": [[1, np.nan]] * 9}, "is NaN.*PayoffTable"),
        ({"payoffs": [[1, 2]] * 2}, "leaves none to play"),
        ({"mean": 0, "covariance": np.eye(2)}, "payoffs has 3 columns"),
        ({"noise_variance": -1}, "noise_variance must be greater than 0"),
        ({"horizon": 17}, "horizon must be at most 16"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        make(**arguments)
