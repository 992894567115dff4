"""One argument of the environment, or one key of its truth, over a range of values."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from corads_agents.registry import GOLDEN
from corads_gym import Scenario, load_scenario
from corads_gym.errors import InputError, unknown_name
from corads_gym.scenarios import truth
from corads_gym.scenarios.display_name import display_name
from corads_gym.scenarios.loading import ScenarioLike
from corads_gym.scenarios.scenario import Overrides
from corads_train.evaluation.agents import AgentSpecs
from corads_train.results.folder import Plan, RawTable, digest
from corads_train.results.significance import LEVEL
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.comparison.run import (
    SPLITTERS,
    default_episodes,
    play_comparison,
    set_up_comparison,
)
from corads_train.studies.result import Reuse
from corads_train.studies.runner import Runner
from corads_train.studies.sweep.result import Sweep, setting_name, value_text

DEFAULT_AGENTS = ("planner", "adaptive", "thompson", "ucb1")
DEFAULT_AGENTS_WITH_FEATURES = ("planner", "linucb", "thompson", "ucb1")
_ARGUMENTS = ("scenario", *(key for key in Overrides.__annotations__ if key != "truth"))
_NAMES = (*_ARGUMENTS, *(f"truth.{key}" for key in truth.KEYS))


class ProblemSweep(Sweep):
    """Agents' results at each value of a part of the problem.

    Attributes:
        results: The comparison at each value. `result` is the last.
    """

    def __init__(
        self, option: str, values: tuple[Any, ...], results: Sequence[Comparison], plan: Plan
    ) -> None:
        agents = tuple(name for name in plan.agents if name != GOLDEN)
        super().__init__(option, values, agents, results[-1])
        self.results, self._plan = tuple(results), plan
        self.failures = {
            setting_name(name, option, value): why
            for value, result in zip(values, results, strict=True)
            for name, why in result.failures.items()
        }
        self._reuse = Reuse.total(result._reuse for result in results)

    def _settings_document(self) -> dict[str, Any]:
        setup = self.results[0]._setup()
        shared = {key: setup[key] for key in ("scenario", "episodes", "seed", "precise")}
        return shared | {"vary": self.option, "agents": self._figures_by_setting()}

    def _figures_by_setting(self) -> dict[str, dict[str, Any]]:
        return {
            setting_name(name, self.option, value): result._figures(name)
            for value, result in zip(self.values, self.results, strict=True)
            for name in self.agents
            if name in result.outcomes
        }

    def _heading(self) -> str:
        first = self.results[0]
        name = display_name(first.scenario, varied=self.option)
        if self.option == "scenario":
            name = "Scenarios"
        return f"{name}: {first.episodes:,} episodes at each {self.option}, seed {first.seed}"

    def _answer(self) -> str:
        if len(self.agents) == 1:
            return f"{self.agents[0]}'s regret by {self.option}."
        values_by_finding = defaultdict(list)
        for value, result in zip(self.values, self.results, strict=True):
            if result.ranking:
                values_by_finding[_who_leads(result)].append(value_text(value))
        return " ".join(
            f"At {self.option} = {', '.join(values)}, {finding}."
            for finding, values in values_by_finding.items()
        )

    def _model_notes(self) -> list[str]:
        first = self.results[0]
        return first._sharing_notes() if self.option.startswith("truth.") else first._model_notes()

    def _raw_table(self) -> RawTable:
        tables = [result._raw_table() for result in self.results]
        labels = [v if isinstance(v, int | float) else value_text(v) for v in self.values]
        rows = (
            (label, *row) for label, table in zip(labels, tables, strict=True) for row in table.rows
        )
        return RawTable(tables[0].file, (self.option, *tables[0].headers), rows)


def _who_leads(result: Comparison) -> str:
    p_values = [gap.p_value for gap in result._gaps.values()]
    if all(p is not None and p < LEVEL for p in p_values):
        return f"{result.ranking[0]} leads"
    return "the leaders cannot be told apart"


def varied_scenarios(
    vary: str, values: Sequence[Any], scenario: ScenarioLike, overrides: Any
) -> tuple[str, list[Scenario]]:
    """The full name of what varies, and the scenario at each value."""
    if vary not in _ARGUMENTS and vary in truth.KEYS:
        vary = f"truth.{vary}"
    if vary not in _NAMES:
        raise unknown_name("part to vary", vary, _NAMES, "For an agent's option, use --option.")
    if len({value_text(value) for value in values}) < len(values):
        raise InputError(f"A value of {vary} comes twice. Give each once.")
    if vary == "scenario":
        return vary, [load_scenario(value, **overrides) for value in values]
    key, held = vary.removeprefix("truth."), overrides.get("truth") or {}
    changes = ({vary: v} if key == vary else {"truth": {**held, key: v}} for v in values)
    return vary, [load_scenario(scenario, **overrides | change) for change in changes]


def _default_agents(scenarios: Sequence[Scenario]) -> tuple[str, ...]:
    if scenarios[0].traffic:
        return SPLITTERS
    return (
        DEFAULT_AGENTS_WITH_FEATURES if any(each.context for each in scenarios) else DEFAULT_AGENTS
    )


def sweep_problems(
    vary: str,
    values: Sequence[Any],
    scenarios: Sequence[Scenario],
    agents: AgentSpecs | None,
    episodes: int | None,
    precise: bool,
    runner: Runner,
) -> ProblemSweep:
    if agents is None:
        agents = _default_agents(scenarios)
    episodes = min(map(default_episodes, scenarios)) if episodes is None else episodes
    setups = [set_up_comparison(each, agents, episodes, precise, runner) for each in scenarios]
    first = setups[0].plan
    all_scenarios = digest([setup.plan.settings["scenario"] for setup in setups])
    plan = Plan(first.settings | {"scenario": all_scenarios, "vary": vary}, first.agents)
    runner.start(plan)
    results = [play_comparison(setup, runner) for setup in setups]
    return ProblemSweep(vary, tuple(values), results, plan)
