"""What a user waits for: whole commands, and a live agent's first answer."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed.races import Row, race
from benchmarks.speed.workloads import Work
from corads_agents import LiveAgent
from corads_gym import PayoffTable
from corads_train import fetch

RECOMMEND = "recommend simulated-clicks.csv --per Impressions --like Product Format --traffic 50000"


def start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        fetch("example", folder)
        pandas = _process(folder, "-c", "import pandas")
        recommend = _process(folder, "-m", "corads_train", *RECOMMEND.split(), is_first=True)
        yield race("the README's recommend, first run / importing pandas", recommend, pandas, 5)
        first, later = (
            _process(folder, "-m", "corads_train", "compare", is_first=is_first)
            for is_first in (True, False)
        )
        yield race("corads compare, first run / later runs", first, later, 3)
        yield _live_agent(Path(folder) / "agent.json")


def _process(folder: str, *arguments: str, is_first: bool = False) -> Work:
    """A first run has nothing compiled."""

    def work() -> int:
        with tempfile.TemporaryDirectory() as empty:
            settings = os.environ | ({"NUMBA_CACHE_DIR": empty} if is_first else {})
            command = [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
        return 1

    return work


def _live_agent(path: Path) -> Row:
    rng = np.random.default_rng(0)
    shown = rng.poisson(5000, (365, 200))
    clicks = rng.binomial(shown, rng.lognormal(-4, 0.3, 200))
    LiveAgent(history=PayoffTable(clicks / shown, impressions=shown)).save(path)

    def load_and_assign() -> int:
        LiveAgent.load(path).assign("visitor")
        return 1

    def parse() -> int:
        json.loads(path.read_bytes())
        return 1

    return race("load and assign, 200 ads × 365 days / parsing its JSON", load_and_assign, parse)
