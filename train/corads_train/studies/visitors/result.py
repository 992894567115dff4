"""The result of a back-test on visitors: its numbers and its table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_gym.phrases import counted, quoted
from corads_train.evaluation.loop import Outcome
from corads_train.results import formatting
from corads_train.results.folder import Document, Plan, RawTable
from corads_train.results.significance import estimate
from corads_train.studies.backtest.dataset_result import BEST_SINGLE_AD
from corads_train.studies.comparison.regret_ranking import RegretRanking
from corads_train.studies.ranking import mean_and_interval
from corads_train.studies.result import Reuse

if TYPE_CHECKING:
    from corads_gym.reading.visitors import VisitorsReading
    from corads_train.reports.drawing import Chart


@dataclass(frozen=True, eq=False, repr=False)
class VisitorBacktest(RegretRanking):
    """Agents' results on the same orders of recorded visitors.

    Attributes:
        outcomes: For each agent, its `regret` and `payoff` in every episode.
    """

    horizon: int
    seed: int
    outcomes: Mapping[str, Outcome]
    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _reading: "VisitorsReading"
    _plan: Plan
    _reuse: Reuse | None = None
    _may_share_state: tuple[str, ...] = ()

    _kind = "visitors"
    _references: ClassVar[Mapping[str, str]] = {BEST_SINGLE_AD: "hindsight", GOLDEN: "oracle"}

    @property
    def ads(self) -> tuple[str, ...]:
        return self._reading.visitors.ads

    @property
    def features(self) -> tuple[str, ...]:
        """What each number of an agent's `context` stands for."""
        return self._reading.visitors.feature_names

    @property
    def _best_ad(self) -> str:
        return self.ads[int(self._reading.visitors.mean_payoffs.argmax())]

    def _setup(self) -> dict[str, Any]:
        return {
            "visitors": len(self._reading.visitors),
            "ads": list(self.ads),
            "features": list(self.features),
            "best_single_ad": self._best_ad,
            "minimise": self._reading.is_negated,
            "horizon": self.horizon,
            "episodes": self.episodes,
            "seed": self.seed,
            "warnings": self._warnings(),
        }

    def _figures(self, name: str) -> dict[str, Any]:
        outcome = self.outcomes[name]
        return {
            **mean_and_interval("regret", outcome.regret),
            "regret_se": self._estimate(name).error,
            **mean_and_interval("payoff", outcome.payoff),
            **mean_and_interval("gain", self._gain(name)),
            "seconds_per_decision": outcome.seconds_per_decision,
            **self._gap_figures(name),
        }

    def _gain(self, name: str) -> Floats:
        """What it earned in each episode above the best single ad."""
        return self._scores[BEST_SINGLE_AD] - self._scores[name]

    def _heading(self) -> str:
        reading = self._reading
        return (
            f"{Path(reading.name).name}: {len(self.ads):,} ads, "
            f"{counted(len(self.features), 'feature')}, {counted(self.episodes, 'episode')} of "
            f"{self.horizon:,} of the {len(reading.visitors):,} visitors, seed {self.seed}"
        )

    def _finding(self) -> str:
        if not self.ranking:
            return super()._finding()
        gain = estimate(self._gain(self.ranking[0]))
        size = formatting.with_margin(gain._replace(mean=abs(gain.mean)), self._decimals)
        side = "more" if gain.mean >= 0 else "less"
        doubt = formatting.if_within_chance(gain)
        return (
            f"{super()._finding()} {self.ranking[0]} earns {size} {side} than showing everyone the "
            f"best single ad, {quoted(self._best_ad)}{doubt}."
        )

    def _row(self, name: str) -> dict[str, str]:
        outcome = self.outcomes[name]
        seconds = formatting.duration(outcome.seconds_per_decision)
        return {
            "agent": name,
            "regret": self._score_cell(name),
            "payoff": f"{outcome.payoff.mean():,.{self._decimals}f}",
            "decision": "" if name in self._references else seconds,
            **self._gap_cells(name),
        }

    def _warnings(self) -> list[str]:
        return list(self._reading.warnings)

    def _notes(self) -> list[str]:
        notes = [
            *self._sharing_notes(),
            "Regret is against each row's best payoff, so it includes noise that no agent can "
            "predict. "
            "The intervals are over orders of these visitors, and not over other visitors.",
        ]
        if self._reading.is_negated:
            notes.append("Less is better, so agents earn the payoffs' negatives.")
        return notes

    def _details(self) -> dict[str, Any]:
        return self._curves(self.horizon)

    def _raw_table(self) -> RawTable:
        def rows() -> Iterator[Sequence[Any]]:
            for name, outcome in self.outcomes.items():
                totals = zip(outcome.regret.tolist(), outcome.payoff.tolist(), strict=True)
                yield from ((name, episode, *each) for episode, each in enumerate(totals))

        return RawTable("episodes.csv", ("agent", "episode", "regret", "payoff"), rows())

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.comparison.figures import regret_figures

        return regret_figures(results, details)
