"""The result of a comparison: its numbers and its table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corads_agents import Solution
from corads_agents.registry import GOLDEN
from corads_gym import Scenario
from corads_gym.scenarios.loading import scenario_settings
from corads_train.evaluation.loop import Outcome, curve_steps
from corads_train.results import formatting
from corads_train.results.folder import Plan
from corads_train.results.significance import (
    Gap,
    estimate,
    gap_figures,
    gaps_to_best,
    margins,
    supports_percentages,
)
from corads_train.results.summary import Summary, Table
from corads_train.studies.comparison.blocks import first_episode
from corads_train.studies.comparison.misspecification import detected_shares, misspecification_note
from corads_train.studies.result import Result, Reuse


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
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

    @property
    def episodes(self) -> int:
        return len(self.outcomes[GOLDEN].regret)

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The agents but for the oracle, from the least regret to the most."""
        names = (name for name in self.outcomes if name != GOLDEN)
        return tuple(sorted(names, key=lambda name: self.outcomes[name].regret.mean()))

    def to_dict(self) -> dict[str, Any]:
        optimum = self.optimum
        return self._header("comparison") | {
            "scenario": _described(self.scenario),
            "episodes": self.episodes,
            "seed": self.seed,
            "precise": self.precise,
            "optimum": optimum and {"regret": optimum.regret, "error": optimum.regret_error},
            "best": next(iter(self.ranking), None),
            "agents": {name: self._figures(name) for name in (*self.ranking, GOLDEN)},
        }

    @cached_property
    def _gaps(self) -> dict[str, Gap]:
        return gaps_to_best({name: self.outcomes[name].regret for name in self.ranking})

    @cached_property
    def _decimals(self) -> int:
        regret = estimate(self.outcomes[next(iter(self.ranking), GOLDEN)].regret)
        return formatting.decimals_for(regret.margin or regret.mean / 100)

    def _figures(self, name: str) -> dict[str, Any]:
        outcome, gap = self.outcomes[name], self._gaps.get(name)
        regret, payoff = estimate(outcome.regret), estimate(outcome.payoff)
        simple = estimate(outcome.simple_regret)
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
            **gap_figures(gap),
            "simple_regret": simple.mean,
            "simple_regret_interval": simple.interval,
            "best_ad_share": float(np.mean(outcome.simple_regret == 0)),
            **{key: float(values.mean()) for key, values in outcome.diagnostics.items()},
        }

    def _summary(self) -> Summary:
        scenario = self.scenario
        steps = f"rounds of {scenario.traffic:,} impressions" if scenario.traffic else "steps"
        heading = (
            f"{scenario.name}: {scenario.num_ads:,} ads, {scenario.horizon:,} {steps}, "
            f"{self.episodes:,} episodes, seed {self.seed}"
        )
        rows = [self._row(name) for name in (*self.ranking, GOLDEN)]
        note = f"± is a 95% interval. {formatting.TEST_NOTE}"
        table = Table(list(rows[0]), [list(row.values()) for row in rows], note)
        tables = [table, self._naming_table()] if self.ranking else [table]
        return Summary(heading, self._answer(), tables, [*self._notes(), *self._absences()])

    def _naming_table(self) -> Table:
        gaps = {name: self.outcomes[name].simple_regret for name in self.ranking}
        decimals = formatting.decimals_for(
            max(estimate(each).margin or 0 for each in gaps.values())
        )
        rows = [
            [
                name,
                formatting.with_margin(estimate(each), decimals),
                formatting.share(int((each == 0).sum()), len(each)),
            ]
            for name, each in gaps.items()
        ]
        note = (
            "Simple regret is how far the ad that an agent would name at the end is below the best."
        )
        return Table(["agent", "simple regret", "% that name the best"], rows, note)

    def _answer(self) -> str:
        if not self.ranking:
            return "No agent has results."
        best, *others = self.ranking
        regret = formatting.with_margin(estimate(self.outcomes[best].regret), self._decimals)
        if not others:
            return f"{best} has regret {regret}."
        gap = self._gaps[others[0]]
        if not gap.size.mean:
            return f"{best} and {others[0]} tie for the least regret, {regret}."
        lead = formatting.with_margin(gap.size, self._decimals)
        return (
            f"{best} has the least regret, {lead} less than {others[0]}; {formatting.verdict(gap)}."
        )

    def _row(self, name: str) -> dict[str, str]:
        figures, gap, decimals = self._figures(name), self._gaps.get(name), self._decimals
        percent, excess = figures["percent_of_golden"], figures["excess_regret"]
        standing = "oracle" if name == GOLDEN else "best"
        row = {
            "agent": name,
            "regret": formatting.with_margin(estimate(self.outcomes[name].regret), decimals),
            "over optimum": "" if excess is None else f"{excess:+,.{decimals}f}",
            "payoff": f"{figures['payoff']:,.{decimals}f}",
            "% of golden": "" if percent is None else f"{percent:.2f}",
            "decision": ""
            if name == GOLDEN
            else formatting.duration(figures["seconds_per_decision"]),
            "behind best": formatting.with_margin(gap.size, decimals) if gap else standing,
            "p": formatting.p_value(gap.p_value if gap else None),
        }
        if self.optimum is None:
            del row["over optimum"]
        if percent is None:
            del row["% of golden"]
        return row

    def _model_notes(self) -> Iterator[str]:
        if self.precise:
            yield (
                "Regret is estimated under the comparison's own belief. Its mean is that of the "
                "real regret, and its spread over the episodes is smaller."
            )
        if (truth := self.scenario.truth) is not None:
            keys = truth.settings().items()
            parts = ", ".join(key if np.ndim(value) else f"{key} = {value}" for key, value in keys)
            yield (
                f"The truth differs from the announced prior, unknown to the agents ({parts}). No "
                "exact optimum is given, as that takes the prior to be right."
            )

    def _notes(self) -> Iterator[str]:
        yield from self._model_notes()
        if self.optimum is not None:
            yield (
                f"The optimal policy's expected regret is {self.optimum.regret:.5g}. The excess "
                "over it has the regret's interval, so chance can make it negative."
            )
        for name in self.ranking:
            if (found := misspecification_note(name, self.outcomes[name].diagnostics)) is not None:
                yield found
            share = self._figures(name).get("forced_share", 0)
            if share >= 0.005:
                upshot = ", so it does no better than random" if share > 0.99 else ""
                yield f"{name}: {share:.0%} of its steps were forced plays{upshot}."

    def _details(self) -> dict[str, Any]:
        shown = next(iter(self.ranking), GOLDEN)
        choices = self.outcomes[shown].first_choices
        curves = {
            name: {
                "mean": outcome.curve.tolist(),
                "margin": margins(outcome.curve_variance, self.episodes).tolist(),
                "quantiles": np.quantile(outcome.regret, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist(),
            }
            for name, outcome in self.outcomes.items()
        }
        episode = first_episode(self.scenario, self.episodes, self.seed, choices, self.precise)
        steps = curve_steps(self.scenario.horizon).tolist()
        doubts = {
            n: found
            for n in self.ranking
            if (found := detected_shares(self.outcomes[n].diagnostics))
        }
        return {
            "doubts": doubts,
            "steps": steps,
            "curves": curves,
            "episode": {"agent": shown, **episode},
        }

    def _records(self) -> tuple[str, Iterable[Sequence[Any]]]:
        def rows() -> Iterator[Sequence[Any]]:
            yield "agent", "episode", "regret", "payoff", "simple_regret"
            for name, outcome in self.outcomes.items():
                table = np.column_stack([outcome.regret, outcome.payoff, outcome.simple_regret])
                yield from ((name, episode, *row) for episode, row in enumerate(table.tolist()))

        return "episodes.csv", rows()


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
