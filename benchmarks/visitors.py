"""The tables of docs/results/visitors.md.

pip install ".[benchmarks]"
python -m benchmarks.visitors simulated
python -m benchmarks.visitors real FOLDER [TABLE ...]
python -m benchmarks.visitors long FOLDER
python -m benchmarks.visitors noise FOLDER

Each rival plays at the best setting of its grid, which is chosen on another seed.
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from itertools import product

import numpy as np

from benchmarks.paired import SEED, change, mean
from benchmarks.visitor_tables import real_table, with_noise_for_features
from corads_agents import BeliefAgent
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.policies.planner import Constants, Planner, planner_scores
from corads_gym.arrays import Bools, Floats
from corads_gym.model.belief import Belief
from corads_gym.model.prior import PriorBatch
from corads_train import Comparison, VisitorBacktest, backtest_visitors, compare
from corads_train.results import formatting

TABLES = ("mushrooms", "shuttle", "jester")
_PEERS = "benchmarks.visitor_peers"
_SCALINGS = ("standardise=true", "standardise=false")
_ALPHAS = ("alpha=0.1", "alpha=0.3", "alpha=1", "alpha=3")
_RIDGES = ("ridge=1", "ridge=10", "ridge=100")


def grid(agent: str, *choices: tuple[str, ...]) -> list[str]:
    return [",".join([agent, *each]) for each in product(*choices)]


GRIDS = {
    "Vowpal Wabbit": grid(
        f"{_PEERS}:VowpalWabbit",
        ("gamma=10", "gamma=100", "gamma=1000", "gamma=10000"),
        ("rate=0.05", "rate=0.5", "rate=5", "rate=20"),
        _SCALINGS,
    ),
    "MABWiser's LinUCB": grid(f"{_PEERS}:Mabwiser", _ALPHAS, _SCALINGS),
    "`linucb`": grid("linucb", (*_ALPHAS, "alpha=10"), _RIDGES, _SCALINGS),
    "`lin-thompson`": grid("lin-thompson", ("alpha=0.03", *_ALPHAS), _RIDGES, _SCALINGS),
}
Study = Callable[..., Comparison | VisitorBacktest]


def tuned(study: Study, grids: Mapping[str, list[str]], episodes: int) -> dict[str, str]:
    """The best setting of each grid."""
    best = {}
    for name, settings in grids.items():
        best[name] = study(settings, episodes=episodes, seed=1).ranking[0]
        print(f"{name}: {best[name]}", file=sys.stderr, flush=True)
    return best


def print_standings(study: Study, agents: Mapping[str, object], episodes: int) -> None:
    """Each agent's regret, and its paired change from the first agent's."""
    result = study(agents, episodes=episodes, seed=SEED)
    assert not result.failures, result.failures
    regrets = {name: outcome.regret for name, outcome in result.outcomes.items()}
    first = next(iter(agents))
    rows = [
        [name, mean(regret), "" if name == first else change(regret, regrets[first])]
        for name, regret in regrets.items()
        if name != "golden"
    ]
    print(formatting.table(["", "regret", f"against {first}"], rows, "pipe"), flush=True)


class SimpleIndex(BeliefAgent):
    """The mean plus 1.5 standard deviations × √(the share of steps left)."""

    def evaluate(self, available: Bools) -> Floats:
        share_left = self.steps_left / self.problem.horizon
        return self.belief.mean + 1.5 * np.sqrt(self.belief.variance * share_left)


class BlindPlanner(Planner):
    """It ignores the features, and takes what they add to a payoff for noise."""

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        first = self.belief
        self.belief = Belief(PriorBatch(first.mean, first.covariance, first.noise_variance))
        self.belief.noise_variance += self.problem.context_variance * self.belief.variance.mean()

    def evaluate(self, available: Bools) -> Floats:
        return planner_scores(self.belief, self.steps_left, available, Constants())


def simulated() -> None:
    study = partial(compare, "visitors", jobs=-1)
    alphas = tuple(f"alpha={alpha}" for alpha in (0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.5))
    ridges = ("ridge=0.3", "ridge=1", "ridge=3", "ridge=10")
    grids = {f"`{name}`": grid(name, alphas, ridges) for name in ("linucb", "lin-thompson")}
    agents = {
        "`planner`": "planner",
        "the simple index": SimpleIndex,
        "`planner`, with no correlation": "planner,correlation=false",
        "`planner`, blind to the features": BlindPlanner,
        "`planner`, with neither": partial(BlindPlanner, correlation=False),
        **tuned(study, grids, episodes=200),
    }
    print_standings(study, agents, episodes=2000)


def real(folder: str, *names: str) -> None:
    for name in names or TABLES:
        print(name, flush=True)
        study = partial(backtest_visitors, real_table(folder, name), jobs=-1)
        agents = {"`matcher`": "matcher", **tuned(study, GRIDS, episodes=5)}
        print_standings(study, agents, episodes=40)


def long(folder: str) -> None:
    study = partial(backtest_visitors, real_table(folder, "shuttle"), horizon=10_000, jobs=-1)
    grids = {name: GRIDS[name] for name in ("Vowpal Wabbit", "`linucb`")}
    print_standings(study, {"`matcher`": "matcher", **tuned(study, grids, episodes=3)}, episodes=20)


def noise(folder: str) -> None:
    agents = {"no features": "matcher,features=false", "features that are noise": "matcher"}
    for name in TABLES:
        print(name, flush=True)
        table = with_noise_for_features(real_table(folder, name))
        print_standings(partial(backtest_visitors, table, jobs=-1), agents, episodes=40)
    print("visitors, with context_variance=0", flush=True)
    print_standings(partial(compare, "visitors", context_variance=0, jobs=-1), agents, episodes=600)


if __name__ == "__main__":
    parts: dict[str, Callable[..., None]] = {p.__name__: p for p in (simulated, real, long, noise)}
    parts[sys.argv[1]](*sys.argv[2:])
