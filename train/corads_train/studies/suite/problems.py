"""The suite's problems. A change to a scenario, episodes or rivals takes a new `VERSION`."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from corads_gym import Scenario, load_scenario
from corads_gym.errors import InputError, check_names

VERSION = 1
PAPER_AGENTS = ("vi-cor", "ucb1-normal-cor")
ROOM = 0.05
"""Two agents whose regrets differ by less than this share agree."""


class SuiteProblem(NamedTuple):
    """One problem of the suite.

    Attributes:
        tests: What an agent needs to do well on it.
        best: The best built-in agent. It was chosen beforehand, on other episodes.
        is_open: False where a policy that was trained on it from scratch agrees with the best
            hand-made agent. `benchmarks/leaderboard.py` checks that.
    """

    tests: str
    scenario_name: str
    episodes: int
    best: str
    is_open: bool
    overrides: Mapping[str, Any] = MappingProxyType({})

    @property
    def scenario(self) -> Scenario:
        return load_scenario(self.scenario_name, **self.overrides)

    @property
    def rivals(self) -> tuple[str, ...]:
        return (self.best, *PAPER_AGENTS)


PROBLEMS = {
    "optimum": SuiteProblem("how near it comes to the optimum", "trio", 20_000, "optimal", False),
    "correlation": SuiteProblem(
        "learning of one ad from another", "people", 8000, "planner", False
    ),
    "many-ads": SuiteProblem("more ads than steps", "catalogue", 200, "planner", True),
    "long-horizon": SuiteProblem("exploring for long enough", "people-long", 1000, "planner", True),
    "wrong-prior": SuiteProblem("doubting what it was told", "misled", 5000, "adaptive", True),
    "bernoulli": SuiteProblem(
        "payoffs of 0 or 1", "bernoulli", 800, "beta-gittins", True, {"num_ads": 50, "horizon": 500}
    ),
    "drift": SuiteProblem("following means that move", "drift", 4000, "planner", False),
    "bursts": SuiteProblem("catching a sudden surge", "burst", 4000, "ppo-burst", True),
    "delay": SuiteProblem("exploring while payoffs are late", "delayed", 4000, "planner", False),
    "budgets": SuiteProblem("saving showings for later", "budgets", 1500, "pacer", False),
    "visitors": SuiteProblem("matching ads to visitors", "visitors", 400, "planner", True),
}


def chosen_problems(names: str | Iterable[str] | None) -> dict[str, SuiteProblem]:
    """Those with these `names`, in the suite's order; by default all."""
    if names is None:
        return PROBLEMS
    wanted = [names] if isinstance(names, str) else list(names)
    if not wanted:
        raise InputError("problems is empty. Name at least one, or leave it out to play them all.")
    check_names("problem", wanted, PROBLEMS)
    return {name: problem for name, problem in PROBLEMS.items() if name in wanted}
