"""Compute the exact optimum of a scenario."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from corads_train.commands import Output, flags

if TYPE_CHECKING:
    from corads_agents.solvers.regions import Region

_MOST_ROWS = 20


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_scenario(parser, default="toy")


def run(arguments: Namespace) -> Output:
    from corads_agents import solve
    from corads_gym.scenarios.display_name import display_name
    from corads_train.results import terminal

    solution = solve(arguments.scenario, **flags.scenario_overrides(arguments))
    document, scenario = solution.to_dict(), solution.scenario
    names, values = document["ads"], solution.action_values
    best = sorted(sorted(range(len(names)), key=lambda ad: -values[ad])[:_MOST_ROWS])
    lines = [
        f"{display_name(scenario)}: {scenario.num_ads:,} ads, {scenario.horizon:,} steps "
        f"({solution.method})",
        f"Optimal value {solution.value:.8g}{_plus_or_minus(solution.error)}, "
        f"regret {solution.regret:.6g}{_plus_or_minus(solution.regret_error)}. "
        f"Show {names[solution.ad]} first.",
        "",
        terminal.table(["first ad", "value"], [[names[ad], f"{values[ad]:.8g}"] for ad in best]),
    ]
    if len(best) < len(names):
        lines.append(f"and {len(names) - len(best):,} ads worth no more; --json lists them")
    if solution.regions:
        lines += ["", "The best second ad, by the first one's payoff x:"]
        lines += [f"  after {names[ad]}: {_rule(solution.regions[ad], names)}" for ad in best]
    return document, "\n".join(lines)


def _plus_or_minus(error: float) -> str:
    return f" ± {error:.1g}" if error else ""


def _rule(regions: Sequence["Region"], names: Sequence[str]) -> str:
    return ", else ".join(
        names[ad] + (f" if x < {high:.7g}" if math.isfinite(high) else "")
        for ad, _, high in regions
    )
