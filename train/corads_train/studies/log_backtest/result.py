"""The result of a back-test on a log: its numbers and its table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.phrases import counted, listed, quoted
from corads_gym.reading.logs import LogReading
from corads_train.results import formatting
from corads_train.results.folder import Document, Plan
from corads_train.results.significance import Estimate, Gap, estimate
from corads_train.studies.log_backtest.rejection import Play
from corads_train.studies.off_policy.findings import LOGGED
from corads_train.studies.off_policy.wording import DISTRUST, Units
from corads_train.studies.ranking import Measure, Ranking, Wording, mean_and_interval

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart

_FEW_ROWS_PER_AD, _FEW_EVENTS = 20, 10
_FEWEST_ROWS, _FEWEST_EVENTS = 20, 3
_CHANCE_IN_ROWS, _NOTABLE_SHARE = 4.0, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class LogBacktest(Ranking):
    """Agents' mean payoffs on the rows of a log that each kept."""

    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _plays: Mapping[str, Sequence[Play]]
    _reading: LogReading
    _expected_rows: int
    _blind: tuple[str, ...]
    _plan: Plan
    _may_share_state: tuple[str, ...] = ()

    _kind = "log"
    _measure = Measure("payoff", "payoff", higher_is_better=True)
    _references: ClassVar[Mapping[str, str]] = {LOGGED: "what ran"}
    _wording = Wording(
        alone="{best} has {score}.",
        tie="{best} and {second} tie, with {score}.",
        ahead="{best} does best, with {score}, and leads {second} by {lead}; {verdict}.",
    )
    _footer = (
        "An agent keeps a row only if it chooses the ad that the log showed, and then with a "
        "chance that evens out the propensities. It learns from those rows alone."
    )

    @property
    def kept_rows(self) -> dict[str, float]:
        """For each agent, the rows that it kept in a play, on average."""
        return {name: self._mean(name, "kept") for name in self.ranking}

    def _mean(self, name: str, count: str) -> float:
        return float(np.mean([getattr(play, count) for play in self._plays[name]]))

    @cached_property
    def _scores(self) -> dict[str, Floats]:
        """Where agents cannot be tested, each has one score, which gives no interval."""
        samples = {name: _samples(plays) for name, plays in self._plays.items()}
        if self._can_be_tested:
            return samples
        return {name: each.mean(keepdims=True) for name, each in samples.items()}

    @property
    def _can_be_tested(self) -> bool:
        """With fewer rows, or fewer rare payoffs, the folds' means are far from Gaussian."""
        agents = self._plays.keys() - {LOGGED}
        events = max((self._mean(name, "events") for name in agents), default=0.0)
        return self._expected_rows >= _FEWEST_ROWS and events >= _FEWEST_EVENTS

    @cached_property
    def _units(self) -> Units:
        return Units.of(self._reading, estimate(_samples(self._plays[LOGGED])).margin or 0.0)

    def _setup(self) -> dict[str, Any]:
        log = self._reading.log
        return {
            "rows": len(log),
            "ads": [ad for ad, offered in zip(log.ads, log.offered, strict=True) if offered],
            "features": list(log.feature_names),
            "minimise": self._reading.is_negated,
            "horizon": self._expected_rows,
            "episodes": len(self._plays[LOGGED]),
            "seed": self._plan.settings["seed"],
            "warnings": self._warnings(),
        }

    def _figures(self, name: str) -> dict[str, Any]:
        return {
            **mean_and_interval("payoff", self._units.sign * self._scores[name]),
            **mean_and_interval("gain", self._scores[name] - self._scores[LOGGED]),
            "kept_rows": self._mean(name, "kept"),
            **self._gap_figures(name),
        }

    def _heading(self) -> str:
        setup = self._setup()
        return (
            f"{Path(self._reading.name).name}: {counted(setup['rows'], 'row')}, "
            f"{len(setup['ads']):,} ads, {counted(len(setup['features']), 'feature')}, "
            f"{setup['episodes']:,} plays, seed {setup['seed']}"
        )

    def _finding(self) -> str:
        if not self.ranking:
            return super()._finding()
        if not self._can_be_tested:
            kept = counted(self._expected_rows, "row")
            return f"This log is too short to rank agents: each keeps only about {kept}."
        gain = estimate(self._scores[self.ranking[0]] - self._scores[LOGGED])
        doubt = formatting.if_within_chance(gain)
        size = self._with_margin(gain._replace(mean=abs(gain.mean)))
        return (
            f"{super()._finding()} It does {size}{' points' * self._units.is_rate} "
            f"{'better' if gain.mean >= 0 else 'worse'} than what ran{doubt}."
            f"{f' {DISTRUST}' if self._reading.is_confounded else ''}"
        )

    def _with_margin(self, found: Estimate, sign: str = "") -> str:
        number = self._units.number
        margin = "" if found.margin is None else f" ± {number(found.margin)}"
        return f"{number(found.mean)}{sign}{margin}"

    def _score_cell(self, name: str) -> str:
        found = estimate(self._units.sign * self._scores[name])
        return self._with_margin(found, "%" * self._units.is_rate)

    def _score_in_answer(self, name: str) -> str:
        return f"{quoted(self._units.name)} at {self._score_cell(name)}"

    def _lead_in_answer(self, gap: Gap) -> str:
        return self._with_margin(gap.size) + " points" * self._units.is_rate

    def _row(self, name: str) -> dict[str, str]:
        cells = self._gap_cells(name)
        if name in self._gaps:
            cells["behind best"] = self._with_margin(self._gaps[name].size)
        kept = f"{self._mean(name, 'kept'):,.0f}"
        return {"agent": name, "payoff": self._score_cell(name), "rows kept": kept, **cells}

    def _warnings(self) -> list[str]:
        warnings, expected = list(self._reading.warnings), self._expected_rows
        slack = max(_CHANCE_IN_ROWS * expected**0.5, _NOTABLE_SHARE * expected)
        if odd := [name for name, kept in self.kept_rows.items() if abs(kept - expected) > slack]:
            warnings.append(
                f"{listed(odd)} kept far from the {expected:,} rows that the propensities promise. "
                "Either those are wrong, or the log never could have shown the chosen ads. Such a "
                "payoff is of other visitors than the rest, so do not trust it."
            )
        events = min((self._mean(name, "events") for name in self.ranking), default=_FEW_EVENTS)
        if expected < _FEW_ROWS_PER_AD * self._reading.log.offered.sum() or events < _FEW_EVENTS:
            warnings.append(
                f"A play keeps only about {counted(expected, 'row')}, which is too few to learn "
                "much from or to tell agents apart. Log for longer, or with more even chances."
            )
        return warnings

    def _notes(self) -> list[str]:
        notes = [
            *self._sharing_notes(),
            "An agent's payoff is the mean over the rows that it kept, so it counts the cost of "
            "learning. The intervals allow for the order of the rows, and for the log's own luck.",
        ]
        if blind := [name for name in self._blind if name in self._plays]:
            notes.append(f"With no prior for the features, these ignore them: {', '.join(blind)}.")
        if self._reading.is_negated:
            notes.append("Less is better.")
        return notes

    def _details(self) -> dict[str, Any]:
        return {"reading": self._reading.lines, "units": self._units._asdict()}

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.reports import drawing
        from corads_train.studies.off_policy.figures import values_figure

        agents = {
            name: {
                "value": each["payoff"],
                "interval": each["payoff_interval"] or [each["payoff"]] * 2,
            }
            for name, each in results["agents"].items()
        }
        units = Units(**details["units"])
        figure = values_figure(agents, agents[LOGGED]["value"], units)
        caption = "With 95% intervals. The dashed line is what the log itself earned."
        yield drawing.Chart("payoffs", "Payoff on the kept rows", caption, figure)
        if drawing.has_differences(results):
            unit = "points" if units.is_rate else "payoff"
            yield drawing.differences(results, unit, units.factor)


def _samples(plays: Sequence[Play]) -> Floats:
    """Numbers whose mean is the mean payoff, and whose spread gives its standard error.

    All plays share one log, so they alone would hide its luck. The k-th number therefore carries
    the error of the k-th play, and that of the k-th fold of the visitors over all the plays.
    """
    weights, payoffs = (
        np.array([getattr(p, part) for p in plays]) for part in ("weights", "payoff")
    )
    mean = payoffs.sum() / weights.sum()
    errors = (payoffs - mean * weights) * len(plays) / weights.sum()
    return np.asarray(mean + errors.sum(axis=1) + errors.sum(axis=0))
