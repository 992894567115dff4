"""Tune each baseline split on the earlier headline tests, and score its best on the later ones.

python -m benchmarks.tune_splits HEADLINES
"""

import sys
from itertools import product

import pandas as pd

from benchmarks.splitting import LIKE, SCORE_FROM
from corads_train import replay_tests

TUNE_FROM = "2014-06-01"
BETA_PRIORS = ((1, 1), (0.5, 33), (1.5, 100), (3, 200), (6, 400), (1.5, 200), (3, 100))
MATCHING = [
    f"floor={floor},warm_up={warm_up}"
    for floor, warm_up in product((0, 0.01), (0, 50, 100, 200, 400))
]
GRIDS = {
    "test-then-greedy": [f"test_share={share}" for share in (0.1, 0.2, 0.3, 0.4, 0.5)],
    "beta-thompson": [
        f"alpha={alpha},beta={beta},sharpness={sharpness}"
        for (alpha, beta), sharpness in product(BETA_PRIORS, (1, 10, 30, 100))
    ],
    "probability-matching": MATCHING,
    "probability-matching,repaired=false": MATCHING,
}


def best_setting(earlier: pd.DataFrame, agent: str) -> str:
    """The baselines use no prior, so no attributes are needed."""
    settings = [f"{agent},{options}" for options in GRIDS[agent]]
    result = replay_tests(
        earlier, settings, test_column="test", score_from=TUNE_FROM, seed=1, progress=True
    )
    for name in result.ranking:
        print(f"{result.lift(name):6.2f}  {name}", flush=True)
    return result.ranking[0]


if __name__ == "__main__":
    tests = pd.read_csv(sys.argv[1])
    tuned = [best_setting(tests[tests["date"] < SCORE_FROM], agent) for agent in GRIDS]
    agents = ["splitter", *tuned, *GRIDS, "even"]
    print(replay_tests(sys.argv[1], agents, test_column="test", score_from=SCORE_FROM, like=LIKE))
