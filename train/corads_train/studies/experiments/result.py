"""Agents' results on recorded experiments: the numbers and the table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.experiments import Experiments
from corads_gym.phrases import counted, listed
from corads_train.results import formatting
from corads_train.results.folder import Document, Plan, RawTable
from corads_train.results.significance import Estimate, Gap, estimate, gaps_to_best
from corads_train.results.summary import Table
from corads_train.studies.experiments.lift import (
    date_groups,
    least_sure,
    lift_of,
    terms_by_group,
    terms_by_test,
    widest,
)
from corads_train.studies.ranking import Measure, Ranking, Wording

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart

_LIFT = "{best} has a lift of {score} over an even split"
_LEAD = "{lead} points more than {second}; {verdict}"


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Ranking):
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
    _may_share_state: tuple[str, ...] = ()

    _kind = "test replay"
    _footer = (
        "Each ad's clicks are drawn from its record in a randomised test, so every outcome is a "
        "real one. Lift is the share of clicks that an agent gains over an even split."
    )
    _measure = Measure("lift", "lift, %", higher_is_better=True)
    _wording = Wording(alone=f"{_LIFT}.", tie=f"{_LIFT}, {_LEAD}.", ahead=f"{_LIFT}, {_LEAD}.")

    def lift(self, name: str) -> float:
        """The percentage of clicks above an even split's expected clicks, over all scored tests."""
        return lift_of(self.clicks[name], self._even_clicks)

    @cached_property
    def _even_clicks(self) -> Floats:
        tests = self._tests
        rates = np.bincount(tests.experiment_of, tests.clicks / tests.impressions) / tests.sizes
        impressions = tests.smallest // self.rounds * self.rounds
        return np.asarray(rates * impressions)

    @cached_property
    def _scores(self) -> dict[str, Floats]:
        return {name: terms_by_test(each, self._even_clicks) for name, each in self.clicks.items()}

    @cached_property
    def _date_groups(self) -> Ints:
        return date_groups(self._tests)

    def _lift_terms(self, name: str) -> list[Floats]:
        """Samples whose mean is the lift: by test, and by group of dates if there are several."""
        if not self._date_groups.any():
            return [self._scores[name]]
        by_group = terms_by_group(self.clicks[name], self._even_clicks, self._date_groups)
        return [self._scores[name], by_group]

    def _estimate(self, name: str) -> Estimate:
        return widest(map(estimate, self._lift_terms(name)))

    @cached_property
    def _gaps(self) -> dict[str, Gap]:
        names, tested = self.ranking, []
        for terms in zip(*map(self._lift_terms, names), strict=True):
            losses = {name: -each for name, each in zip(names, terms, strict=True)}
            tested.append(gaps_to_best(losses, best=names[0]))
        return {name: least_sure([gaps[name] for gaps in tested]) for name in names[1:]}

    def _setup(self) -> dict[str, Any]:
        return {
            "seed": self.seed,
            "rounds": self.rounds,
            "tests": len(self._tests),
            "skipped": dict(self.skipped),
        }

    def _figures(self, name: str) -> dict[str, Any]:
        return {
            "lift": self.lift(name),
            "lift_interval": self._estimate(name).interval,
            "clicks": float(self.clicks[name].sum()),
            **self._gap_figures(name),
        }

    def _heading(self) -> str:
        tests, rounds = counted(len(self._tests), "randomised test"), counted(self.rounds, "round")
        return f"{tests}, each in {rounds}"

    def _score_in_answer(self, name: str) -> str:
        return f"{self.lift(name):.1f}%"

    def _lead_in_answer(self, gap: Gap) -> str:
        return formatting.with_margin(gap.size, 1)

    def _tables(self) -> list[Table]:
        dates = self._date_groups.max() + 1
        across = (
            f"across the tests, or across their {dates:,} dates where that is wider"
            if dates > 1
            else "across the tests, which does not allow for what they share by running together"
        )
        note = (
            "Lift is the clicks above an even split's expected clicks. ± is a 95% interval "
            f"{across}. {formatting.TEST_NOTE}"
        )
        return [self._ranking_table(note)]

    def _notes(self) -> list[str]:
        by_reason = defaultdict(list)
        for test, why in self.skipped.items():
            by_reason[why].append(test)
        skipped = [f"Left out, as {why}: {listed(names)}." for why, names in by_reason.items()]
        return super()._notes() + skipped

    def _details(self) -> dict[str, Any]:
        dates, places = np.unique(self._dates, return_inverse=True)
        gains = {}
        for name in self.ranking:
            by_date = np.bincount(places, self.clicks[name] - self._even_clicks)
            gains[name] = by_date.cumsum().tolist()
        return {"reading": self._reading, "dates": dates.tolist(), "gains": gains}

    def _raw_table(self) -> RawTable:
        tests = list(zip(self._tests.names, self._dates, self._even_clicks.tolist(), strict=True))
        rows = [
            (name, *test, earned)
            for name, clicks in self.clicks.items()
            for test, earned in zip(tests, clicks.tolist(), strict=True)
        ]
        return RawTable("tests.csv", ("agent", "test", "date", "even_clicks", "clicks"), rows)

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.experiments.figures import figures

        return figures(results, details)
