"""Train on a pool of real keyword series, and back-test on panels whose keywords it never saw.

python -m benchmarks.recorded_training
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.paired import mean
from corads_gym import PayoffTable
from corads_train import backtest, fetch, train
from corads_train.public_data import keywords
from corads_train.public_data.downloads import download

RIVALS = ("tracker", "adaptive", "adaptive,jump_hint=false", "ucb1")


def pool() -> PayoffTable:
    """The series that pay on half of the days or more. A panel's keyword is in no market's."""
    scored = {keyword for panel in keywords.PANELS.values() for keyword in panel}
    markets = keywords.daily_costs(download(keywords.SOURCE, progress=True)).values()
    series = pd.concat([costs.drop(columns=[*scored]) for costs in markets], axis=1, join="inner")
    return PayoffTable(series.loc[:, (series > 0).mean().to_numpy() >= 0.5].to_numpy())


def main() -> None:
    payoffs = pool()
    print(f"Training on {len(payoffs.ads)} series.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        panels = fetch("keywords", Path(folder) / "keywords").files
        run = train("ppo", payoffs=payoffs, out=Path(folder) / "run", progress=True)
        print((run / "curve.csv").read_text())
        trained = {"trained": run, "before RL": run / "before-rl"}
        result = backtest(panels, trained | {name: name for name in RIVALS})
    scores = result.datasets.values()
    gains = [panel.percent("trained") - panel.percent("before RL") for panel in scores]
    print(f"{result}\n\nRL added {mean(np.array(gains))} points.")


if __name__ == "__main__":
    main()
