"""A recipe: all that decides a run. It comes from arguments and a file, or from `run.json`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from corads_agents import make_agent
from corads_agents.networks.saved_policy import RECURRENT
from corads_gym import Scenario, load_scenario, scenario_names
from corads_gym.checks import MAX_ADS
from corads_gym.envs.interface import make_observer
from corads_gym.envs.rewards import checked_reward
from corads_gym.errors import InputError, naming
from corads_gym.files import PathLike, check_keys, read_settings
from corads_gym.scenarios.display_name import display_name
from corads_gym.scenarios.loading import has_function, scenario_from_settings, scenario_settings
from corads_gym.scenarios.recorded import RecordedScenario, recorded_scenario
from corads_gym.scenarios.scenario import Overrides
from corads_gym.scenarios.truth import with_resolved_paths
from corads_train.evaluation.datasets import named_datasets
from corads_train.evaluation.fingerprints import array_digest
from corads_train.training.recipes.settings import KEYS, Settings, settings_for

CONFIG_FORMAT = 4
"""Each format has the keys of that format of scenario files.

Format 2 also adds `observation`, and format 4 `softening` and `belief_weight`.
"""
# A round tells more than a step does, and its features cost more.
_FOR_TRAFFIC = {"steps": 1_000_000, "round_steps": 10_240}
_FOR_PAYOFFS = {"observation": "doubts", "steps": 1_500_000, "validation_episodes": 400}
_FROM_TRACKER = {
    "teacher": "tracker",
    "sharpening": 4,
    "critic_sees_truth": True,
    "round_steps": 7680,
    "batch_size": 512,
    "learning_rate": 2e-4,
    "ent_coef": 0,
}
# With the usual settings, PPO's regret on `visitors` rises again after its first rounds.
_FOR_VISITORS = {"steps": 1_000_000, "validations": 6, "validation_episodes": 200}
_FROM_PLANNER = {
    "teacher": "planner",
    "sharpening": 4,
    "round_steps": 10_000,
    "batch_size": 512,
    "learning_rate": 1e-4,
    "gae_lambda": 0.99,
    "ent_coef": 0,
}
_FOR_BUDGETS = {"observation": "budgets", "steps": 2_000_000, "validations": 3}
_FROM_PACER = {
    "teacher": "pacer",
    "n_epochs": 1,
    "learning_rate": 4e-4,
    "gae_lambda": 0.97,
    "ent_coef": 0,
}
_IMITATION_SHARE = 0.1
_IMITATION_SHARE_FOR_BUDGETS = 0.5
_IMITATION_SHARE_FOR_VISITORS = 0.25
_OVERRIDES = tuple(Overrides.__annotations__)


@dataclass(frozen=True, eq=False)
class Recipe:
    algorithm: str
    scenario: Scenario
    settings: Settings
    payoffs: str | None = None
    """A digest of the recorded payoffs that it trains on. The run does not store them."""

    def to_dict(self) -> dict[str, Any]:
        return ({"payoffs": self.payoffs} if self.payoffs else {}) | {
            "algorithm": self.algorithm,
            "scenario": scenario_settings(self.scenario),
            "settings": {key: getattr(self.settings, key) for key in KEYS[self.algorithm]},
        }

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> "Recipe":
        algorithm, scenario = stored["algorithm"], stored_scenario(stored["scenario"])
        return Recipe(
            algorithm, scenario, settings_for(algorithm, stored["settings"]), stored.get("payoffs")
        )


def stored_scenario(settings: Mapping[str, Any]) -> Scenario:
    return scenario_from_settings(settings, "scenario")


def new_recipe(algorithm: str, requested: Mapping[str, Any]) -> Recipe:
    """`requested` holds settings, and perhaps `scenario` or `payoffs`, and their overrides."""
    scenario, overrides, given = _split(requested)
    problem = load_scenario("people" if scenario is None else scenario, **overrides)
    if isinstance(problem, RecordedScenario):
        given = _defaults_for_payoffs(algorithm, given) | given
    elif problem.budgets is not None:
        given = _defaults_for_budgets(algorithm, given) | given
    elif problem.context:
        given = _defaults_for_visitors(algorithm, given) | given
    recipe = Recipe(
        algorithm,
        problem,
        settings_for(algorithm, (_FOR_TRAFFIC if problem.traffic else {}) | given),
        _digest(problem),
    )
    _check_fit(recipe)
    return recipe


def resumed(recipe: Recipe, algorithm: str, requested: Mapping[str, Any]) -> Recipe:
    """The stored `recipe`, ready to go on. A request for any other is refused."""
    scenario, overrides, given = _split(requested)
    if _digest(scenario) != recipe.payoffs:
        raise InputError(
            "A run does not store its payoffs, so it goes on only with the same ones, read in the "
            "same way. Give --payoffs just as at its start."
        )
    if isinstance(scenario, RecordedScenario):
        sizes = recipe.scenario.num_ads, recipe.scenario.horizon
        scenario = load_scenario(scenario, num_ads=sizes[0], horizon=sizes[1])
        recipe = replace(recipe, scenario=scenario)
    stored = recipe.to_dict()
    if algorithm != recipe.algorithm:
        raise _conflict(f"algorithm {recipe.algorithm!r}, not {algorithm!r}")
    settings = settings_for(algorithm, stored["settings"] | given)
    for key, value in stored["settings"].items():
        if getattr(settings, key) != value:
            raise _conflict(f"{key} = {value!r}, not {getattr(settings, key)!r}")
    problem = load_scenario(recipe.scenario if scenario is None else scenario, **overrides)
    if _facts(problem) != _facts(recipe.scenario):
        was = recipe.scenario
        size = f"{was.num_ads} ads, {was.horizon} steps"
        raise _conflict(f"another scenario: {display_name(was)}, {size}")
    return recipe


def read_config(config: PathLike, algorithm: str) -> dict[str, Any]:
    """What a TOML or JSON file requests. A scenario's path in it is relative to that file."""
    path = Path(config).expanduser()
    requested = read_settings(path)
    if not requested:
        raise InputError(f"{path} holds no settings. Fill it in, or leave out --config.")
    with naming(path):
        known = dict.fromkeys(key for keys in KEYS.values() for key in keys)
        check_keys(requested, ("algorithm", "scenario", *_OVERRIDES, *known), CONFIG_FORMAT)
        requested.pop("format", None)
        if (named := requested.pop("algorithm", algorithm)) != algorithm:
            raise InputError(f"It is for {named!r}, not {algorithm!r}. Make the two agree.")
    scenario = requested.get("scenario")
    if isinstance(scenario, str) and scenario not in scenario_names() and Path(scenario).suffix:
        requested["scenario"] = path.parent / Path(scenario).expanduser()
    if "truth" in requested:
        requested["truth"] = with_resolved_paths(requested["truth"], path.parent)
    return requested


def _check_fit(recipe: Recipe) -> None:
    problem, settings = recipe.scenario.problem(), recipe.settings
    if problem.is_large:
        raise InputError(
            f"The networks train on at most {MAX_ADS:,} ads, and there are {problem.num_ads:,}. "
            "Use fewer ads, or train your own model on CorrelatedAdsVecEnv."
        )
    if has_function(recipe.scenario):
        raise InputError(
            "A run stores its scenario, and no file can hold truth's noise function. Name a "
            "built-in noise, or train your own model on CorrelatedAdsVecEnv(truth=…)."
        )
    if problem.traffic and (
        settings.network != "shared" or recipe.algorithm == "dqn" or settings.imitation_steps
    ):
        raise InputError(
            "Splitting traffic needs ppo or a2c, with the shared network and no imitation. Train "
            "one of those."
        )
    make_observer(settings.observation, problem)
    if settings.reward != "regret":
        checked_reward(settings.reward, problem, recipe.scenario.truth is not None)
    if settings.imitation_steps:
        make_agent(settings.teacher, problem)
    if problem.slots and (settings.network != "shared" or recipe.algorithm == "dqn"):
        raise InputError("Slates need ppo or a2c, with the shared network. Train one of those.")
    if problem.num_pages and settings.network != "shared":
        raise InputError("Pages need the shared network. Train it with ppo, a2c or dqn.")
    if problem.context and settings.network in RECURRENT:
        raise InputError(
            f"The {settings.network} network reads no visitor's features. Train the shared network."
        )


def _split(requested: Mapping[str, Any]) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    given = dict(requested)
    overrides = {key: given.pop(key) for key in _OVERRIDES if key in given}
    scenario = given.pop("scenario", None)
    if (payoffs := given.pop("payoffs", None)) is None:
        return scenario, overrides, given
    if scenario is not None or overrides.keys() - {"horizon", "num_ads"}:
        raise InputError(
            "Training runs on recorded payoffs or on a scenario. With payoffs, leave out the "
            "scenario and all its settings but horizon and num_ads."
        )
    return (
        recorded_scenario([each.table for each in named_datasets(payoffs).values()]),
        overrides,
        given,
    )


def _digest(scenario: Any) -> str | None:
    if not isinstance(scenario, RecordedScenario):
        return None
    return array_digest(*scenario.tables)[:24]


def _defaults_for_payoffs(algorithm: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The shared network reads "doubts", and under PPO it starts by imitating `tracker`."""
    return _with_imitation(algorithm, given, _FOR_PAYOFFS, _FROM_TRACKER, _IMITATION_SHARE)


def _defaults_for_visitors(algorithm: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Under PPO, the shared network starts by imitating `planner`."""
    share = _IMITATION_SHARE_FOR_VISITORS
    return _with_imitation(algorithm, given, _FOR_VISITORS, _FROM_PLANNER, share)


def _defaults_for_budgets(algorithm: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The shared network reads "budgets", and under PPO it starts by imitating `pacer`."""
    return _with_imitation(
        algorithm, given, _FOR_BUDGETS, _FROM_PACER, _IMITATION_SHARE_FOR_BUDGETS
    )


def _with_imitation(
    algorithm: str,
    given: Mapping[str, Any],
    defaults: Mapping[str, Any],
    teaching: Mapping[str, Any],
    share: float,
) -> dict[str, Any]:
    """The shared network's `defaults`. PPO imitates for a `share` of the steps, by `teaching`."""
    sizes = {key: {**defaults, **given}.get(key) for key in {"steps"} | given.keys() & {"network"}}
    settings = settings_for(algorithm, sizes)
    if settings.network != "shared":
        return {}
    imitation = round(share * settings.steps)
    if algorithm != "ppo" or not given.get("imitation_steps", imitation):
        return {**defaults}
    return {**defaults, **teaching, "imitation_steps": imitation}


def _facts(scenario: Scenario) -> dict[str, Any]:
    """The scenario as it would be stored, read back and stored again."""
    return scenario_settings(stored_scenario(scenario_settings(scenario)))


def _conflict(difference: str) -> InputError:
    return InputError(
        f"The run to resume has {difference}. Leave that out to go on with the run as it was, "
        "or start a new one in another folder."
    )
