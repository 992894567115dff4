"""Train on a pool of real series, and back-test on panels whose series it never saw.

python -m benchmarks.recorded_training POOL PANELS
"""

import argparse
import tempfile
from pathlib import Path

from corads_gym import PayoffTable
from corads_gym.reading import read_payoffs
from corads_train import backtest, train

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("pool", type=Path, help="a wide table of series")
parser.add_argument("panels", type=Path, help="holds a CSV file for each panel")
arguments = parser.parse_args()

files, pool = sorted(arguments.panels.glob("*.csv")), read_payoffs(arguments.pool).table
scored = {ad for file in files for ad in read_payoffs(file).table.ads}
# The pool adds a country to each keyword. A scored keyword is left out in every country.
keywords = [ad.rpartition(" (")[0] for ad in pool.ads]
kept = pool.payoffs[:, [keyword not in scored for keyword in keywords]]
print(f"{len(scored & set(keywords))} of the {len(scored)} scored keywords are in the pool.")
print(f"Training on {kept.shape[1]} of {len(pool.ads)} series.", flush=True)

with tempfile.TemporaryDirectory() as folder:
    run = train("ppo", payoffs=PayoffTable(kept), out=Path(folder) / "run", progress=True)
    print((run / "curve.csv").read_text())
    trained = {"trained": run, "before RL": run / "before-rl"}
    rivals = ("tracker", "adaptive", "adaptive,jump_hint=false", "ucb1")
    print(backtest(files, trained | {name: name for name in rivals}))
