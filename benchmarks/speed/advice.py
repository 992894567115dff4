"""Advice against the second release, each in processes of its own. It needs git."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.evidence import large_report
from benchmarks.speed.races import Row, ratio
from benchmarks.speed.release import ROOT, checkouts

RELEASE, TURNS = "4ba2d7e", 5
EXAMPLE = "examples/simulated-clicks.csv --per Impressions --like Product Format --traffic 50000"
# Each side does its work twice, and prints the seconds of the second time.
TIMED = """
import sys, time, numpy as np
from corads_agents import LiveAgent, recommend
from corads_gym import PayoffTable
from corads_gym.reading import read_payoffs
path = sys.argv[1]
{setup}
for _ in range(2):
    start = time.perf_counter()
    {work}
print(time.perf_counter() - start)
"""
LARGE = TIMED.format(
    setup="",
    work="recommend(read_payoffs(path, per='impressions', like=['campaign', 'size', 'headline']))",
)
LIVE = TIMED.format(
    setup="""
rng = np.random.default_rng(0)
shown = rng.poisson(5000, (365, 200))
clicks = rng.binomial(shown, rng.lognormal(-4, 0.3, 200))
LiveAgent(history=PayoffTable(clicks / shown, impressions=shown)).save(path)
""",
    work="LiveAgent.load(path).assign('visitor')",
)


def advice() -> Iterator[Row]:
    with checkouts(RELEASE) as sides, tempfile.TemporaryDirectory() as folder:
        first, later = zip(
            *(zip(*map(_example, sides), strict=True) for _ in range(TURNS)), strict=True
        )
        yield ratio(f"the README's recommend, first run / {RELEASE}", [*map(list, first)])
        yield ratio(f"the same, later runs / {RELEASE}", [*map(list, later)])
        report = large_report(Path(folder) / "report.csv", 10_000)
        rates = [[_rate(LARGE, report, side) for side in sides] for _ in range(TURNS)]
        yield ratio(f"recommend, 10,000 ads × 90 days / {RELEASE}", rates)
        rates = [
            [
                _rate(LIVE, Path(folder) / f"{turn}-{place}.json", side)
                for place, side in enumerate(sides)
            ]
            for turn in range(TURNS)
        ]
        yield ratio(f"load and assign, 200 ads × 365 days / {RELEASE}", rates)


def _example(settings: dict[str, str]) -> list[float]:
    """The runs a second: with nothing compiled, and then again."""
    command, rates = [sys.executable, "-P", "-m", "corads_train", "recommend", *EXAMPLE.split()], []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            start, own = time.perf_counter(), settings | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(command, cwd=ROOT, env=own, check=True, capture_output=True)
            rates.append(1 / (time.perf_counter() - start))
    return rates


def _rate(script: str, path: Path, settings: dict[str, str]) -> float:
    return 1 / float(
        subprocess.check_output([sys.executable, "-P", "-c", script, path], env=settings)
    )
