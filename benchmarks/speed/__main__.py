"""The speed table of docs/results/speed.md: each figure is a ratio within this one run.

pip install ".[benchmarks]"
python -m benchmarks.speed [PART ...]

The parts are environments, many_ads, start_up, reading, logs, peers, visitors, recording,
evaluating, decisions and jobs. Without the optional peers, their rows are left out.
"""

import sys

from threadpoolctl import threadpool_limits

from benchmarks.speed.decisions import decisions
from benchmarks.speed.environments import environments
from benchmarks.speed.jobs import jobs
from benchmarks.speed.logs import logs
from benchmarks.speed.many_ads import many_ads
from benchmarks.speed.off_policy import evaluating, recording
from benchmarks.speed.peers import peers
from benchmarks.speed.reading import reading
from benchmarks.speed.start_up import start_up
from benchmarks.speed.visitors import visitors
from corads_train.results import formatting

PARTS = (
    environments,
    many_ads,
    start_up,
    reading,
    logs,
    peers,
    visitors,
    recording,
    evaluating,
    decisions,
    jobs,
)

if __name__ == "__main__":
    parts = {part.__name__: part for part in PARTS}
    with threadpool_limits(1):
        rows = [row for name in sys.argv[1:] or parts for row in parts[name]()]
    headers = ["ours / theirs", "ours, per second", "theirs", "ratio (quartiles)"]
    print(formatting.table(headers, rows, "github"))
