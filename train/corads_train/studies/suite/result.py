"""The result of the suite: its numbers and its tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_gym.phrases import counted
from corads_train.reports.latex import PaperTable, main_table
from corads_train.results import formatting
from corads_train.results.folder import Document, Plan, RawTable
from corads_train.results.records import flat
from corads_train.results.significance import estimate
from corads_train.results.summary import Summary, Table
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.ranking import Ranking, mean_and_interval
from corads_train.studies.result import Result, Reuse
from corads_train.studies.suite.gaps import RivalGap, gaps_to_rivals
from corads_train.studies.suite.problems import PAPER_AGENTS, PROBLEMS, ROOM, VERSION

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart

BEST = "best"
ROLES = (BEST, *PAPER_AGENTS)
"""The rivals that an agent is held against, by their keys in the JSON."""


class Suite(Result):
    """Agents' results on the problems of the suite.

    Attributes:
        comparisons: By problem, the `Comparison` of the agents with its rivals.
        left_out: By agent, the problems that it cannot play, and why. `failures` is alike.
    """

    _kind = "suite"
    _footer = Ranking._footer

    def __init__(
        self,
        agents: tuple[str, ...],
        comparisons: Mapping[str, Comparison],
        unplayed: Mapping[str, Mapping[str, str]],
        plan: Plan,
    ) -> None:
        self.agents, self.comparisons, self._unplayed = agents, dict(comparisons), unplayed
        self._plan, self._reuse = plan, Reuse.total(c._reuse for c in comparisons.values())
        self.left_out = _by_agent(unplayed)
        self.failures = _by_agent({name: each.failures for name, each in comparisons.items()})

    @cached_property
    def _regrets(self) -> dict[str, dict[str, Floats]]:
        """By problem and agent, less the oracle's, which is 0 but under budgets."""
        return {
            problem: {
                name: outcome.regret - each.outcomes[GOLDEN].regret
                for name, outcome in each.outcomes.items()
                if name != GOLDEN
            }
            for problem, each in self.comparisons.items()
        }

    @cached_property
    def _gaps(self) -> dict[tuple[str, str], dict[str, RivalGap]]:
        """By agent and role, and then by problem."""
        return {
            (agent, role): gaps_to_rivals(
                agent, {name: PROBLEMS[name].rivals[place] for name in self._regrets}, self._regrets
            )
            for agent in self.agents
            for place, role in enumerate(ROLES)
        }

    def _document(self) -> dict[str, Any]:
        return {
            "suite_version": VERSION,
            "seed": self._plan.settings["seed"],
            "problems": {name: self._problem_figures(name) for name in self.comparisons},
        }

    def _problem_figures(self, name: str) -> dict[str, Any]:
        problem, comparison, regrets = PROBLEMS[name], self.comparisons[name], self._regrets[name]
        return {
            "tests": problem.tests,
            "scenario": problem.scenario_name,
            "overrides": dict(problem.overrides),
            "episodes": comparison.episodes,
            "precise": comparison.precise,
            "state": self._state(name),
            "best": problem.best,
            "golden_regret": float(comparison.outcomes[GOLDEN].regret.mean()),
            "rivals": {
                rival: mean_and_interval("regret", regrets.get(rival)) for rival in problem.rivals
            },
            "agents": {
                agent: mean_and_interval("regret", regrets[agent])
                | {"against": {role: gap.to_dict() for role, gap in self._against(agent, name)}}
                for agent in self.agents
                if agent in regrets
            },
            "left_out": dict(self._unplayed[name]),
            "failures": dict(comparison.failures),
        }

    def _against(self, agent: str, problem: str) -> list[tuple[str, RivalGap]]:
        gaps = ((role, self._gaps[agent, role].get(problem)) for role in ROLES)
        return [(role, gap) for role, gap in gaps if gap is not None]

    def _state(self, problem: str) -> str:
        return "open" if PROBLEMS[problem].is_open or self._openers(problem) else "close to solved"

    def _openers(self, problem: str) -> list[str]:
        """The agents that lead the best built-in one by enough to show that there is room."""
        gaps = {agent: self._gaps[agent, BEST].get(problem) for agent in self.agents}
        return [
            agent
            for agent, gap in gaps.items()
            if gap and gap.verdict == "ahead" and gap.percent and gap.percent.mean < -100 * ROOM
        ]

    def _heading(self) -> str:
        share = "" if len(self.comparisons) == len(PROBLEMS) else f" of {len(PROBLEMS)}"
        count = f"{len(self.comparisons)}{share} problems"
        return f"Suite version {VERSION}: {count}, seed {self._plan.settings['seed']}"

    def _answer(self) -> str:
        return " ".join(map(self._standing, self.agents))

    def _standing(self, agent: str) -> str:
        gaps = self._gaps[agent, BEST]
        if not gaps:
            return f"{agent} played no problem."
        ahead = [name for name, gap in gaps.items() if gap.verdict == "ahead"]
        behind = sum(gap.verdict == "behind" for gap in gaps.values())
        where = f" ({', '.join(ahead)})" if ahead else ""
        itself = sum(gap.rival == agent for gap in gaps.values())
        unclear = len(gaps) - len(ahead) - behind - itself
        missed = len(self.comparisons) - len(gaps)
        return (
            f"Against the best built-in agent, {agent} is ahead on "
            f"{counted(len(ahead), 'problem')}{where} and behind on {behind}."
            + (f" On {unclear}, the gap may be chance." if unclear else "")
            + (f" On {itself}, it is that agent." if itself else "")
            + (f" It has no result on {missed}." if missed else "")
        )

    def _warnings(self) -> list[str]:
        if all(each.episodes == PROBLEMS[n].episodes for n, each in self.comparisons.items()):
            return []
        return ["With --episodes, these figures cannot be compared with the leaderboard's."]

    def _tables(self) -> list[Table]:
        return [self._gap_table(), self._problem_table()]

    def _gap_table(self) -> Table:
        rows = [
            [problem, agent, self._state(problem), *self._cells(agent, problem)]
            for agent in self.agents
            for problem in self.comparisons
        ]
        headers = ["problem", "agent", "state", "regret", *(f"vs {role}" for role in ROLES)]
        if len(self.agents) == 1:
            headers, *rows = ([row[0], *row[2:]] for row in (headers, *rows))
        note = (
            "A gap is the paired change in regret, in percent of the rival's. Below zero is "
            "better. ± is a 95% interval, and * marks a gap that is significant after allowing for "
            "the number of problems."
        )
        return Table(headers, rows, note)

    def _cells(self, agent: str, problem: str) -> list[str]:
        if agent not in self._regrets[problem]:
            why = "cannot play" if agent in self._unplayed[problem] else "failed"
            return [why, *[""] * len(ROLES)]
        gaps = dict(self._against(agent, problem))
        return [self._regret_cell(agent, problem), *(_gap_cell(gaps.get(role)) for role in ROLES)]

    def _regret_cell(self, agent: str, problem: str) -> str:
        if (regrets := self._regrets[problem].get(agent)) is None:
            return "failed"
        found = estimate(regrets)
        return formatting.with_margin(found, min(formatting.decimals_for(found.margin or 1), 2))

    def _problem_table(self) -> Table:
        rows = [
            [name, p.tests, f"{each.episodes:,}", p.best, self._regret_cell(p.best, name)]
            for name, each in self.comparisons.items()
            for p in [PROBLEMS[name]]
        ]
        note = (
            "A problem is close to solved where a policy that was trained on it from scratch ends "
            f"within {ROOM:.0%} of the best hand-made agent. That is evidence, not proof, that "
            "little is left to win. On an open problem, nobody knows how much is left."
        )
        return Table(["problem", "tests", "episodes", "best built-in", "its regret"], rows, note)

    def _notes(self) -> list[str]:
        notes = []
        for name, each in self.comparisons.items():
            if each.scenario.budgets is not None:
                golden = each.outcomes[GOLDEN].regret.mean()
                notes.append(
                    f"On {name}, the oracle's own regret of {golden:.0f} is taken off each agent's."
                )
            if not PROBLEMS[name].is_open and (openers := self._openers(name)):
                notes.append(
                    f"{name} was thought close to solved, and {openers[0]} shows that it is open. "
                    "Check that it reads nothing but its own payoffs."
                )
        return notes

    def _summary(self) -> Summary:
        """An agent that misses one problem still has results on the others."""
        failed = [f"{agent} failed. {why}" for agent, why in self.failures.items()]
        left_out = [
            f"{agent} cannot play some problems. {why}" for agent, why in self.left_out.items()
        ]
        return super()._summary()._replace(notes=[*self._notes(), *failed, *left_out])

    def _raw_table(self) -> RawTable:
        tables = {name: each._raw_table() for name, each in self.comparisons.items()}
        rows = ((name, *row) for name, table in tables.items() for row in table.rows)
        first = next(iter(tables.values()))
        return RawTable(first.file, ("problem", *first.headers), rows)

    @staticmethod
    def _records(results: Document) -> list[dict[str, Any]]:
        records = []
        for name, problem in results["problems"].items():
            for agent, figures in problem["agents"].items():
                record = {"problem": name, "agent": agent, "state": problem["state"]}
                record |= {key: figures[key] for key in ("regret", "regret_interval")}
                for role, gap in figures["against"].items():
                    record |= {f"{role}_{key}": value for key, value in gap.items()}
                records.append(flat(record))
        return records

    @classmethod
    def _paper_table(cls, results: Document, details: Document) -> PaperTable:
        table = main_table(details, note="Bold marks a significant win over that rival.")
        wins = {
            (row, column)
            for row, cells in enumerate(table.rows)
            for column, cell in enumerate(cells)
            if table.headers[column].startswith("vs ") and cell[:1] + cell[-1:] == "-*"
        }
        return table._replace(bold=wins)

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.suite.figures import figures

        return figures(results)


def _by_agent(reasons: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """From reasons by problem and agent, a text for each agent. Like reasons stand once."""
    problems: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for problem, each in reasons.items():
        for agent, why in each.items():
            problems[agent][why].append(problem)

    def sentence(why: str, names: Sequence[str]) -> str:
        return f"On {', '.join(names)}: {why.removesuffix('.')}."

    return {a: " ".join(sentence(*item) for item in each.items()) for a, each in problems.items()}


def _gap_cell(gap: RivalGap | None) -> str:
    if gap is None or gap.percent is None:
        return ""
    mean, _, margin = gap.percent
    decimals = 1 if abs(mean) < 100 and (margin or 0) < 10 else 0
    interval = "" if margin is None else f" ± {margin:,.{decimals}f}"
    return f"{mean:+,.{decimals}f}%{interval}{'' if gap.verdict == 'unclear' else '*'}"
