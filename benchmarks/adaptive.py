"""`adaptive` and `learned-adaptive` against their rivals, and the time of a decision.

python -m benchmarks.adaptive [RUN]

RUN is the folder that `train/learned-adaptive.toml` made, for the policy before RL.
"""

import sys
from pathlib import Path
from typing import Any

from benchmarks.paired import SEED, change, mean
from corads_train import compare
from corads_train.results import formatting

AGENTS = ["adaptive", "learned-adaptive"]
CASES: dict[str, tuple[str, int, dict[str, Any]]] = {
    "`misled`": ("misled", 24_000, {}),
    "`people`": ("people", 2000, {"precise": True}),
    "`clusters`": ("clusters", 1000, {"precise": True}),
    "`random`": ("random", 2000, {"precise": True}),
    "`people`, with a noise variance of 0.25 to 16 by ad": (
        "people",
        4000,
        {"truth": {"noise_variance": [16, 0.25, 4, 1, 9]}},
    ),
    "`people`, with all means 30 lower": ("people", 4000, {"truth": {"mean": -25}}),
    "`people`, with means uniform on [3, 7] and drift 0.1": (
        "people",
        4000,
        {"truth": {"uniform": [3, 7], "drift": 0.1}},
    ),
    "`people`, with Poisson payoffs": (
        "people",
        4000,
        {"truth": {"noise": lambda rng, means: rng.poisson(means.clip(0))}},
    ),
    "`bernoulli`": ("bernoulli", 400, {}),
}


def row(title: str, scenario: str, episodes: int, settings: dict[str, Any]) -> list[str]:
    earlier = [str(Path(run) / "before-rl") for run in sys.argv[1:] if scenario == "misled"]
    agents = ["planner", *AGENTS, *earlier]
    found = compare(scenario, agents, episodes=episodes, seed=SEED, **settings).outcomes
    planner, adaptive, learned, *before = (found[agent].regret for agent in agents)
    for regret in before:
        print(f"Before RL: {mean(regret)}. RL changes that by {change(learned, regret)}.")
    if scenario in ("people", "clusters") and "truth" not in settings:
        ours, theirs = (found[name].seconds_per_decision for name in ("adaptive", "planner"))
        print(f"On {scenario}, adaptive takes {ours / theirs:.0f} times planner's time.")
    cells = (mean(regret) for regret in (planner, adaptive, learned))
    return [title, f"{episodes:,}", *cells, change(learned, adaptive)]


if __name__ == "__main__":
    titles = ["", "Episodes", "`planner`", "`adaptive`", "`learned-adaptive`", "Against `adaptive`"]
    print(formatting.table(titles, [row(title, *case) for title, case in CASES.items()], "pipe"))
