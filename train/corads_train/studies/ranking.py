"""A result that ranks agents by their scores on the same samples: episodes, files or tests."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_train.reports.latex import TIES_NOTE, PaperTable, main_table, ties_with_best
from corads_train.results import formatting
from corads_train.results.folder import Document
from corads_train.results.records import records
from corads_train.results.significance import Estimate, Gap, estimate, gaps_to_best
from corads_train.results.summary import Table
from corads_train.studies.result import Result

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart


class Measure(NamedTuple):
    """What agents are ranked by: its key in the JSON, and its title in a table."""

    key: str
    title: str
    higher_is_better: bool


class Wording(NamedTuple):
    """The answer where there is one agent, where the first two tie, and where the first leads."""

    alone: str = "{best} scores {score}."
    tie: str = "{best} and {second} tie for the best score, {score}."
    ahead: str = "{best} has the best score, {score}, and leads {second} by {lead}; {verdict}."


class Ranking(Result):
    """From `_scores`, it gives the order, the paired tests, the answer, a table and a figure."""

    _references: ClassVar[Mapping[str, str]] = {GOLDEN: "oracle"}
    """What is listed below the agents and not ranked, and what a table says of each."""
    _wording: ClassVar[Wording] = Wording()
    _may_share_state: tuple[str, ...] = ()
    """The agents whose objects may share what they learn, so that their scores are in doubt."""
    _footer = (
        "Golden is an oracle that always shows the best ad. Regret is what an agent gives up "
        "against it. The model is that of Yuan and Wang, “Sequential Selection of Correlated Ads "
        "by POMDPs”."
    )

    @property
    @abstractmethod
    def _measure(self) -> Measure: ...

    @property
    @abstractmethod
    def _scores(self) -> Mapping[str, Floats]:
        """For each agent and reference, its score on each sample. Their mean is its measure."""

    def _setup(self) -> dict[str, Any]:
        """The JSON keys that say what was run."""
        return {"seed": self._plan.settings["seed"]}

    @property
    def _decimals(self) -> int:
        return 2

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The agents but for the references, such as the oracle, from the best to the worst."""
        return tuple(sorted(self._losses, key=lambda name: self._losses[name].mean()))

    @cached_property
    def _losses(self) -> dict[str, Floats]:
        """The agents' scores, with the sign that makes less better."""
        agents = {name: each for name, each in self._scores.items() if name not in self._references}
        if self._measure.higher_is_better:
            return {name: -scores for name, scores in agents.items()}
        return agents

    @cached_property
    def _gaps(self) -> dict[str, Gap]:
        return gaps_to_best({name: self._losses[name] for name in self.ranking})

    @property
    def _listed(self) -> list[str]:
        return [*self.ranking, *(name for name in self._references if name in self._scores)]

    def _document(self) -> dict[str, Any]:
        best = next(iter(self.ranking), None)
        return self._setup() | {
            "best": best,
            "may_share_state": [*self._may_share_state],
            "agents": self._figures_by_agent(),
        }

    def _figures_by_agent(self) -> dict[str, dict[str, Any]]:
        return {name: self._figures(name) for name in self._listed}

    def _figures(self, name: str) -> dict[str, Any]:
        """One agent's keys in the JSON."""
        return mean_and_interval(self._measure.key, self._scores[name]) | self._gap_figures(name)

    def _gap_figures(self, name: str) -> dict[str, Any]:
        """They are null for the best agent, and for a reference."""
        gap = self._gaps.get(name)
        return {
            "behind_best": gap and gap.size.mean,
            "behind_best_interval": gap and gap.size.interval,
            "p_value": gap and gap.p_value,
        }

    def _notes(self) -> list[str]:
        return self._sharing_notes()

    def _sharing_notes(self) -> list[str]:
        return [
            f"{name} may have seen payoffs that it did not earn. A second play of one record, with "
            "the same seed, went differently or changed numbers that outlive the agent. Build all "
            "that it learns anew in __init__, and take its chance from a parameter named seed."
            for name in self._may_share_state
        ]

    def _answer(self) -> str:
        doubted = [name for name in self.ranking[:2] if name in self._may_share_state]
        doubt = f" Do not trust the score of {' or '.join(doubted)} before you read the note."
        return self._finding() + (doubt if doubted else "")

    def _finding(self) -> str:
        if not self.ranking:
            return "No agent has results."
        best, *others = self.ranking
        score = self._score_in_answer(best)
        if not others:
            return self._wording.alone.format(best=best, score=score)
        second, gap = others[0], self._gaps[others[0]]
        sentence = self._wording.ahead if gap.size.mean else self._wording.tie
        lead, verdict = self._lead_in_answer(gap), formatting.verdict(gap)
        return sentence.format(best=best, second=second, score=score, lead=lead, verdict=verdict)

    def _score_in_answer(self, name: str) -> str:
        return self._score_cell(name)

    def _lead_in_answer(self, gap: Gap) -> str:
        return formatting.with_margin(gap.size, self._decimals)

    def _tables(self) -> list[Table]:
        return [self._ranking_table(f"± is a 95% interval. {formatting.TEST_NOTE}")]

    def _ranking_table(self, note: str) -> Table:
        rows = [self._row(name) for name in self._listed]
        headers = list(rows[0]) if rows else ["agent", self._measure.title, "behind best", "p"]
        return Table(headers, [list(row.values()) for row in rows], note)

    def _row(self, name: str) -> dict[str, str]:
        """One agent's cells, by their headers."""
        return {"agent": name, self._measure.title: self._score_cell(name)} | self._gap_cells(name)

    def _score_cell(self, name: str) -> str:
        return formatting.with_margin(self._estimate(name), self._decimals)

    def _estimate(self, name: str) -> Estimate:
        return estimate(self._scores[name])

    def _gap_cells(self, name: str) -> dict[str, str]:
        if (gap := self._gaps.get(name)) is None:
            return {"behind best": self._references.get(name, "best"), "p": ""}
        behind = formatting.with_margin(gap.size, self._decimals)
        return {"behind best": behind, "p": formatting.p_value(gap.p_value)}

    @staticmethod
    def _records(results: Document) -> list[dict[str, Any]]:
        return records(results["agents"], "agent")

    @classmethod
    def _paper_table(cls, results: Document, details: Document) -> PaperTable:
        def is_winner(name: str) -> bool:
            return name not in cls._references and ties_with_best(results["agents"][name])

        return main_table(details, is_winner, TIES_NOTE)

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.reports import drawing

        if drawing.has_differences(results):
            yield drawing.differences(results, details["tables"][0]["headers"][1])


def mean_and_interval(key: str, samples: Floats | None) -> dict[str, Any]:
    """A measure's two JSON keys, which are null where it has no `samples`."""
    found = None if samples is None else estimate(samples)
    return {key: found and found.mean, f"{key}_interval": found and found.interval}
