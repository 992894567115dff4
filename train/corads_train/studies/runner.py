"""The one way in which a study runs: its options, its folder, and its tasks on the workers."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypedDict, TypeVar

from corads_gym import checks
from corads_gym.errors import check_arguments
from corads_gym.files import PathLike
from corads_gym.scenarios.scenario import Overrides
from corads_train.evaluation.fingerprints import fingerprint, warn_of_outdated_code
from corads_train.evaluation.loop import AgentSpec, is_built_in
from corads_train.evaluation.shared_state import Trace, may_share_state
from corads_train.evaluation.version import package_version
from corads_train.evaluation.workers import Failure, Workers
from corads_train.results.folder import Plan, claim_folder
from corads_train.studies.result import Result, Reuse

_Part = TypeVar("_Part")
_StoredPart = TypeVar("_StoredPart", contravariant=True)
_Outcome = TypeVar("_Outcome")
_Result = TypeVar("_Result", bound=Result)
_Study = TypeVar("_Study", bound=Callable[..., Result])

OPTIONS_HELP = """
Run options:
    seed: An agent's results depend on it, and not on the other agents or on where they run.
    jobs: The processes to use; -1 is one for each core.
    scheduler: The address of a Dask scheduler to run on instead.
    out: A folder for the results and the report. An interrupted comparison resumes from it.
    progress: Show a progress bar once the work proves long.
    fresh: Reuse nothing in `out`, and replace its results, whatever they are of.
"""


class RunOptions(TypedDict, total=False):
    """The keywords that every study takes. `Runner` has their defaults."""

    seed: int
    jobs: int
    scheduler: str | None
    out: PathLike | None
    progress: bool
    fresh: bool


class ScenarioRunOptions(RunOptions, Overrides, total=False):
    """The keywords of a study on a scenario."""


class Store(Protocol[_StoredPart, _Outcome]):
    """Keeps finished tasks, so that an interrupted study resumes."""

    def load(self, agent: str, part: _StoredPart, /) -> _Outcome | None: ...

    def save(self, agent: str, part: _StoredPart, outcome: _Outcome, /) -> None: ...


class Played(NamedTuple, Generic[_Part, _Outcome]):
    """What came of a study's tasks.

    Attributes:
        outcomes: By agent and part, in the order of the tasks. An agent that failed has none.
        failures: By agent, why the first of its tasks that failed did so.
        reuse: How many tasks came from the store, if there is one.
    """

    outcomes: dict[str, dict[_Part, _Outcome]]
    failures: dict[str, str]
    reuse: Reuse | None


class Runner:
    """Takes one study through its steps: `plan`, `start`, `run_tasks` and `finish`.

    Attributes:
        folder: Where the results go, if anywhere.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        jobs: int = 1,
        scheduler: str | None = None,
        out: PathLike | None = None,
        progress: bool = False,
        fresh: bool = False,
        **others: Any,
    ) -> None:
        check_arguments(others, RunOptions.__annotations__)
        self._workers = Workers(jobs, scheduler, progress)
        self._fresh = checks.boolean("fresh", fresh)
        self.seed, self.progress = checks.whole_number("seed", seed, minimum=0), progress
        self.folder = None if out is None else Path(out).expanduser().absolute()

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> tuple["Runner", dict[str, Any]]:
        """The runner for the run options among `keywords`, and the keywords that are left."""
        rest = dict(keywords)
        options = {key: rest.pop(key) for key in RunOptions.__annotations__ if key in rest}
        return cls(**options), rest

    def plan(self, settings: Mapping[str, Any], agents: Mapping[str, AgentSpec]) -> Plan:
        """All that results rest on. `settings` holds the study's own part, as JSON values."""
        fingerprints: dict[str, str | None] = {
            name: fingerprint(spec) for name, spec in agents.items()
        }
        return Plan({**settings, "seed": self.seed, "version": package_version()}, fingerprints)

    def start(self, plan: Plan) -> None:
        """Claim the folder. Call it once the input is checked, as `fresh` removes old results."""
        if self.folder is not None:
            claim_folder(self.folder, plan, self._fresh)
        warn_of_outdated_code(plan)
        self._code = plan.code

    def run_tasks(
        self,
        tasks: Mapping[tuple[str, _Part], Callable[[], _Outcome]],
        label: str,
        *,
        store: Store[_Part, _Outcome] | None = None,
        name_failed_part: bool = False,
    ) -> Played[_Part, _Outcome]:
        """Run the `tasks`, each of which is one agent on one part of the study."""
        done: dict[tuple[str, _Part], _Outcome | Failure] = {}
        if store is not None:
            done = {key: found for key in tasks if (found := store.load(*key)) is not None}
        reuse = None if store is None else Reuse(len(done), len(tasks))

        waiting = {key: task for key, task in tasks.items() if key not in done}
        for key, outcome in self._workers.run(waiting, label, self._code):
            done[key] = outcome
            if store is not None and not isinstance(outcome, Failure):
                store.save(*key, outcome)

        outcomes: dict[str, dict[_Part, _Outcome]] = defaultdict(dict)
        failures: dict[str, str] = {}
        for agent, part in tasks:
            if isinstance(outcome := done[agent, part], Failure):
                place = f"on {part}, " if name_failed_part else ""
                failures.setdefault(agent, place + outcome.message)
            else:
                outcomes[agent][part] = outcome
        complete = {agent: parts for agent, parts in outcomes.items() if agent not in failures}
        return Played(complete, failures, reuse)

    def may_share_state(
        self, agents: Mapping[str, AgentSpec], play_once: Callable[[AgentSpec], Trace]
    ) -> tuple[str, ...]:
        """The users' agents whose objects may share what they learn. Ask before they play."""
        tasks = {
            (name, None): partial(may_share_state, spec, play_once)
            for name, spec in agents.items()
            if not is_built_in(spec)
        }
        found = self.run_tasks(tasks, "Checking the agents").outcomes
        return tuple(name for name, shares in found.items() if shares[None])

    def finish(self, result: _Result) -> _Result:
        """Write `result` and its report to the folder that `start` claimed, and return it."""
        if self.folder is not None:
            result._write(self.folder)
        return result


def documents_run_options(study: _Study) -> _Study:
    """Spell out, for `help` and `inspect.signature`, the run options that `study` takes as `**`."""
    signature = inspect.signature(study)
    *named, remaining = signature.parameters.values()
    declared = inspect.signature(Runner).parameters
    options = [declared[name] for name in RunOptions.__annotations__]
    vars(study)["__signature__"] = signature.replace(parameters=[*named, *options, remaining])
    study.__doc__ = f"{inspect.getdoc(study)}\n{OPTIONS_HELP}"
    return study
