"""A mixture's weights follow its evidence, and are computed once for each change in it."""

import gymnasium as gym
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from corads_gym import Belief, PayoffTable, Prior, Problem
from corads_gym.forecasting.forecast_fit import fit_forecast
from corads_gym.model import mixture
from corads_gym.model.model_averaging import ModelAverage


@given(st.lists(st.none() | st.integers(0, 2), max_size=12))
def test_the_weights_are_never_stale(events):
    """An event is a payoff of that ad, or with `None` the end of a step."""
    rng = np.random.default_rng(0)
    average = ModelAverage(Belief(Prior(5, np.eye(3), 1)), Problem(3, 120))
    drifting = fit_forecast(PayoffTable(rng.gamma(2, size=(6, 3)))).mixture
    for each in (average, drifting):
        for ad in events:
            if ad is None:
                each.advance()
            else:
                each.learn(np.array([ad]), rng.normal(5, 3, 1))
            np.testing.assert_allclose(each.weights, softmax(each.evidence, axis=1), atol=1e-14)


def test_an_observation_of_doubts_computes_the_weights_once(monkeypatch):
    env = gym.make("CorrelatedAds-v0", observation="doubts")
    env.reset(seed=0)
    calls, compute = [], mixture.posterior_weights
    monkeypatch.setattr(mixture, "posterior_weights", lambda e: calls.append(1) or compute(e))
    for ad in range(5):
        env.step(ad)
    assert len(calls) == 5
