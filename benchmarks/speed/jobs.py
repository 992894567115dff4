"""A comparison on two cores against one."""

import sys
import time
from collections.abc import Iterator
from subprocess import DEVNULL, Popen

import numpy as np

from benchmarks.speed.races import Row, ratio


def jobs() -> Iterator[Row]:
    def seconds(episodes: int, jobs: int = 1, copies: int = 1) -> float:
        flags = f"-m corads_train compare --episodes {episodes} --jobs {jobs}".split()
        start = time.perf_counter()
        runs = [
            Popen([sys.executable, *flags], stdout=DEVNULL, stderr=DEVNULL) for _ in range(copies)
        ]
        assert [run.wait() for run in runs] == [0] * copies
        return time.perf_counter() - start

    # The first run compiles; the next two tell the cost of an episode from that of starting.
    _, few, more = seconds(4000), seconds(4000), seconds(24_000)
    episodes = int(round(4000 + (60 - few) * 20_000 / (more - few), -3))
    rounds = [
        [seconds(episodes, jobs=2), seconds(episodes), seconds(episodes // 2, copies=2)]
        for _ in range(3)
    ]
    rates = episodes / np.array(rounds)
    yield ratio("episodes with --jobs 2 / --jobs 1", rates[:, :2].tolist())
    yield ratio("two halves as separate commands / --jobs 1", rates[:, :0:-1].tolist())
