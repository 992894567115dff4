"""The exact optimum of a scenario."""

import math
from dataclasses import dataclass
from typing import Any

from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.solvers.optimum import find_optimum, require_method
from corads_agents.solvers.regions import Region, second_step_regions
from corads_gym import checks
from corads_gym.model.prior import Prior
from corads_gym.scenarios.loading import ScenarioLike, load_scenario
from corads_gym.scenarios.scenario import Scenario

FORMAT = 1


@dataclass(frozen=True)
class Solution:
    """The best that any policy can expect, in raw payoffs.

    Attributes:
        method: "closed form", "grid" or "quadrature".
        action_values: The expected total payoff, by the first ad shown, playing on optimally.
        error: An estimate of the numerical error in those, from refining the grid.
        regret: What the golden oracle expects, less `value`.
        regret_error: An estimate of the numerical error in `regret`.
        regions: At a horizon of two, the paper's dominance regions for each first ad.
    """

    scenario: Scenario
    method: str
    action_values: tuple[float, ...]
    error: float
    regret: float
    regret_error: float
    regions: tuple[tuple[Region, ...], ...] | None

    @property
    def value(self) -> float:
        """The optimal policy's expected total payoff."""
        return max(self.action_values)

    @property
    def ad(self) -> int:
        """The best first ad."""
        return self.action_values.index(self.value)

    def to_dict(self) -> dict[str, Any]:
        """The document that `corads solve --json` prints. An open end of a region is null."""
        return {
            "format": FORMAT,
            "scenario": self.scenario.name,
            "horizon": self.scenario.horizon,
            "ads": list(checks.ad_names(self.scenario.ads, self.scenario.num_ads)),
            "method": self.method,
            "value": self.value,
            "error": self.error,
            "action_values": list(self.action_values),
            "ad": self.ad,
            "regret": self.regret,
            "regret_error": self.regret_error,
            "regions": self.regions and [list(map(_as_dict, each)) for each in self.regions],
        }


def solve(scenario: ScenarioLike = "toy", **overrides: Any) -> Solution:
    """The exact optimum of a scenario. `overrides` are those of `load_scenario`."""
    problem = load_scenario(scenario, **overrides)
    if problem.truth is not None:
        raise UnsupportedProblemError(
            "The exact optimum takes the prior to be right, and this scenario has a truth. Solve "
            "it without one."
        )
    prior, horizon = problem.prior, problem.horizon
    method = require_method(problem.problem())
    # SciPy's statistics take half a second to load, and most comparisons have no solver.
    from corads_agents.solvers.oracle import expected_best_mean

    assert isinstance(prior, Prior)
    values, error, _ = find_optimum(prior, horizon)
    regions = None
    if horizon == 2:
        regions = tuple(second_step_regions(prior, first) for first in range(prior.num_ads))
    best_mean, best_error = expected_best_mean(prior)
    regret = max(horizon * best_mean - float(values.max()), 0.0)
    regret_error = error + horizon * best_error
    return Solution(problem, method, tuple(values.tolist()), error, regret, regret_error, regions)


def _as_dict(region: Region) -> dict[str, float | None]:
    return {key: part if math.isfinite(part) else None for key, part in region._asdict().items()}
