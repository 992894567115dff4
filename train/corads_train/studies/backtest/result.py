"""The result of a back-test: its numbers and its tables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from corads_gym.arrays import Floats
from corads_train.reports.latex import PaperTable
from corads_train.results import formatting
from corads_train.results.folder import Document, Plan, RawTable
from corads_train.results.significance import Gap, margins
from corads_train.results.summary import Table
from corads_train.studies.backtest.dataset_result import (
    BEST_SINGLE_AD,
    GAIN,
    PERCENT,
    DatasetResult,
)
from corads_train.studies.backtest.paper_table import paper_table, star
from corads_train.studies.backtest.protocol import CURVE_SHARES
from corads_train.studies.ranking import Measure, Ranking, Wording, mean_and_interval

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart

_MOST_DRAWN_ADS, _MOST_DRAWN_PERIODS = 5, 2000
_FEW_DATASETS = 5
_LOSSES = "the payoffs hold losses"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Ranking):
    """Agents' results on recorded payoffs."""

    seed: int
    datasets: Mapping[str, DatasetResult]
    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _plan: Plan
    _may_share_state: tuple[str, ...] = ()

    _kind = "backtest"
    _references: ClassVar[Mapping[str, str]] = {BEST_SINGLE_AD: "hindsight"}
    _wording = Wording(
        alone="{best} earns {score}.",
        tie="{best} and {second} tie for the most, {score}.",
        ahead="{best} earns most, {score} and {lead} points more than {second}; {verdict}.",
    )
    _decimals = 1

    @property
    def measure(self) -> str:
        """The JSON key of what ranks the agents. With losses, it is "percent_of_gain"."""
        return PERCENT if all(each.has_percent for each in self.datasets.values()) else GAIN

    @property
    def _measure(self) -> Measure:
        return Measure(self.measure, formatting.MEASURES[self.measure], higher_is_better=True)

    @property
    def _has_several_datasets(self) -> bool:
        return len(self.datasets) > 1

    @cached_property
    def _scores(self) -> dict[str, Floats]:
        first = next(iter(self.datasets.values()))
        names = [*first.outcomes, BEST_SINGLE_AD]
        return {name: self._scores_by(self.measure, name) for name in names}

    def _scores_by(self, measure: str, name: str) -> Floats:
        """The files' scores, or a single file's chunks."""
        if self._has_several_datasets:
            return np.array([dataset.score(name, measure) for dataset in self.datasets.values()])
        [dataset] = self.datasets.values()
        return dataset.score_by_chunk(name, measure)

    @cached_property
    def _gaps(self) -> dict[str, Gap]:
        gaps = super()._gaps
        if self._has_several_datasets:
            return gaps
        # Overlapping chunks are too far from independent for a test.
        return {name: Gap(gap.size, None) for name, gap in gaps.items()}

    def _setup(self) -> dict[str, Any]:
        return {"seed": self.seed, "measure": self.measure}

    def _document(self) -> dict[str, Any]:
        datasets = {key: dataset.to_dict() for key, dataset in self.datasets.items()}
        return super()._document() | {"datasets": datasets, "warnings": self._warnings()}

    def _warnings(self) -> list[str]:
        return [
            f"{key}: {warning}" if self._has_several_datasets else warning
            for key, dataset in self.datasets.items()
            for warning in dataset._warnings
        ]

    def _figures(self, name: str) -> dict[str, Any]:
        percents = self._scores[name] if self.measure == PERCENT else None
        return {
            **mean_and_interval(PERCENT, percents),
            **mean_and_interval(GAIN, self._scores_by(GAIN, name)),
            **self._gap_figures(name),
        }

    def _heading(self) -> str:
        subject = next(iter(self.datasets))
        if self._has_several_datasets:
            subject = f"{len(self.datasets)} datasets"
        if self.measure == PERCENT:
            return f"{subject}: payoff as a percentage of golden's, the best ad of every period"
        is_negated = any(each._is_negated for each in self.datasets.values())
        cause = "less is better and agents earn minus the payoffs" if is_negated else _LOSSES
        return (
            f"{subject}: {cause}, so each score is a percentage of the gain that "
            "golden, the best ad of every period, makes over an ad drawn at random"
        )

    def _score_in_answer(self, name: str) -> str:
        return f"{self._scores[name].mean():.1f}{self._measure.title}"

    def _tables(self) -> list[Table]:
        note = (
            "± is a 95% interval over the chunks. They overlap, so it is too narrow: back-test "
            "several files for a sound test."
        )
        if self._has_several_datasets:
            note = f"Means over the datasets, with 95% intervals. {formatting.TEST_NOTE}"
        return [self._ranking_table(note), self._table_by_dataset()]

    def _row(self, name: str) -> dict[str, str]:
        row = super()._row(name)
        if not self._has_several_datasets:
            del row["p"]
        return row

    def _table_by_dataset(self) -> Table:
        names = list(self._scores)
        rows = [
            [key, *(_starred(dataset, name, self.measure) for name in names)]
            for key, dataset in self.datasets.items()
        ]
        note = (
            "[ ] marks the best agent, and * its lead over the second where Wilcoxon's test on the "
            "chunks gives p < 0.05, as in the paper's Table 2. The chunks overlap, so the stars "
            f"overstate the evidence. {BEST_SINGLE_AD} is chosen in hindsight."
        )
        return Table(["dataset", *names], rows, note)

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if 1 < len(self.datasets) < _FEW_DATASETS and len(self.ranking) > 2:
            notes.append(
                f"{len(self.datasets)} datasets are too few to test {len(self.ranking)} agents, so "
                "even large gaps may not be significant. Add files, or name fewer agents."
            )
        return notes + [
            f"In {key}, only {each.choice_share:.0%} of the periods offer a choice. In the others, "
            "all agents earn the same."
            for key, each in self.datasets.items()
            if each.choice_share < 0.5
        ]

    def _details(self) -> dict[str, Any]:
        curves = {}
        for name in self.ranking:
            paths = [each.curves(name, self.measure) for each in self.datasets.values()]
            samples = np.array([path.mean(axis=0) for path in paths]) if paths[1:] else paths[0]
            margin = margins(samples.var(axis=0), len(samples))
            curves[name] = {"mean": samples.mean(axis=0).tolist(), "margin": margin.tolist()}
        series = {name: _series(each) for name, each in self.datasets.items()}
        return {"shares": (100 * CURVE_SHARES).tolist(), "curves": curves, "series": series}

    def _raw_table(self) -> RawTable:
        rows = [
            (key, name, chunk, payoff)
            for key, dataset in self.datasets.items()
            for name, payoffs in dataset.payoffs.items()
            for chunk, payoff in enumerate(payoffs.tolist())
        ]
        return RawTable("chunks.csv", ("dataset", "agent", "chunk", "payoff"), rows)

    @classmethod
    def _paper_table(cls, results: Document, details: Document) -> PaperTable:
        return paper_table(results)

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.backtest.figures import figures

        return figures(results, details)


def _series(dataset: DatasetResult) -> dict[str, Any]:
    """The ads that paid most, over few enough periods to draw."""
    table, sign = dataset.table, -1 if dataset._is_negated else 1
    drawn = table[:: -(-len(table) // _MOST_DRAWN_PERIODS)]
    ads = np.sort(np.argsort(-np.nansum(table.payoffs, axis=0), kind="stable")[:_MOST_DRAWN_ADS])
    payoffs = {
        table.ads[ad]: [None if math.isnan(x) else sign * x for x in drawn.payoffs[:, ad].tolist()]
        for ad in ads
    }
    return {"ads": len(table.ads), "periods": list(drawn.periods), "payoffs": payoffs}


def _starred(result: DatasetResult, name: str, measure: str) -> str:
    percent = f"{result.score(name, measure):.1f}"
    return f"[{percent}{star(result.wilcoxon_p_value)}]" if name in result.ranking[:1] else percent
