"""How time and memory grow with ten times the ads, the horizon, the episodes or a file's rows.

python -m benchmarks.speed.growth

Memory is the peak of Python's and NumPy's allocations, in a run of its own. The last line is
the whole process of the default comparison on `warehouse`, with its report.
"""

import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from benchmarks.speed.reading import long_report
from corads_gym import Belief, Prior
from corads_gym.model.belief import condition
from corads_gym.reading import read_payoffs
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


def measure(work: Callable[[], object]) -> tuple[float, float]:
    """The seconds and the megabytes."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start, peak / 1e6


def warehouse(ads: int) -> None:
    compare("warehouse", num_ads=ads, episodes=1)


def reads(folder: Path, suffix: str, rows: int) -> Callable[[], object]:
    path, report = folder / f"{rows}.{suffix}", long_report(rows, 100, "h", 2)
    writers = {"csv": report.to_csv, "parquet": report.to_parquet, "xlsx": report.to_excel}
    cast(Any, writers[suffix])(path, index=False)
    return partial(read_payoffs, path)


def whole_warehouse() -> str:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-m", "corads_train", "compare", "--scenario", "warehouse", "--out", folder]
        start = time.perf_counter()
        subprocess.run([sys.executable, *flags], check=True, capture_output=True)
        seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit
    return f"corads compare --scenario warehouse: {seconds:.0f} s, {peak / 1e9:.2f} GB at most"


GROWTHS: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
    "2,000 belief updates, 100 to 1,000 ads": (updates(100), updates(1000)),
    "Nine agents on `warehouse`, 10,000 to 100,000 ads": (
        partial(warehouse, 10_000),
        partial(warehouse, 100_000),
    ),
    "`planner`, 20 to 200 ads": (comparison, partial(comparison, ads=200)),
    "`planner`, 120 to 1,200 steps": (comparison, partial(comparison, horizon=1200)),
    "`planner`, 2,000 to 20,000 episodes": (comparison, partial(comparison, episodes=20_000)),
}

if __name__ == "__main__":
    # First, as a child's peak memory starts from its parent's.
    whole = whole_warehouse()
    comparison()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for suffix, most in (("csv", 1_000_000), ("parquet", 1_000_000), ("xlsx", 100_000)):
            few, many = (reads(Path(folder), suffix, size) for size in (most // 10, most))
            GROWTHS[f"Reading {suffix}, {most // 10:,} to {most:,} rows"] = few, many
        for name, (small, large) in GROWTHS.items():
            small()
            (seconds, memory), (more_seconds, more_memory) = measure(small), measure(large)
            times = f"{seconds:.3g} to {more_seconds:.3g} s", f"× {more_seconds / seconds:.1f}"
            rows.append([name, *times, f"{memory:.1f} to {more_memory:.1f} MB"])
    print(formatting.table(["", "time", "growth", "memory"], rows, "github"), whole, sep="\n\n")
