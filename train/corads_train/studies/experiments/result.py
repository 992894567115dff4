"""The result of a replay of randomised tests: its numbers and its table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_gym.experiments import Experiments
from corads_gym.phrases import counted, listed
from corads_train.results import formatting
from corads_train.results.folder import Plan
from corads_train.results.significance import Gap, estimate, gap_figures, gaps_to_best
from corads_train.results.summary import Summary, Table
from corads_train.studies.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Result):
    """Agents' clicks on randomised tests.

    Attributes:
        clicks: For each agent, its mean clicks in each scored test.
        skipped: By name, why tests could not be replayed.
    """

    _tests: Experiments
    _dates: tuple[str, ...]
    rounds: int
    seed: int
    clicks: Mapping[str, Floats]
    skipped: Mapping[str, str]
    _reading: list[str]
    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _plan: Plan

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The agents but for the oracle, from the most clicks to the fewest."""
        names = (name for name in self.clicks if name != GOLDEN)
        return tuple(sorted(names, key=lambda name: -self.clicks[name].sum()))

    def lift(self, name: str) -> float:
        """The percentage of clicks above an even split's expected clicks, over all scored tests."""
        return (
            100 * float(self.clicks[name].sum() / self._even.sum() - 1) if self._even.any() else 0.0
        )

    def to_dict(self) -> dict[str, Any]:
        return self._header("test replay") | {
            "seed": self.seed,
            "rounds": self.rounds,
            "tests": len(self._tests),
            "skipped": dict(self.skipped),
            "best": next(iter(self.ranking), None),
            "agents": {name: self._figures(name) for name in self._shown},
        }

    @property
    def _shown(self) -> list[str]:
        return [*self.ranking, *self.clicks.keys() & {GOLDEN}]

    @cached_property
    def _even(self) -> Floats:
        tests = self._tests
        rates = np.bincount(tests.experiment_of, tests.clicks / tests.impressions) / tests.sizes
        return np.asarray(rates * (tests.smallest // self.rounds * self.rounds))

    def _terms(self, name: str) -> Floats:
        """Each test's term in the lift, linearised, so that their spread is that of the ratio."""
        lift = self.lift(name)
        return lift + (100 * self.clicks[name] - (100 + lift) * self._even) / (
            self._even.mean() or 1
        )

    @cached_property
    def _gaps(self) -> dict[str, Gap]:
        return gaps_to_best({name: -self._terms(name) for name in self.ranking})

    def _figures(self, name: str) -> dict[str, Any]:
        return {
            "lift": self.lift(name),
            "lift_interval": estimate(self._terms(name)).interval,
            "clicks": float(self.clicks[name].sum()),
            **gap_figures(self._gaps.get(name)),
        }

    def _summary(self) -> Summary:
        tests, rounds = counted(len(self._tests), "randomised test"), counted(self.rounds, "round")
        heading = f"{tests}, each in {rounds}"
        rows = []
        for name in self._shown:
            gap, standing = self._gaps.get(name), "oracle" if name == GOLDEN else "best"
            behind = formatting.with_margin(gap.size, 2) if gap else standing
            lift = formatting.with_margin(estimate(self._terms(name)), 2)
            rows.append([name, lift, behind, formatting.p_value(gap.p_value if gap else None)])
        note = (
            "Lift is the clicks above an even split's expected clicks. ± is a 95% interval across "
            f"the tests. {formatting.TEST_NOTE}"
        )
        by_reason = defaultdict(list)
        for test, why in self.skipped.items():
            by_reason[why].append(test)
        notes = [f"Left out, as {why}: {listed(names)}." for why, names in by_reason.items()]
        table = Table(["agent", "lift, %", "behind best", "p"], rows, note)
        return Summary(heading, self._answer(), [table], [*notes, *self._absences()])

    def _answer(self) -> str:
        if not self.ranking:
            return "No agent has results."
        best, *others = self.ranking
        start = f"{best} has a lift of {self.lift(best):.1f}% over an even split"
        if not others:
            return f"{start}."
        gap = self._gaps[others[0]]
        lead = formatting.with_margin(gap.size, 1)
        return f"{start}, {lead} points more than {others[0]}; {formatting.verdict(gap)}."

    def _details(self) -> dict[str, Any]:
        dates, places = np.unique(self._dates, return_inverse=True)
        gains = {
            n: np.bincount(places, self.clicks[n] - self._even).cumsum().tolist()
            for n in self.ranking
        }
        return {"reading": self._reading, "dates": dates.tolist(), "gains": gains}

    def _records(self) -> tuple[str, Iterable[Sequence[Any]]]:
        tests = list(zip(self._tests.names, self._dates, self._even.tolist(), strict=True))
        rows = [
            (name, *test, earned)
            for name, clicks in self.clicks.items()
            for test, earned in zip(tests, clicks.tolist(), strict=True)
        ]
        return "tests.csv", [("agent", "test", "date", "even_clicks", "clicks"), *rows]
