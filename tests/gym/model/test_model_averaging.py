"""Model averaging, and the observation "doubts" that rests on it."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from corads_agents import make_agent
from corads_gym import DOUBT_FEATURE_NAMES, Belief, InputError, Prior, Problem
from corads_gym.model.candidate_models import CANDIDATES
from corads_gym.model.doubt_features import doubt_features
from corads_gym.model.model_averaging import ModelAverage

COVARIANCE = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])
REPORTS = st.lists(st.tuples(st.integers(0, 2), st.floats(-1e6, 1e6)), max_size=25)


def after(reports, prior):
    average = ModelAverage(Belief(prior), Problem(3, 120))
    for ad, payoff in reports:
        average.learn(np.array([ad]), np.array([payoff], float))
        average.advance()
    return average


def test_the_gaussian_members_are_weighed_by_their_marginal_likelihood():
    ads, payoffs = [0, 2, 1, 0, 2], [7.0, 5.5, 8.0, 6.1, 4.0]
    average = after(zip(ads, payoffs, strict=True), Prior(5, COVARIANCE, 1))
    found = []
    for model, evidence in zip(CANDIDATES, average.evidence[0], strict=True):
        if not (model.tails or model.drift or model.jumps):
            prior = model.spread * ((1 - model.own) * COVARIANCE + model.own * np.eye(3))
            joint = (prior + model.level)[np.ix_(ads, ads)] + model.noise * np.eye(5)
            density = stats.multivariate_normal([5] * 5, joint).logpdf(payoffs)
            found.append(evidence - np.log(model.odds) - density)
    assert len(found) > 8
    assert np.ptp(found) < 1e-9


@given(REPORTS, st.sampled_from([COVARIANCE, np.ones((3, 3)), np.zeros((3, 3))]))
def test_any_payoffs_leave_a_proper_belief(reports, covariance):
    moments = after(reports, Prior(5, covariance, 1)).moments
    assert np.isfinite(moments.mean).all()
    assert 0 < moments.noise_variance[0] < np.inf
    assert np.linalg.eigvalsh(moments.covariance[0])[0] >= -1e-6 * moments.variance.max()


@given(st.integers(0, 999), st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_the_unit_changes_no_feature(seed, scale, shift):
    rng = np.random.default_rng(seed)
    reports = list(zip(rng.integers(3, size=12), 5 + rng.standard_t(2, 12), strict=True))
    moved = [(ad, scale * (payoff + shift)) for ad, payoff in reports]
    features = [
        doubt_features(average, average.moments, 50, np.ones((1, 3), bool))
        for average in (
            after(reports, Prior(5, COVARIANCE, 1)),
            after(moved, Prior(scale * (5 + shift), scale**2 * COVARIANCE, scale**2)),
        )
    ]
    np.testing.assert_allclose(*features, atol=1e-3)


@pytest.mark.parametrize("scenario", ["misled", "drift", "delayed", "arrivals", "slots"])
def test_an_agent_sees_what_the_observation_holds(scenario):
    env_id = "CorrelatedAdsSlate-v0" if scenario == "slots" else "CorrelatedAds-v0"
    env = gym.make_vec(env_id, 3, scenario=scenario, observation="doubts")
    agent = make_agent("adaptive", env, seed=0)
    agent.reset(env.reset(seed=0)[1])
    for _ in range(35):
        seen, *_, info = env.step(agent.act())
        agent.observe(info)
    available = info.get("action_mask", np.ones(agent.belief.mean.shape, bool))
    own = doubt_features(agent.model_average, agent.belief, agent.steps_left, available)
    assert own.shape[2] == len(DOUBT_FEATURE_NAMES)
    np.testing.assert_array_equal(seen, own.reshape(3, -1))


def test_too_many_ads_are_refused_before_any_is_allocated():
    with pytest.raises(InputError, match="Use fewer ads"):
        make_agent("adaptive", Problem(4000, 10))
