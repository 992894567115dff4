import numpy as np
import pytest
from scipy.stats import norm

from corads_agents import solve
from corads_gym import InputError, load_scenario


def test_the_toy_example():
    solution = solve("toy")
    assert solution.action_values == pytest.approx([3.2053610, 4.7319295], abs=1e-7)
    assert (solution.ad, solution.value) == (1, solution.action_values[1])
    assert [[region.ad for region in regions] for regions in solution.regions] == [[1, 0], [0, 1]]
    flips = [regions[0].high for regions in solution.regions]
    assert flips == pytest.approx([0.948469, 1.000301], abs=1e-6)


def test_one_step_takes_the_best_mean():
    solution = solve("independent", horizon=1)
    assert (solution.value, solution.regions) == (0, None)
    # The expected largest of ten standard normals.
    assert abs(solution.regret - 1.53875273) < solution.regret_error < 1e-3


def test_the_regions_integrate_to_the_values_for_many_ads():
    priors, _ = load_scenario("random", num_ads=40).prior.draw(np.random.default_rng(1), 1)
    mean, covariance, noise = (part[0] for part in priors)
    solution = solve(mean=mean, covariance=covariance, noise_variance=noise)
    for first, regions in enumerate(solution.regions):
        spread, value = np.sqrt(covariance[first, first] + noise), mean[first]
        for ad, *edges in regions:
            z = (np.array(edges) - mean[first]) / spread
            value += mean[ad] * np.diff(norm.cdf(z))
            value -= covariance[first, ad] / spread * np.diff(norm.pdf(z))
        assert value.item() == pytest.approx(solution.action_values[first])


def test_a_generated_prior_has_no_one_solution():
    with pytest.raises(InputError, match="fixed prior"):
        solve("random", horizon=2)
