"""One argument of the environment, or one key of its truth, over a range of values."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from corads_agents.registry import GOLDEN
from corads_gym import Scenario, load_scenario
from corads_gym.errors import InputError, unknown_name
from corads_gym.scenarios import truth
from corads_gym.scenarios.loading import ScenarioLike
from corads_gym.scenarios.scenario import Overrides
from corads_train.evaluation.agents import AgentSpecs
from corads_train.evaluation.workers import Workers
from corads_train.results.folder import Destination, Plan, digest
from corads_train.results.significance import LEVEL
from corads_train.results.summary import Summary
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.comparison.run import (
    SPLITTERS,
    arrange,
    default_episodes,
    play_contest,
)
from corads_train.studies.result import Reuse
from corads_train.studies.sweep.result import Sweep, setting_name, value_text

DEFAULT_AGENTS = ("planner", "adaptive", "thompson", "ucb1")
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
        if reuses := [result._reuse for result in results if result._reuse]:
            self._reuse = Reuse(*map(sum, zip(*reuses, strict=True)))

    def _document(self) -> dict[str, Any]:
        documents = [result.to_dict() for result in self.results]
        figures = {
            setting_name(name, self.option, value): document["agents"][name]
            for value, document in zip(self.values, documents, strict=True)
            for name in self.agents
            if name in document["agents"]
        }
        shared = {key: documents[0][key] for key in ("scenario", "episodes", "seed", "precise")}
        return self._header("sweep") | shared | {"vary": self.option, "agents": figures}

    def _frame(self) -> Summary:
        first, leaders = self.results[0], dict[str, list[str]]()
        for value, result in zip(self.values, self.results, strict=True):
            for best in result.ranking[:1]:
                gaps = (result._gaps[name] for name in result.ranking[1:])
                is_clear = all(gap.p_value is not None and gap.p_value < LEVEL for gap in gaps)
                leader = f"{best} leads" if is_clear else "the leaders cannot be told apart"
                leaders.setdefault(leader, []).append(value_text(value))
        parts = [f"At {self.option} = {', '.join(each)}, {who}." for who, each in leaders.items()]
        answer = (
            " ".join(parts) if self.agents[1:] else f"{self.agents[0]}'s regret by {self.option}."
        )
        name = "Scenarios" if self.option == "scenario" else first.scenario.name
        heading = f"{name}: {first.episodes:,} episodes at each {self.option}, seed {first.seed}"
        notes = [] if self.option.startswith("truth.") else list(first._model_notes())
        return Summary(heading, answer, [], notes)

    def _records(self) -> tuple[str, Iterable[Sequence[Any]]]:
        def rows() -> Iterator[Sequence[Any]]:
            for place, (value, result) in enumerate(zip(self.values, self.results, strict=True)):
                header, *records = result._records()[1]
                yield from [] if place else [(self.option, *header)]
                cell = value if isinstance(value, int | float) else value_text(value)
                yield from ((cell, *record) for record in records)

        return "episodes.csv", rows()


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


def sweep_problems(
    vary: str,
    values: Sequence[Any],
    scenarios: Sequence[Scenario],
    agents: AgentSpecs | None,
    episodes: int | None,
    seed: int,
    precise: bool,
    workers: Workers,
    out: Destination | None,
) -> ProblemSweep:
    if agents is None:
        agents = SPLITTERS if scenarios[0].traffic else DEFAULT_AGENTS
    episodes = min(map(default_episodes, scenarios)) if episodes is None else episodes
    contests = [arrange(scenario, agents, episodes, seed, precise) for scenario in scenarios]
    first = contests[0].plan
    each = digest([contest.plan.settings["scenario"] for contest in contests])
    plan = Plan(first.settings | {"scenario": each, "vary": vary}, first.agents)
    folder = out and out.claim(plan)
    results = [play_contest(contest, workers, folder) for contest in contests]
    return ProblemSweep(vary, tuple(values), results, plan)
