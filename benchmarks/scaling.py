"""How a comparison's time and memory grow with ten times the ads, the horizon or the episodes.

python -m benchmarks.scaling

Memory is the peak of Python's and NumPy's allocations, in a run of its own.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from corads_gym import Belief, Prior
from corads_gym.model.belief import condition
from corads_train import compare
from corads_train.results import formatting


def comparison(ads: int = 20, horizon: int = 120, episodes: int = 2000) -> None:
    compare("people", ["planner"], episodes=episodes, horizon=horizon, covariance=0.5 + np.eye(ads))


def updates(ads: int) -> Callable[[], None]:
    prior = Prior(0, 0.5 + np.eye(ads), 1)
    shown, payoff = np.arange(2000)[:, None] % ads, np.zeros(1)

    def work() -> None:
        belief = Belief(prior)
        for ad in shown:
            condition(belief, ad, payoff)

    return work


def measure(work: Callable[[], None]) -> tuple[float, float]:
    """The seconds and the megabytes."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start, peak / 1e6


GROWTHS: dict[str, tuple[Callable[[], None], Callable[[], None]]] = {
    "2,000 belief updates, 50 to 500 ads": (updates(50), updates(500)),
    "`planner`, 20 to 200 ads": (comparison, partial(comparison, ads=200)),
    "`planner`, 120 to 1,200 steps": (comparison, partial(comparison, horizon=1200)),
    "`planner`, 2,000 to 20,000 episodes": (comparison, partial(comparison, episodes=20_000)),
}

if __name__ == "__main__":
    comparison()
    rows = []
    for name, (small, large) in GROWTHS.items():
        (seconds, memory), (more_seconds, more_memory) = measure(small), measure(large)
        growth = f"× {more_seconds / seconds:.1f}"
        rows.append([name, growth, f"{memory:.2f} to {more_memory:.2f} MB"])
    print(formatting.table(["", "time", "memory"], rows, "github"))
