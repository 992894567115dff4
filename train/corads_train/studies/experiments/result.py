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
from corads_train.results.significance import Gap, estimate
from corads_train.results.summary import Table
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

    _kind = "test replay"
    _footer = (
        "Each ad's clicks are drawn from its record in a randomised test, so every outcome is a "
        "real one. Lift is the share of clicks that an agent gains over an even split."
    )
    _measure = Measure("lift", "lift, %", higher_is_better=True)
    _wording = Wording(alone=f"{_LIFT}.", tie=f"{_LIFT}, {_LEAD}.", ahead=f"{_LIFT}, {_LEAD}.")

    def lift(self, name: str) -> float:
        """The percentage of clicks above an even split's expected clicks, over all scored tests."""
        if not self._even_clicks.any():
            return 0.0
        return 100 * float(self.clicks[name].sum() / self._even_clicks.sum() - 1)

    @cached_property
    def _even_clicks(self) -> Floats:
        tests = self._tests
        rates = np.bincount(tests.experiment_of, tests.clicks / tests.impressions) / tests.sizes
        impressions = tests.smallest // self.rounds * self.rounds
        return np.asarray(rates * impressions)

    @cached_property
    def _scores(self) -> dict[str, Floats]:
        return {name: self._lift_terms(name) for name in self.clicks}

    def _lift_terms(self, name: str) -> Floats:
        """A term for each cluster: their mean is the lift, and their spread gives its error.

        They are the jackknife's, which stays sound where one cluster holds most of the tests.
        """
        clicks, even = (
            np.bincount(self._clusters, each) for each in (self.clicks[name], self._even_clicks)
        )
        other_clicks, other_even = clicks.sum() - clicks, even.sum() - even
        # Where the other clusters expect no clicks, nothing shows that a lift would come again.
        ratios = np.divide(other_clicks, other_even, np.ones(len(even)), where=other_even > 0)
        return np.asarray(self.lift(name) + 100 * (len(even) - 1) * (ratios.mean() - ratios))

    @cached_property
    def _date_groups(self) -> Ints:
        """Tests that ran at the same time met the same audience and news, and the same prior.

        They are grouped by their first dates, in spans as long as the typical test.
        """
        first, last = self._tests.first_days, self._tests.last_days
        span = int(np.median(last - first)) + 1
        return np.unique((first - first.min()) // span, return_inverse=True)[1]

    @property
    def _clusters(self) -> Ints:
        """The independent samples: the groups of dates, or where there is only one, the tests."""
        return self._date_groups if self._date_groups.any() else np.arange(len(self._tests))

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
            "lift_interval": estimate(self._scores[name]).interval,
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
        across = (
            f"across {self._date_groups.max() + 1:,} groups of tests that share their dates"
            if self._date_groups.any()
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
        return [f"Left out, as {why}: {listed(names)}." for why, names in by_reason.items()]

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
