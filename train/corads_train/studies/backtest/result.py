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
from corads_train.results import formatting
from corads_train.results.folder import Plan
from corads_train.results.significance import (
    LEVEL,
    Estimate,
    Gap,
    estimate,
    gap_figures,
    gaps_to_best,
    margins,
    supports_percentages,
    wilcoxon_p_value,
)
from corads_train.results.summary import Summary, Table
from corads_train.studies.backtest.protocol import CURVE_SHARES, Chunk, ChunkOutcome
from corads_train.studies.result import Result

BEST_SINGLE_AD = "best-single-ad"
PERCENT, GAIN = "percent_of_golden", "percent_of_gain"
"""The two measures. Golden scores 100 on each; 0 is no payoff, or that of an ad drawn at random."""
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

    @cached_property
    def has_percent(self) -> bool:
        """Whether a percentage of golden's payoff means anything: not if much of it is losses."""
        losses = sum(chunk.losses for chunk in self.chunks)
        return supports_percentages(float(self.payoffs[GOLDEN].sum()), losses)

    def percent(self, name: str) -> float:
        """The payoff over all chunks, as a percentage of golden's; NaN if that means nothing."""
        return self.score(name, PERCENT) if self.has_percent else math.nan

    def score(self, name: str, measure: str) -> float:
        """How far the payoff over all chunks is, in percent, from the measure's 0 to golden's."""
        earned, golden = (self._above_zero(each, measure).sum() for each in (name, GOLDEN))
        return 100 * float(earned / golden) if golden else 100.0

    def score_by_chunk(self, name: str, measure: str) -> Floats:
        """Each chunk's term in `score`, linearised, so that their spread is that of the ratio."""
        golden, score = self._above_zero(GOLDEN, measure), self.score(name, measure)
        excess = 100 * self._above_zero(name, measure) - score * golden
        terms: Floats = score + excess / (golden.mean() or math.inf)
        return terms

    def curves(self, name: str, measure: str) -> Floats:
        """Each chunk's cumulative payoff above the measure's 0, in percent of golden's mean."""
        curves = np.array([outcome.curve for outcome in self.outcomes[name]])
        if measure == GAIN:
            curves -= [chunk.average_curve for chunk in self.chunks]
        return 100 * curves / (float(self._above_zero(GOLDEN, measure).mean()) or math.inf)

    @cached_property
    def choice_share(self) -> float:
        """The share of the periods played that have a payoff for several ads."""
        played = np.vstack([chunk.played for chunk in self.chunks])
        return float(np.mean(np.isfinite(played).sum(axis=1) > 1))

    @cached_property
    def ranking(self) -> list[str]:
        return sorted(self.outcomes, key=lambda name: -self.payoffs[name].sum())

    def _above_zero(self, name: str, measure: str) -> Floats:
        if measure == PERCENT:
            return self.payoffs[name]
        zero = np.array([chunk.average for chunk in self.chunks])
        # Where all ads pay the same, only rounding is left.
        gained = self.payoffs[name] - zero
        return np.where(np.abs(gained) > 1e-12 * np.abs(zero), gained, 0.0)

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
            **_scores(PERCENT, self.score_by_chunk(name, PERCENT) if self.has_percent else None),
            **_scores(GAIN, self.score_by_chunk(name, GAIN)),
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

    @property
    def measure(self) -> str:
        """The JSON key of what ranks the agents. With losses, it is "percent_of_gain"."""
        return PERCENT if all(each.has_percent for each in self.datasets.values()) else GAIN

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The agents but for the references, from the highest mean `measure` to the lowest."""
        return tuple(sorted(self._first.outcomes, key=lambda name: -self._overall(name).mean))

    def to_dict(self) -> dict[str, Any]:
        return self._header("backtest") | {
            "seed": self.seed,
            "measure": self.measure,
            "best": next(iter(self.ranking), None),
            "agents": {name: self._figures(name) for name in (*self.ranking, BEST_SINGLE_AD)},
            "datasets": {name: dataset.to_dict() for name, dataset in self.datasets.items()},
        }

    @property
    def _first(self) -> DatasetResult:
        return next(iter(self.datasets.values()))

    def _samples(self, name: str, measure: str) -> Floats:
        """The files' scores, or a single file's chunks."""
        if len(self.datasets) == 1:
            return self._first.score_by_chunk(name, measure)
        return np.array([dataset.score(name, measure) for dataset in self.datasets.values()])

    def _overall(self, name: str) -> Estimate:
        return estimate(self._samples(name, self.measure))

    @cached_property
    def _gaps(self) -> dict[str, Gap]:
        gaps = gaps_to_best({name: -self._samples(name, self.measure) for name in self.ranking})
        if len(self.datasets) > 1:
            return gaps
        # Overlapping chunks are too far from independent for a test.
        return {name: Gap(gap.size, None) for name, gap in gaps.items()}

    def _figures(self, name: str) -> dict[str, Any]:
        gap = self._gaps.get(name)
        return {
            **_scores(PERCENT, self._samples(name, PERCENT) if self.measure == PERCENT else None),
            **_scores(GAIN, self._samples(name, GAIN)),
            **gap_figures(gap),
        }

    def _summary(self) -> Summary:
        several = len(self.datasets) > 1
        subject = f"{len(self.datasets)} datasets" if several else next(iter(self.datasets))
        heading = f"{subject}: payoff as a percentage of golden's, the best ad of every period"
        if self.measure == GAIN:
            heading = (
                f"{subject}: the payoffs hold losses, so each score is a percentage of the gain "
                "that golden, the best ad of every period, makes over an ad drawn at random"
            )
        headers = ["agent", formatting.MEASURES[self.measure], "behind best", "p"][: 3 + several]
        overall = Table(
            headers,
            [self._row(name)[: len(headers)] for name in (*self.ranking, BEST_SINGLE_AD)],
            f"Means over the datasets, with 95% intervals. {formatting.TEST_NOTE}"
            if several
            else "± is a 95% interval over the chunks. They overlap, so it is too narrow: "
            "back-test several files for a sound test.",
        )
        names = [*self._first.outcomes, BEST_SINGLE_AD]
        papers = Table(
            ["dataset", *names],
            [
                [key, *(_starred(each, name, self.measure) for name in names)]
                for key, each in self.datasets.items()
            ],
            "[ ] marks the best agent, and * its lead over the second where Wilcoxon's test on the "
            "chunks gives p < 0.05, as in the paper's Table 2. The chunks overlap, so the stars "
            f"overstate the evidence. {BEST_SINGLE_AD} is chosen in hindsight.",
        )
        few = [
            f"In {key}, only {each.choice_share:.0%} of the periods offer a choice. In the others, "
            "all agents earn the same."
            for key, each in self.datasets.items()
            if each.choice_share < 0.5
        ]
        return Summary(heading, self._answer(), [overall, papers], [*few, *self._absences()])

    def _answer(self) -> str:
        if not self.ranking:
            return "No agent has results."
        best, *others = self.ranking
        share = f"{self._overall(best).mean:.1f}{formatting.MEASURES[self.measure]}"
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
            paths = [each.curves(name, self.measure) for each in self.datasets.values()]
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


def _scores(measure: str, samples: Floats | None) -> dict[str, Any]:
    found = None if samples is None else estimate(samples)
    return {measure: found and found.mean, f"{measure}_interval": found and found.interval}


def _starred(result: DatasetResult, name: str, measure: str) -> str:
    percent = f"{result.score(name, measure):.1f}"
    if name not in result.ranking[:1]:
        return percent
    p = result.wilcoxon_p_value
    return f"[{percent}{'*' if p is not None and p < LEVEL else ''}]"
