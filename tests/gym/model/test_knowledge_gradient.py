import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from corads_gym import Belief, Prior
from corads_gym.model.knowledge_gradient import dominance_regions, knowledge_gradient

Z = np.linspace(-9, 9, 36_001)
# Whole numbers give many parallel, equal and concurrent lines.
small = st.integers(-2, 2)


@given(st.lists(st.tuples(small, small, small, st.booleans()), min_size=1, max_size=9))
def test_knowledge_gradient_equals_numerical_integration(rows):
    table = np.array(rows, dtype=float)
    mean, root, available = table[:, 0] / 2, table[:, 1:3], table[:, 3] > 0
    available[0] = True
    covariance = root @ root.T
    gradient = knowledge_gradient(Belief(Prior(mean, covariance, 0.5)), available[None])[0]
    for ad in np.flatnonzero(available):
        slope = covariance[ad] / np.sqrt(covariance[ad, ad] + 0.5)
        best = (mean + slope * Z[:, None])[:, available].max(axis=1)
        expected = np.trapezoid(best * norm.pdf(Z), Z) - mean[available].max()
        assert abs(gradient[ad] - expected) < 1e-6


@given(st.lists(st.tuples(small, small), min_size=1, max_size=9))
def test_each_region_holds_the_top_line(lines):
    mean, slope = np.array(lines, dtype=float).T.copy()
    regions = dominance_regions(mean, slope)
    assert [low for _, low, _ in regions] == [-np.inf] + [high for *_, high in regions[:-1]]
    assert regions[-1][2] == np.inf
    for line, low, high in regions:
        for z in np.clip([low, high], -50, 50):
            assert mean[line] + slope[line] * z >= (mean + slope * z).max() - 1e-9


@given(st.integers(0, 2**32), st.integers(30, 60))
def test_knowledge_gradient_among_many_ads_some_absent(seed, num_ads):
    rng = np.random.default_rng(seed)
    mean, root = rng.integers(6, size=num_ads) / 4, rng.normal(size=(num_ads, 3))
    available = rng.random(num_ads) < 0.8
    ad, covariance = available.argmax(), root @ root.T
    gradient = knowledge_gradient(Belief(Prior(mean, covariance, 0.5)), available[None])[0]
    slope = covariance[ad] / np.sqrt(covariance[ad, ad] + 0.5)
    best = (mean + slope * Z[:, None])[:, available].max(axis=1)
    assert abs(gradient[ad] - np.trapezoid(best * norm.pdf(Z), Z) + mean[available].max()) < 1e-6
