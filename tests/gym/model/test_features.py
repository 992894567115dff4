import math

import numpy as np
import pytest

from corads_gym import FEATURE_NAMES, FEATURES_VERSION, Belief, CorrelatedAdsVectorEnv, Prior
from corads_gym.model.features import ad_features
from corads_gym.model.knowledge_gradient import knowledge_gradient

MEAN = np.array([1.0, 0.5, 0.0])
COVARIANCE = np.array([[1.0, 0.5, -0.3], [0.5, 2.0, 0.1], [-0.3, 0.1, 0.7]])
ALL = np.ones((1, 3), dtype=bool)


def features(mean=MEAN, covariance=COVARIANCE, noise=4.0, steps_left=16, available=ALL):
    return ad_features(Belief(Prior(mean, covariance, noise)), steps_left, available)[0]


def test_version_1_is_these_numbers():
    """Saved policies depend on them: a change here takes a new FEATURES_VERSION."""
    scale = 4 / math.sqrt(4.0)
    gap = (MEAN - 1) * scale
    spread = np.sqrt(COVARIANCE.diagonal()) * scale
    gap_spread = np.sqrt([0, 2, 2.3]) * scale
    gap_score = gap / (gap_spread + 0.01)
    knowledge = 15 * knowledge_gradient(Belief(Prior(MEAN, COVARIANCE, 4.0)), ALL)[0] * scale
    variance = COVARIANCE.diagonal()
    optimism = 0.35 * spread * np.log(1 + 2 * 15 * variance / (variance + 4))
    weights = np.exp(1.5 * gap_score) * (1 - np.eye(3))
    slopes = 2 * COVARIANCE / (variance + (0.01 / scale) ** 2)[:, None]
    overlap = np.average(slopes, axis=1, weights=weights)
    expected = {
        "gap": gap,
        "spread": spread,
        "gap_spread": gap_spread,
        "gap_score": gap_score,
        "overlap": overlap,
        "contrast": np.sqrt(np.average((slopes - overlap[:, None]) ** 2, axis=1, weights=weights)),
        "knowledge_gradient": knowledge,
        "knowledge_lag": gap + knowledge - max(gap + knowledge),
        "optimism": optimism,
        "optimism_lag": gap + optimism - max(gap + optimism),
        "leads": [1, 0, 0],
        "crowd": [weights[0].sum()] * 3,
        "time_left": [0.5] * 3,
        "available": [1] * 3,
    }
    assert (1, tuple(expected)) == (FEATURES_VERSION, FEATURE_NAMES)
    np.testing.assert_allclose(features().T, np.arcsinh(list(expected.values())), atol=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 7.0, 1e9])
def test_the_unit_and_origin_of_payoffs_do_not_matter(unit):
    moved = features((MEAN + 100) * unit, COVARIANCE * unit**2, 4.0 * unit**2)
    np.testing.assert_allclose(moved, features(), atol=1e-5)


def test_they_follow_the_ads_through_a_reordering():
    order = [2, 0, 1]
    reordered = features(MEAN[order], COVARIANCE[np.ix_(order, order)])
    np.testing.assert_allclose(reordered, features()[order], atol=1e-6)


def test_an_absent_ad_has_zeros_and_the_rest_are_as_without_it():
    masked = features(available=np.array([[False, True, True]]))
    assert not masked[0].any()
    without = features(MEAN[1:], COVARIANCE[1:, 1:], available=ALL[:, 1:])
    np.testing.assert_allclose(masked[1:], without, atol=1e-6)


@pytest.mark.parametrize(
    "prior",
    [
        {"covariance": np.zeros((3, 3))},
        {"covariance": np.ones((3, 3))},
        {"covariance": [[1.0]]},
        {"mean": [1e15, -1e15], "covariance": np.eye(2) * 1e29, "noise_variance": 1e-29},
    ],
)
def test_extreme_beliefs_stay_inside_the_space(prior):
    env = CorrelatedAdsVectorEnv(2, observation="features", horizon=3, **prior)
    observations = [env.reset(seed=0)[0], *(env.step(np.zeros(2, int))[0] for _ in range(3))]
    assert all(each in env.observation_space for each in observations)
