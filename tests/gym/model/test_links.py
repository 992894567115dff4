import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_gym.model import links


@pytest.mark.parametrize("link", [links.IDENTITY, links.LOG, links.LOGIT])
@pytest.mark.parametrize(
    ("events", "trials"), [(0, 10), (1, 3), (0, 2000), (300, 10_000), (25, 50)]
)
def test_the_update_has_the_moments_of_the_exact_posterior(link, events, trials):
    x = np.linspace(-9, 3, 200_001)
    partition = {links.IDENTITY: x**2 / 2, links.LOG: np.exp(x), links.LOGIT: np.logaddexp(0, x)}
    density = events * x - trials * partition[link] - (x + 4) ** 2 / (2 * 0.4)
    weights = np.exp(density - density.max())
    mean = np.average(x, weights=weights)
    variance = np.average((x - mean) ** 2, weights=weights)
    found = links.update(link, -4.0, 0.4, float(events), float(trials))
    assert found[0] == pytest.approx(mean, abs=0.05 * variance**0.5)
    assert found[1] == pytest.approx(variance, rel=0.08)


@given(st.floats(-20, 10), st.floats(1e-9, 50), st.floats(0, 1), st.floats(1e-3, 1e12))
def test_any_count_leaves_a_finite_and_narrower_belief(mean, variance, share, trials):
    for link in (links.LOG, links.LOGIT):
        after, left, surprise = links.update(link, mean, variance, share * trials, trials)
        assert np.isfinite([after, surprise]).all()
        assert 0 < left <= variance
