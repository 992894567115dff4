import numpy as np
import pytest

from corads_gym.envs.gaussian_noise import gaussian_noise


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.Philox])
@pytest.mark.parametrize("count", [3, 4096])
def test_it_draws_what_numpy_draws_and_leaves_the_generator_as_numpy_does(bits, count):
    ours, theirs = (np.random.Generator(bits(7)) for _ in range(2))
    spread = np.linspace(0.5, 2, count)
    expected = theirs.standard_normal((100, count)) * spread
    np.testing.assert_allclose(gaussian_noise(ours, 100, spread), expected, rtol=1e-14)
    assert ours.random() == theirs.random()
