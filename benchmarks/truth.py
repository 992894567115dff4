"""What a wrong prior costs: on `people`, and on a file whose rows are real true means.

python -m benchmarks.truth [JOKES]
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.paired import SEED, mean
from corads_train import compare
from corads_train.results import formatting

AGENTS = ["adaptive", "planner", "vi-cor", "kg", "ucb1"]
TRUTHS: dict[str, dict[str, Any]] = {
    "none": {},
    "`mean` = 8": {"mean": 8},
    "`covariance` = I": {"covariance": np.eye(5)},
    "`covariance` × 9": {"covariance": 9},
    "`noise_variance` = 9": {"noise_variance": 9},
    "`drift` = 0.02": {"drift": 0.02},
    "Student noise, 2.1 degrees": {"noise": "student", "degrees": 2.1},
}


def row(agents: list[str], episodes: int, **settings: Any) -> list[str]:
    found = compare("people", agents, episodes=episodes, seed=SEED, **settings).outcomes
    return [mean(found[agent].regret) for agent in agents]


def jokes(path: str) -> dict[str, Any]:
    first, second = np.array_split(pd.read_csv(path).to_numpy(), 2)
    sample = np.cov(first.T)
    return {
        "mean": first.mean(axis=0),
        "covariance": 0.8 * sample + 0.2 * np.diag(sample.diagonal()),
        "noise_variance": 25,
        "truth": {"means": second},
    }


if __name__ == "__main__":
    rows = [[name, *row(AGENTS, 8000, truth=truth)] for name, truth in TRUTHS.items()]
    for path in sys.argv[1:]:
        blind = [agent + ",correlation=false" * (agent != "ucb1") for agent in AGENTS]
        rows.append(["The jokes", *row(AGENTS, 1000, **jokes(path))])
        rows.append(["The same, with `correlation=false`", *row(blind, 1000, **jokes(path))])
    print(formatting.table(["Truth", *(f"`{agent}`" for agent in AGENTS)], rows, "pipe"))
