"""Gymnasium environments for the sequential selection of correlated ads.

Importing this package registers `CorrelatedAds-v0`, `CorrelatedAdsSlate-v0`,
`CorrelatedAdsPages-v0`, `CorrelatedAdsContextual-v0`, `CorrelatedAdsTraffic-v0` and
`CorrelatedAdsReplay-v0`.
"""

from importlib.metadata import version

from gymnasium import register

from corads_gym.envs.contextual import CorrelatedAdsContextualEnv, CorrelatedAdsContextualVectorEnv
from corads_gym.envs.pages import CorrelatedAdsPagesEnv, CorrelatedAdsPagesVectorEnv
from corads_gym.envs.replay import CorrelatedAdsReplayEnv, CorrelatedAdsReplayVectorEnv
from corads_gym.envs.single import CorrelatedAdsEnv
from corads_gym.envs.slate import CorrelatedAdsSlateEnv, CorrelatedAdsSlateVectorEnv
from corads_gym.envs.traffic.environments import (
    CorrelatedAdsTrafficEnv,
    CorrelatedAdsTrafficVectorEnv,
)
from corads_gym.envs.vector import CorrelatedAdsVectorEnv
from corads_gym.errors import InputError, InputWarning
from corads_gym.forecasting.prior_fit import fit_prior
from corads_gym.forecasting.scenario_fit import fit_scenario
from corads_gym.model.belief import Belief
from corads_gym.model.budget_features import BUDGET_FEATURE_NAMES
from corads_gym.model.doubt_features import DOUBT_FEATURE_NAMES
from corads_gym.model.drift import Drift
from corads_gym.model.features import FEATURE_NAMES, FEATURES_VERSION
from corads_gym.model.prior import Prior
from corads_gym.model.problem import Problem
from corads_gym.scenarios.loading import load_scenario, scenario_names
from corads_gym.scenarios.saving import save_scenario
from corads_gym.scenarios.scenario import Scenario
from corads_gym.table import PayoffTable

__version__ = version("corads-gym")

__all__ = [
    "BUDGET_FEATURE_NAMES",
    "DOUBT_FEATURE_NAMES",
    "FEATURES_VERSION",
    "FEATURE_NAMES",
    "Belief",
    "CorrelatedAdsContextualEnv",
    "CorrelatedAdsContextualVectorEnv",
    "CorrelatedAdsEnv",
    "CorrelatedAdsPagesEnv",
    "CorrelatedAdsPagesVectorEnv",
    "CorrelatedAdsReplayEnv",
    "CorrelatedAdsReplayVectorEnv",
    "CorrelatedAdsSlateEnv",
    "CorrelatedAdsSlateVectorEnv",
    "CorrelatedAdsTrafficEnv",
    "CorrelatedAdsTrafficVectorEnv",
    "CorrelatedAdsVectorEnv",
    "Drift",
    "InputError",
    "InputWarning",
    "PayoffTable",
    "Prior",
    "Problem",
    "Scenario",
    "fit_prior",
    "fit_scenario",
    "load_scenario",
    "save_scenario",
    "scenario_names",
]

# No `max_episode_steps`: the horizon is part of the problem, so episodes terminate.
for _kind in ("", "Slate", "Pages", "Contextual", "Traffic", "Replay"):
    _name = f"CorrelatedAds{_kind}"
    register(
        f"{_name}-v0",
        entry_point=f"corads_gym:{_name}Env",
        vector_entry_point=f"corads_gym:{_name}VectorEnv",
    )
