"""The result of a comparison: its numbers and its table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from corads_agents import Solution
from corads_agents.registry import GOLDEN
from corads_gym import Scenario
from corads_gym.phrases import counted
from corads_gym.scenarios.display_name import display_name
from corads_gym.scenarios.loading import scenario_settings
from corads_train.evaluation.loop import Outcome
from corads_train.results import formatting
from corads_train.results.folder import Document, Plan, RawTable
from corads_train.results.significance import estimate, supports_percentages
from corads_train.results.summary import Table
from corads_train.studies.comparison.blocks import first_episode
from corads_train.studies.comparison.misspecification import detected_shares, misspecification_note
from corads_train.studies.comparison.regret_ranking import RegretRanking
from corads_train.studies.ranking import mean_and_interval
from corads_train.studies.result import Reuse

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(RegretRanking):
    """Agents' results on the same episodes.

    Attributes:
        outcomes: For each agent, its `regret`, `payoff` and `simple_regret` in every episode.
        optimum: The scenario's exact solution, where a solver reaches.
        precise: Whether each regret is the estimate under the comparison's own belief.
    """

    scenario: Scenario
    seed: int
    outcomes: Mapping[str, Outcome]
    optimum: Solution | None
    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _plan: Plan
    _reuse: Reuse | None = None
    precise: bool = False
    _may_share_state: tuple[str, ...] = ()

    _kind = "comparison"

    def _setup(self) -> dict[str, Any]:
        return {
            "scenario": _described(self.scenario),
            "episodes": self.episodes,
            "seed": self.seed,
            "precise": self.precise,
            "optimum": self.optimum and _optimum_figures(self.optimum),
        }

    def _figures(self, name: str) -> dict[str, Any]:
        outcome = self.outcomes[name]
        regret, payoff = estimate(outcome.regret), estimate(outcome.payoff)
        simple = None if self.scenario.context else outcome.simple_regret
        earned = self.outcomes[GOLDEN].payoff
        golden = float(earned.mean())
        has_percent = supports_percentages(golden, float(-earned.clip(max=0).mean()))
        optimum = None if name == GOLDEN else self.optimum
        return {
            "regret": regret.mean,
            "regret_se": regret.error,
            "regret_interval": regret.interval,
            "excess_regret": optimum and regret.mean - optimum.regret,
            "payoff": payoff.mean,
            "payoff_se": payoff.error,
            "percent_of_golden": 100 * (payoff.mean / golden) if has_percent else None,
            "seconds_per_decision": outcome.seconds_per_decision,
            **self._gap_figures(name),
            **mean_and_interval("simple_regret", simple),
            "best_ad_share": None if simple is None else float(np.mean(simple == 0)),
            **{key: float(values.mean()) for key, values in outcome.diagnostics.items()},
        }

    def _heading(self) -> str:
        scenario = self.scenario
        steps = f"rounds of {scenario.traffic:,} impressions" if scenario.traffic else "steps"
        features = f"{counted(scenario.context, 'feature')}, " if scenario.context else ""
        return (
            f"{display_name(scenario)}: {scenario.num_ads:,} ads, {features}"
            f"{scenario.horizon:,} {steps}, {self.episodes:,} episodes, seed {self.seed}"
        )

    def _tables(self) -> list[Table]:
        tables = super()._tables()
        if self.ranking and not self.scenario.context:
            tables.append(self._simple_regret_table())
        return tables

    def _row(self, name: str) -> dict[str, str]:
        figures, decimals = self._figures(name), self._decimals
        row = {"agent": name, "regret": self._score_cell(name)}
        if self.optimum is not None:
            excess = figures["excess_regret"]
            row["over optimum"] = "" if excess is None else f"{excess:+,.{decimals}f}"
        row["payoff"] = f"{figures['payoff']:,.{decimals}f}"
        if (percent := figures["percent_of_golden"]) is not None:
            row["% of golden"] = f"{percent:.2f}"
        seconds = figures["seconds_per_decision"]
        row["decision"] = "" if name == GOLDEN else formatting.duration(seconds)
        return row | self._gap_cells(name)

    def _simple_regret_table(self) -> Table:
        regrets = {name: self.outcomes[name].simple_regret for name in self.ranking}
        widest = max(estimate(each).margin or 0 for each in regrets.values())
        rows = [
            [
                name,
                formatting.with_margin(estimate(each), formatting.decimals_for(widest)),
                formatting.share(int((each == 0).sum()), len(each)),
            ]
            for name, each in regrets.items()
        ]
        note = (
            "Simple regret is how far the ad that an agent would name at the end is below the best."
        )
        return Table(["agent", "simple regret", "% that name the best"], rows, note)

    def _model_notes(self) -> list[str]:
        """Those that a sweep repeats."""
        notes = self._sharing_notes()
        if self.precise:
            notes.append(
                "Regret is estimated under the comparison's own belief. Its mean is that of the "
                "real regret, and its spread over the episodes is smaller."
            )
        if (truth := self.scenario.truth) is not None:
            keys = truth.settings().items()
            parts = ", ".join(key if np.ndim(value) else f"{key} = {value}" for key, value in keys)
            notes.append(
                f"The truth differs from the announced prior, unknown to the agents ({parts}). No "
                "exact optimum is given, as that takes the prior to be right."
            )
        return notes

    def _notes(self) -> list[str]:
        notes = self._model_notes()
        if self.scenario.budgets is not None:
            notes.append(
                "Regret is against the best ad whatever its budget, so golden has some too. Only "
                "what an agent has beyond golden's can be won."
            )
        if self.optimum is not None:
            notes.append(
                f"The optimal policy's expected regret is {self.optimum.regret:.5g}. The excess "
                "over it has the regret's interval, so chance can make it negative."
            )
        for name in self.ranking:
            diagnostics = self.outcomes[name].diagnostics
            if (found := misspecification_note(name, diagnostics)) is not None:
                notes.append(found)
            share = float(np.mean(diagnostics.get("forced_share", 0)))
            if share >= 0.005:
                upshot = ", so it does no better than random" if share > 0.99 else ""
                notes.append(f"{name}: {share:.0%} of its steps were forced plays{upshot}.")
        return notes

    def _details(self) -> dict[str, Any]:
        shown = next(iter(self.ranking), GOLDEN)
        choices = self.outcomes[shown].first_choices
        episode = first_episode(self.scenario, self.episodes, self.seed, choices, self.precise)
        detected = {name: detected_shares(self.outcomes[name].diagnostics) for name in self.ranking}
        return {
            "doubts": {name: shares for name, shares in detected.items() if shares},
            **self._curves(self.scenario.horizon),
            "episode": {"agent": shown, **episode},
        }

    def _raw_table(self) -> RawTable:
        def rows() -> Iterator[Sequence[Any]]:
            for name, outcome in self.outcomes.items():
                table = np.column_stack([outcome.regret, outcome.payoff, outcome.simple_regret])
                yield from ((name, episode, *row) for episode, row in enumerate(table.tolist()))

        headers = ("agent", "episode", "regret", "payoff", "simple_regret")
        return RawTable("episodes.csv", headers, rows())

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.comparison.figures import figures

        return figures(results, details)


def _optimum_figures(optimum: Solution) -> dict[str, float]:
    return {"regret": optimum.regret, "error": optimum.regret_error}


def _described(scenario: Scenario) -> dict[str, Any]:
    """Its settings; of a large one, without those that have a number for each ad."""
    if not scenario.problem().is_large:
        return scenario_settings(scenario)

    def short(settings: dict[str, Any]) -> dict[str, Any]:
        return {
            key: short(value) if isinstance(value, dict) else value
            for key, value in settings.items()
            if not isinstance(value, list) or key in ("slots", "uniform")
        }

    return short(scenario_settings(scenario, with_prior=False))
