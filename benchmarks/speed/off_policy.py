"""Writing a log against playing its episodes, and evaluating a long log against a short one."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.races import Row, race, ratio
from corads_gym import load_scenario
from corads_train import record
from corads_train.evaluation.loop import play, simulator
from corads_train.studies.comparison.blocks import cut_into_blocks

EPISODES, ROWS, FEWER_ROWS, FEATURES, ADS = 100_000, 1_000_000, 250_000, 20, 10


def _recorded(agent: str, path: Path) -> int:
    return record("people", agent, episodes=EPISODES, out=path, overwrite=True).episodes


def _played(agent: str) -> int:
    """The agent's own part of a comparison, with no oracle and no statistics."""
    scenario = load_scenario("people")
    for block in cut_into_blocks(scenario, EPISODES, seed=0):
        play(agent, partial(simulator, scenario, block.size), block.env_seed, block.agent_seed)
    return EPISODES


def recording() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for agent in ("thompson", "planner", "random"):
            ours = partial(_recorded, agent, Path(folder) / "log.parquet")
            name = f"record, episodes of {agent} / playing them"
            yield race(name, ours, partial(_played, agent), turns=5)


def _log(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    features, chances = rng.normal(size=(rows, FEATURES)), np.arange(1, ADS + 1)
    chances = chances / chances.sum()
    shown, slopes = rng.choice(ADS, rows, p=chances), rng.normal(0, 0.1, (ADS, FEATURES))
    payoffs = rng.normal((features * slopes[shown]).sum(axis=1))
    log = pd.DataFrame(features).add_prefix("x")
    return log.assign(ad=shown, payoff=payoffs, propensity=chances[shown])


def _evaluated(path: Path, rows: int) -> float:
    """The rows a second of the whole command. Its peak memory goes to standard error."""
    command = [sys.executable, "-m", "corads_train", "evaluate", str(path), "--context", "x*"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    assert not status
    print(f"{path.name}: {seconds:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB", file=sys.stderr)
    return rows / seconds


def evaluating() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("parquet", "csv"):
            paths = {rows: Path(folder) / f"{rows}.{kind}" for rows in (ROWS, FEWER_ROWS)}
            for rows, path in paths.items():
                getattr(_log(rows), f"to_{kind}")(path, index=False)
            rates = [[_evaluated(path, rows) for rows, path in paths.items()] for _ in range(3)]
            yield ratio(f"evaluate, rows of a {kind} file of a million / of a quarter", rates)
