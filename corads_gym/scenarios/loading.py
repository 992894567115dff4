"""Finding a scenario by its name or its file, and the file format."""

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from corads_gym import checks
from corads_gym.errors import InputError, naming, unknown_name
from corads_gym.files import PathLike, check_keys, read_settings
from corads_gym.model.prior import Prior
from corads_gym.scenarios.generators import GeneratedPrior
from corads_gym.scenarios.named import named_scenarios
from corads_gym.scenarios.scenario import Overrides, Scenario, override, scalar_if_constant
from corads_gym.scenarios.truth import with_resolved_paths

FORMAT = 4
_KEYS_ADDED_IN = {2: ("traffic", "truth", "factors", "variances"), 3: ("context",), 4: ("budgets",)}
"""A scenario is written in the oldest format that has all its keys."""
_OVERRIDES = tuple(Overrides.__annotations__)

ScenarioLike = Scenario | PathLike | Mapping[str, Any]


def scenario_names() -> tuple[str, ...]:
    """The names of the built-in scenarios."""
    return tuple(named_scenarios())


def load_scenario(scenario: ScenarioLike = "people", **overrides: Unpack[Overrides]) -> Scenario:
    """The scenario with this name or in this TOML or JSON file, with any part overridden.

    The overrides are `mean`, `covariance` or `factors` and `variances`, `noise_variance`,
    `horizon`, `impressions`, `num_ads`, `drift`, `reversion`, `burst`, `schedule`, `delay`,
    `slots`, `pages`, `page_correlation`, `context`, `context_variance`, `budgets`, `traffic` and
    `truth`.
    """
    return override(_find(scenario), **overrides)


def scenario_from_settings(settings: Mapping[str, Any], name: str) -> Scenario:
    """The scenario that the keys of a scenario file describe."""
    check_keys(settings, ("name", "description", "base", "ads", *_OVERRIDES), FORMAT)
    if all(settings.get(key) is None for key in ("base", "covariance", "factors", "variances")):
        raise InputError(
            "covariance is missing. Give it, or factors and variances, or start from a named "
            'scenario with base = "people".'
        )
    base = checks.one_of("base", settings.get("base") or "people", named_scenarios())
    announced = {key: settings.get(key) for key in _OVERRIDES if key != "truth"}
    scenario = override(named_scenarios()[base], **announced)
    scenario = replace(
        scenario,
        name=str(settings.get("name") or name),
        description=str(settings.get("description") or ""),
        ads=settings.get("ads", scenario.ads),
    )
    return override(scenario, truth=settings.get("truth"))


def scenario_settings(scenario: Scenario, *, with_prior: bool = True) -> dict[str, Any]:
    """The keys of a scenario file that gives `scenario`. A named prior is not written out.

    Nor is any other, which may be millions of numbers, without `with_prior`.
    """
    prior = scenario.prior
    settings: dict[str, Any] = {"format": 1, "name": scenario.name}
    for named in named_scenarios().values():
        if prior_source(named.prior) is prior_source(prior) and not (
            named.problem().departures or named.truth
        ):
            settings["base"] = named.name
            break
    mean = prior.mean
    if mean is not None and scenario.num_ads > checks.MAX_ADS:
        mean = scalar_if_constant(mean)
    settings |= {
        "description": scenario.description,
        "num_ads": scenario.num_ads,
        "horizon": scenario.horizon,
        "impressions": scenario.impressions,
        "noise_variance": prior.noise_variance,
        "ads": None if scenario.ads is None else list(scenario.ads),
        "mean": None if mean is None else mean.tolist(),
    }
    if scenario.drift is not None:
        settings["drift"] = np.asarray(scenario.drift.size).tolist()
        settings["reversion"] = scenario.drift.reversion
    if scenario.schedule is not None:
        settings["schedule"] = [
            [start, end] if end else [start] for start, end in scenario.schedule
        ]
    if scenario.page_correlation is not None:
        settings["page_correlation"] = scenario.page_correlation.tolist()
    settings["burst"] = scenario.burst and asdict(scenario.burst)
    settings["slots"] = scenario.slots and list(scenario.slots)
    settings["delay"] = scenario.delay or None
    settings["traffic"] = scenario.traffic
    if scenario.context:
        settings["context"] = scenario.context
        settings["context_variance"] = scenario.context_variance
    if scenario.budgets is not None:
        settings["budgets"] = np.asarray(scenario.budgets).tolist()
    settings["truth"] = scenario.truth and scenario.truth.settings()
    if "base" not in settings and isinstance(prior, Prior) and with_prior:
        factors = prior._factors
        settings |= factors.settings() if factors else {"covariance": prior.covariance.tolist()}
    for version, added in _KEYS_ADDED_IN.items():
        if any(settings.get(key) is not None for key in added):
            settings["format"] = version
    return {key: value for key, value in settings.items() if value is not None}


def prior_source(prior: Prior | GeneratedPrior) -> object:
    """What a prior has in common with those that overrides make of it."""
    if isinstance(prior, GeneratedPrior):
        return prior.generator
    return (prior._factors and prior._factors.family) or prior


def _find(scenario: ScenarioLike) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Mapping) and "format" in scenario:
        # The keys of a scenario file, as an environment's spec stores them.
        return scenario_from_settings(scenario, "custom")
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"scenario must be a name or the path of a file, got {type(scenario).__name__}. "
            "To give a prior directly, pass mean=, covariance= and noise_variance=."
        )
    if isinstance(scenario, str) and scenario in named_scenarios():
        return named_scenarios()[scenario]
    path = Path(scenario).expanduser()
    if not path.suffix:
        raise unknown_name(
            "scenario", str(scenario), named_scenarios(), "Or give a .toml or .json file."
        )
    settings = read_settings(path)
    settings["truth"] = with_resolved_paths(settings.get("truth"), path.parent)
    with naming(path):
        return scenario_from_settings(settings, path.stem)


def has_function(scenario: Scenario) -> bool:
    """Whether a part of it is code, which no file holds."""
    return scenario.truth is not None and callable(scenario.truth.noise)
