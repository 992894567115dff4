"""The result of a back-test: its numbers and its tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_gym.table import PayoffTable
from corads_train.evaluation.backtest.protocol import CURVE_SHARES, Chunk, ChunkOutcome
from corads_train.evaluation.result import Result, Summary, Table
from corads_train.results import formatting
from corads_train.results.folder import Plan
from corads_train.results.significance import (
    LEVEL,
    Estimate,
    Gap,
    estimate,
    gaps_to_best,
    margins,
    wilcoxon_p_value,
)

BEST_SINGLE_AD = "best-single-ad"
_MOST_DRAWN_ADS, _MOST_DRAWN_PERIODS = 9, 2000


@dataclass(frozen=True, eq=False)
class DatasetResult:
    """Each agent's outcome on each chunk of one table."""

    table: PayoffTable
    reading: list[str]
    chunks: list[Chunk]
    outcomes: Mapping[str, list[ChunkOutcome]]

    @cached_property
    def payoffs(self) -> dict[str, Floats]:
        """Each chunk's payoff, for the agents and the two references."""
        earned = {name: [o.payoff for o in each] for name, each in self.outcomes.items()}
        earned[BEST_SINGLE_AD] = [chunk.best_single_ad for chunk in self.chunks]
        earned[GOLDEN] = [chunk.golden for chunk in self.chunks]
        return {name: np.array(each) for name, each in earned.items()}

    def percent(self, name: str) -> float:
        """The payoff over all chunks, as a percentage of golden's."""
        return 100 * float(self.payoffs[name].sum() / self.payoffs[GOLDEN].sum())

    def percent_by_chunk(self, name: str) -> Floats:
        """Each chunk's term in `percent`, linearised, so that their spread is that of the ratio."""
        golden, percent = self.payoffs[GOLDEN], self.percent(name)
        terms: Floats = percent + (100 * self.payoffs[name] - percent * golden) / golden.mean()
        return terms

    def curves(self, name: str) -> Floats:
        """Each chunk's cumulative payoff, as a percentage of golden's mean total."""
        curves = np.array([outcome.curve for outcome in self.outcomes[name]])
        return 100 * curves / float(self.payoffs[GOLDEN].mean())

    @cached_property
    def ranking(self) -> list[str]:
        return sorted(self.outcomes, key=self.percent, reverse=True)

    @cached_property
    def wilcoxon_p_value(self) -> float | None:
        """Of the best agent against the second, over the chunks."""
        if len(self.ranking) < 2:
            return None
        return wilcoxon_p_value(self.payoffs[self.ranking[0]] - self.payoffs[self.ranking[1]])

    def to_dict(self) -> dict[str, Any]:
        return {
            "ads": list(self.chunks[0].table.ads),
            "reading": self.reading,
            "chunks": [
                {
                    "first": chunk.table.periods[0],
                    "last": chunk.table.periods[-1],
                    "periods": len(chunk.table),
                    "training_periods": chunk.training,
                }
                for chunk in self.chunks
            ],
            "best": next(iter(self.ranking), None),
            "wilcoxon_p_value": self.wilcoxon_p_value,
            "agents": {name: self._figures(name) for name in self.payoffs},
        }

    def _figures(self, name: str) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "percent_of_golden": self.percent(name),
            "percent_of_golden_interval": estimate(self.percent_by_chunk(name)).interval,
            "payoff": float(self.payoffs[name].mean()),
        }
        outcomes = self.outcomes.get(name, [])
        if noise := [o.noise_variance for o in outcomes if o.noise_variance is not None]:
            summary["noise_variances"] = noise
        if forced := [o.forced_share for o in outcomes if o.forced_share is not None]:
            summary["forced_share"] = float(np.mean(forced))
        return summary


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Agents' results on recorded payoffs."""

    seed: int
    datasets: Mapping[str, DatasetResult]
    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _plan: Plan

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The agents but for the references, from the highest mean percentage to the lowest."""
        return tuple(sorted(self._first.outcomes, key=lambda name: -self._overall(name).mean))

    def to_dict(self) -> dict[str, Any]:
        return self._header("backtest") | {
            "seed": self.seed,
            "best": next(iter(self.ranking), None),
            "agents": {name: self._figures(name) for name in (*self.ranking, BEST_SINGLE_AD)},
            "datasets": {name: dataset.to_dict() for name, dataset in self.datasets.items()},
        }

    @property
    def _first(self) -> DatasetResult:
        return next(iter(self.datasets.values()))

    def _samples(self, name: str) -> Floats:
        """The files' scores, or a single file's chunks."""
        if len(self.datasets) == 1:
            return self._first.percent_by_chunk(name)
        return np.array([dataset.percent(name) for dataset in self.datasets.values()])

    def _overall(self, name: str) -> Estimate:
        return estimate(self._samples(name))

    @cached_property
    def _gaps(self) -> dict[str, Gap]:
        gaps = gaps_to_best({name: -self._samples(name) for name in self.ranking})
        if len(self.datasets) > 1:
            return gaps
        # Overlapping chunks are too far from independent for a test.
        return {name: Gap(gap.size, None) for name, gap in gaps.items()}

    def _figures(self, name: str) -> dict[str, Any]:
        overall, gap = self._overall(name), self._gaps.get(name)
        return {
            "percent_of_golden": overall.mean,
            "percent_of_golden_interval": overall.interval,
            "behind_best": gap and gap.size.mean,
            "behind_best_interval": gap and gap.size.interval,
            "p_value": gap and gap.p_value,
        }

    def _summary(self) -> Summary:
        several = len(self.datasets) > 1
        subject = f"{len(self.datasets)} datasets" if several else next(iter(self.datasets))
        heading = f"{subject}: payoff as a percentage of golden's, the best ad of every period"
        headers = ["agent", "% of golden", "behind best", "p"][: 3 + several]
        overall = Table(
            headers,
            [self._row(name)[: len(headers)] for name in (*self.ranking, BEST_SINGLE_AD)],
            "Means over the datasets. ± is a 95% interval, and p a paired t-test across the "
            "datasets against the best, with Holm's correction."
            if several
            else "± is a 95% interval over the chunks. They overlap, so it is too narrow: "
            "back-test several files for a sound test.",
        )
        names = [*self._first.outcomes, BEST_SINGLE_AD]
        papers = Table(
            ["dataset", *names],
            [
                [key, *(_starred(each, name) for name in names)]
                for key, each in self.datasets.items()
            ],
            "[ ] marks the best agent, and * its lead over the second where Wilcoxon's test on the "
            "chunks gives p < 0.05, as in the paper's Table 2. The chunks overlap, so the stars "
            f"overstate the evidence. {BEST_SINGLE_AD} is chosen in hindsight.",
        )
        return Summary(heading, self._answer(), [overall, papers], self._absences())

    def _answer(self) -> str:
        if not self.ranking:
            return "No agent has results."
        best, *others = self.ranking
        share = f"{self._overall(best).mean:.1f}% of golden"
        if not others:
            return f"{best} earns {share}."
        gap = self._gaps[others[0]]
        if not gap.size.mean:
            return f"{best} and {others[0]} tie for the most, {share}."
        lead = f"{formatting.with_margin(gap.size, 1)} points more than {others[0]}"
        return f"{best} earns most, {share} and {lead}; {formatting.verdict(gap)}."

    def _details(self) -> dict[str, Any]:
        curves = {}
        for name in self.ranking:
            paths = [each.curves(name) for each in self.datasets.values()]
            samples = np.array([path.mean(axis=0) for path in paths]) if paths[1:] else paths[0]
            margin = margins(samples.var(axis=0), len(samples))
            curves[name] = {"mean": samples.mean(axis=0).tolist(), "margin": margin.tolist()}
        series = {name: _series(each.table) for name, each in self.datasets.items()}
        return {"shares": (100 * CURVE_SHARES).tolist(), "curves": curves, "series": series}

    def _records(self) -> tuple[str, Iterable[Sequence[Any]]]:
        rows = [
            (dataset, name, chunk, payoff)
            for dataset, result in self.datasets.items()
            for name, payoffs in result.payoffs.items()
            for chunk, payoff in enumerate(payoffs.tolist())
        ]
        return "chunks.csv", [("dataset", "agent", "chunk", "payoff"), *rows]

    def _row(self, name: str) -> list[str]:
        gap = self._gaps.get(name)
        standing = "hindsight" if name == BEST_SINGLE_AD else "best"
        return [
            name,
            formatting.with_margin(self._overall(name), 1),
            formatting.with_margin(gap.size, 1) if gap else standing,
            formatting.p_value(gap.p_value if gap else None),
        ]


def _series(table: PayoffTable) -> dict[str, Any]:
    """The ads that paid most, over few enough periods to draw."""
    drawn = table[:: -(-len(table) // _MOST_DRAWN_PERIODS)]
    ads = np.sort(np.argsort(-np.nansum(table.payoffs, axis=0), kind="stable")[:_MOST_DRAWN_ADS])
    payoffs = {
        table.ads[ad]: [None if math.isnan(x) else x for x in drawn.payoffs[:, ad].tolist()]
        for ad in ads
    }
    return {"ads": len(table.ads), "periods": list(drawn.periods), "payoffs": payoffs}


def _starred(result: DatasetResult, name: str) -> str:
    percent = f"{result.percent(name):.1f}"
    if name not in result.ranking[:1]:
        return percent
    p = result.wilcoxon_p_value
    return f"[{percent}{'*' if p is not None and p < LEVEL else ''}]"
