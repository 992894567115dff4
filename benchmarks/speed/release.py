"""This checkout against the first release, each in processes of its own. It needs git."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

from benchmarks.speed import workloads
from benchmarks.speed.races import Row, ratio

RELEASE = "0a93714"
ROOT = Path(__file__).parent.parent.parent


@contextmanager
def checkouts(commit: str) -> Iterator[list[dict[str, str]]]:
    """The environment of a process that runs this checkout, and of one that runs `commit`."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield [_settings(tree) for tree in (ROOT, Path(folder))]


def release() -> Iterator[Row]:
    with checkouts(RELEASE) as sides, ExitStack() as stack:
        command = [sys.executable, "-P", workloads.__file__]
        players = [
            stack.enter_context(Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=side))
            for side in sides
        ]
        for name in workloads.SHARED:
            rates = [[_rate(player, name) for player in players] for _ in range(16)]
            yield ratio(f"{name} / {RELEASE}", rates[1:])
        rates = [[1 / _first_run(side) for side in sides] for _ in range(3)]
        yield ratio(f"the first corads compare / {RELEASE}", rates)


def _settings(tree: Path) -> dict[str, str]:
    paths = os.pathsep.join(str(tree / part) for part in ("", "agents", "train"))
    return os.environ | {"PYTHONPATH": paths}


def _rate(player: "Popen[str]", name: str) -> float:
    assert player.stdin
    assert player.stdout
    print(name, file=player.stdin, flush=True)
    return float(player.stdout.readline())


def _first_run(settings: dict[str, str]) -> float:
    """The seconds of the default comparison, with nothing compiled."""
    command = [sys.executable, "-P", "-m", "corads_train", "compare"]
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        fresh = settings | {"NUMBA_CACHE_DIR": cache}
        subprocess.run(command, env=fresh, check=True, capture_output=True)
        return time.perf_counter() - start
