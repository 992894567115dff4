"""The agents' results on one table of a back-test, and the two measures that score them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_gym.table import PayoffTable
from corads_train.results.significance import supports_percentages, wilcoxon_p_value
from corads_train.studies.backtest.protocol import Chunk, ChunkOutcome
from corads_train.studies.ranking import mean_and_interval

BEST_SINGLE_AD = "best-single-ad"
PERCENT, GAIN = "percent_of_golden", "percent_of_gain"
"""The two measures. Golden scores 100 on each; 0 is no payoff, or that of an ad drawn at random."""


@dataclass(frozen=True, eq=False)
class DatasetResult:
    """Each agent's outcome on each chunk of one table."""

    table: PayoffTable
    reading: list[str]
    chunks: list[Chunk]
    outcomes: Mapping[str, list[ChunkOutcome]]
    _warnings: tuple[str, ...] = ()
    _is_negated: bool = False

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
        percents = self.score_by_chunk(name, PERCENT) if self.has_percent else None
        summary: dict[str, Any] = {
            **mean_and_interval(PERCENT, percents),
            **mean_and_interval(GAIN, self.score_by_chunk(name, GAIN)),
            "payoff": float(self.payoffs[name].mean()),
        }
        outcomes = self.outcomes.get(name, [])
        if noise := [o.noise_variance for o in outcomes if o.noise_variance is not None]:
            summary["noise_variances"] = noise
        if forced := [o.forced_share for o in outcomes if o.forced_share is not None]:
            summary["forced_share"] = float(np.mean(forced))
        return summary
