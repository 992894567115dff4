"""A recipe: all that decides a run. It comes from arguments and a file, or from `run.json`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corads_agents import make_agent
from corads_gym import Scenario, load_scenario, scenario_names
from corads_gym.envs.rewards import checked_reward
from corads_gym.errors import InputError
from corads_gym.files import PathLike, check_keys, read_settings
from corads_gym.scenarios.loading import has_function, scenario_from_settings, scenario_settings
from corads_gym.scenarios.scenario import Overrides
from corads_gym.scenarios.truth import located
from corads_train.training.recipes.settings import KEYS, Settings, settings_for

CONFIG_FORMAT = 2
"""Format 2 adds the keys of format 2 of scenario files."""
# A round tells more than a step does, and its features cost more.
_FOR_TRAFFIC = {"steps": 1_000_000, "round_steps": 10_240}
_OVERRIDES = tuple(Overrides.__annotations__)


@dataclass(frozen=True, eq=False)
class Recipe:
    algorithm: str
    scenario: Scenario
    settings: Settings

    def to_dict(self) -> dict[str, Any]:
        return {
            "algorithm": self.algorithm,
            "scenario": scenario_settings(self.scenario),
            "settings": {key: getattr(self.settings, key) for key in KEYS[self.algorithm]},
        }

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> "Recipe":
        algorithm, scenario = stored["algorithm"], stored_scenario(stored["scenario"])
        return Recipe(algorithm, scenario, settings_for(algorithm, stored["settings"]))


def stored_scenario(settings: Mapping[str, Any]) -> Scenario:
    return scenario_from_settings(settings, "scenario")


def new_recipe(algorithm: str, wishes: Mapping[str, Any]) -> Recipe:
    """`wishes` holds settings, and perhaps `scenario` and its overrides."""
    scenario, overrides, given = _split(wishes)
    problem = load_scenario("people" if scenario is None else scenario, **overrides)
    recipe = Recipe(
        algorithm,
        problem,
        settings_for(algorithm, (_FOR_TRAFFIC if problem.traffic else {}) | given),
    )
    _check_fit(recipe)
    return recipe


def require_same(recipe: Recipe, algorithm: str, wishes: Mapping[str, Any]) -> None:
    """Refuse to resume `recipe` under wishes that would have given another."""
    scenario, overrides, given = _split(wishes)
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
        raise _conflict(f"another scenario: {was.name}, {was.num_ads} ads, {was.horizon} steps")


def read_config(config: PathLike, algorithm: str) -> dict[str, Any]:
    """The wishes in a TOML or JSON file. A scenario's path in it is relative to that file."""
    path = Path(config).expanduser()
    wishes = read_settings(path)
    if not wishes:
        raise InputError(f"{path} holds no settings. Fill it in, or leave out --config.")
    try:
        known = dict.fromkeys(key for keys in KEYS.values() for key in keys)
        check_keys(wishes, ("algorithm", "scenario", *_OVERRIDES, *known), CONFIG_FORMAT)
        wishes.pop("format", None)
        if (named := wishes.pop("algorithm", algorithm)) != algorithm:
            raise InputError(f"It is for {named!r}, not {algorithm!r}. Make the two agree.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    scenario = wishes.get("scenario")
    if isinstance(scenario, str) and scenario not in scenario_names() and Path(scenario).suffix:
        wishes["scenario"] = path.parent / Path(scenario).expanduser()
    if "truth" in wishes:
        wishes["truth"] = located(wishes["truth"], path.parent)
    return wishes


def _check_fit(recipe: Recipe) -> None:
    problem, settings = recipe.scenario.problem(), recipe.settings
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
    if settings.reward != "regret":
        checked_reward(settings.reward, problem, recipe.scenario.truth is not None)
    if settings.imitation_steps:
        make_agent(settings.teacher, problem)
    if problem.slots and (settings.network != "shared" or recipe.algorithm == "dqn"):
        raise InputError("Slates need ppo or a2c, with the shared network. Train one of those.")
    if problem.num_pages and settings.network != "shared":
        raise InputError("Pages need the shared network. Train it with ppo, a2c or dqn.")


def _split(wishes: Mapping[str, Any]) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    given = dict(wishes)
    overrides = {key: given.pop(key) for key in _OVERRIDES if key in given}
    return given.pop("scenario", None), overrides, given


def _facts(scenario: Scenario) -> dict[str, Any]:
    """The scenario as it would be stored, read back and stored again."""
    return scenario_settings(stored_scenario(scenario_settings(scenario)))


def _conflict(difference: str) -> InputError:
    return InputError(
        f"The run to resume has {difference}. Leave that out to go on with the run as it was, "
        "or start a new one in another folder."
    )
