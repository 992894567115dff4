"""What printed text calls a scenario."""

import numpy as np

from corads_gym.model.prior import Prior
from corads_gym.scenarios.generators import GeneratedPrior
from corads_gym.scenarios.loading import prior_source
from corads_gym.scenarios.named import named_scenarios
from corads_gym.scenarios.scenario import Scenario, iid_variance, scalar_if_constant

_COVARIANCE_KEYS = ("covariance", "factors", "variances")


def display_name(scenario: Scenario, varied: str | None = None) -> str:
    """Its name, unless that is a built-in scenario's whose mean or covariance was replaced.

    Overrides keep the `name`, which stored files and the JSON hold as it is. A sweep says which
    part it has `varied`, so a change in that part does not count.
    """
    built_in = named_scenarios().get(scenario.name)
    # A user's own file may be called `clicks.toml`, but it does not inherit the description.
    if built_in is None or built_in.description != scenario.description:
        return scenario.name
    priors = scenario.prior, built_in.prior
    keeps_mean = varied == "mean" or _same_mean(*priors)
    keeps_covariance = varied in _COVARIANCE_KEYS or _same_covariance(*priors)
    return scenario.name if keeps_mean and keeps_covariance else "custom prior"


def _same_mean(prior: Prior | GeneratedPrior, original: Prior | GeneratedPrior) -> bool:
    if prior.mean is None or original.mean is None:
        return prior.mean is original.mean
    return np.array_equal(scalar_if_constant(prior.mean), scalar_if_constant(original.mean))


def _same_covariance(prior: Prior | GeneratedPrior, original: Prior | GeneratedPrior) -> bool:
    """Generated priors, `warehouse` and independent ads are the same at any number of ads."""
    if prior_source(prior) is prior_source(original):
        return True
    if not (isinstance(prior, Prior) and isinstance(original, Prior)):
        return False
    if iid_variance(original) is not None:
        return iid_variance(prior) == iid_variance(original)
    if prior.factors is not None or original.factors is not None:
        return False
    return np.array_equal(prior.covariance, original.covariance)
