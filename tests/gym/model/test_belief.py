import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_gym import Belief, InputError, Prior


@st.composite
def experiments(draw):
    """A prior of any rank and unit, and some observations in two orders."""
    num_ads = draw(st.integers(1, 7))
    rank = draw(st.integers(1, num_ads))
    unit = draw(st.sampled_from([1e-6, 1.0, 1e9]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    root = rng.normal(size=(num_ads, rank))
    noise = draw(st.floats(0.01, 100))
    prior = Prior(unit * rng.normal(size=num_ads), unit**2 * root @ root.T, unit**2 * noise)
    ads = draw(st.lists(st.integers(0, num_ads - 1), min_size=1, max_size=25))
    order = draw(st.permutations(range(len(ads))))
    return prior, np.array(ads), unit * rng.normal(size=len(ads)), order, unit


def one_shot(prior, ads, payoffs):
    cross = prior.covariance[:, ads]
    gain = np.linalg.solve(cross[ads] + prior.noise_variance * np.eye(len(ads)), cross.T).T
    return prior.mean + gain @ (payoffs - prior.mean[ads]), prior.covariance - gain @ cross.T


@given(experiments())
def test_equals_one_shot_conditioning_in_any_order(experiment):
    prior, ads, payoffs, order, unit = experiment
    belief = Belief(prior.repeat(2))
    for step, other in enumerate(order):
        belief.update(ads[[step, other]], payoffs[[step, other]])
    mean, covariance = one_shot(prior, ads, payoffs)
    for row in range(2):
        np.testing.assert_allclose(belief.mean[row], mean, atol=1e-8 * unit)
        np.testing.assert_allclose(belief.covariance[row], covariance, atol=1e-9 * unit**2)


@pytest.mark.parametrize(
    ("rank", "unit", "noise"),
    [(6, 1, 1), (2, 1, 1), (1, 1e-6, 1), (2, 1e9, 1), (6, 1e9, 1e-18), (3, 1, 1e-8)],
)
def test_stays_symmetric_and_positive_semi_definite_over_100_000_steps(rank, unit, noise):
    from corads_gym.model.belief import condition

    rng = np.random.default_rng(rank)
    root = unit * rng.normal(size=(6, rank))
    prior = Prior(5 * unit, root @ root.T, noise * unit**2)
    truth = prior.mean + root @ rng.normal(size=rank)
    ads = rng.integers(6, size=(100_000, 1))
    payoffs = truth[ads] + np.sqrt(prior.noise_variance) * rng.normal(size=ads.shape)
    belief = Belief(prior)
    for step in range(len(ads)):
        condition(belief, ads[step], payoffs[step])
        if step % 5000 == 4999:
            covariance = belief.covariance[0]
            assert (covariance == covariance.T).all()
            eigenvalues = np.linalg.eigvalsh(covariance)
            assert eigenvalues[0] >= -1e-14 * prior.covariance.max()
    assert eigenvalues[-1] < 1e-3 * prior.noise_variance
    np.testing.assert_allclose(belief.mean[0], truth, atol=0.05 * np.sqrt(prior.noise_variance))


@given(st.integers(0, 2**32), st.integers(1, 4))
def test_stays_finite_when_a_singular_prior_dwarfs_the_noise(seed, rank):
    rng = np.random.default_rng(seed)
    root = 1e9 * rng.normal(size=(5, rank))
    truth = root @ rng.normal(size=rank)
    belief = Belief(Prior(0, root @ root.T, 1))
    for ad in np.arange(100) % 5:
        belief.update(ad, truth[ad] + rng.normal())
    assert (belief.variance >= 0).all()
    np.testing.assert_allclose(belief.mean[0], truth, atol=1e3)


def test_the_papers_toy_update():
    belief = Belief(Prior([1, 0.95], [[10, 0.2], [0.2, 50]], 0.1))
    belief.update(0, 3.0)
    np.testing.assert_allclose(belief.mean[0], [1 + 20 / 10.1, 0.95 + 0.4 / 10.1])
    np.testing.assert_allclose(belief.variance[0], [1 / 10.1, 50 - 0.04 / 10.1])


def test_a_large_batch_gives_the_same_digits_as_a_small_one():
    prior = Prior(5, [[1, 0.6, 0.1], [0.6, 2, 0], [0.1, 0, 3]], 1)
    large, small = Belief(prior.repeat(2000)), Belief(prior)
    for ad, payoff in [(0, 4.2), (2, 7.0), (1, 5.5)]:
        large.update(np.full(2000, ad), np.full(2000, payoff))
        small.update(ad, payoff)
    assert (large.covariance == small.covariance).all()
    assert (large.mean == small.mean).all()


@pytest.mark.parametrize(
    ("ad", "payoff", "message"),
    [(2, 1, "out of range"), (-1, 1, "out of range"), (0, np.nan, "NaN"), ([0, 1], 1, "one per")],
)
def test_a_bad_observation_changes_nothing(ad, payoff, message):
    belief = Belief(Prior(5, np.eye(2), 1))
    with pytest.raises(InputError, match=message):
        belief.update(ad, payoff)
    assert (belief.mean == 5).all()
