"""What each part of `splitter` adds: on `clicks`, and on a file of randomised tests.

python -m benchmarks.splitting [HEADLINES]
"""

import sys

import numpy as np

from benchmarks.paired import SEED, change, mean
from corads_train import Replay, compare, replay_tests
from corads_train.results import formatting
from corads_train.results.significance import estimate
from corads_train.studies.experiments.lift import widest

SCORE_FROM = "2014-10-13"
"""The headline tests from this date on are for reported figures. Tune only on earlier ones."""
LIKE = ["headline", "image"]
PARTS = {
    "pooling: the prior, from earlier tests": "splitter,pooling=false",
    "correlation between the ads": "splitter,correlation=false",
    "the horizon": "splitter,fading=false",
    "exploring at all": "splitter,exploration=0",
}


def simulated() -> list[str]:
    agents = ["splitter", "probability-matching", *PARTS.values()]
    found = compare("clicks", agents, episodes=8000, seed=SEED, progress=True).outcomes
    ours, theirs = (found[name].regret for name in agents[:2])
    print(f"splitter: {mean(ours)}, or {change(ours, theirs)} against {mean(theirs)}\n")
    return [change(found[name].regret, ours) for name in PARTS.values()]


def on_experiments(path: str) -> list[str]:
    def play(agents: list[str], like: list[str]) -> Replay:
        return replay_tests(path, agents, test_column="test", score_from=SCORE_FROM, like=like)

    full, plain = (
        play(["splitter", *PARTS.values()], LIKE),
        play(["splitter"], []),
    )
    ours = full._lift_terms("splitter")
    lesser = [*(full._lift_terms(name) for name in PARTS.values()), plain._lift_terms("splitter")]
    changes = (widest(map(estimate, map(np.subtract, terms, ours))) for terms in lesser)
    return [formatting.with_margin(each, 2) for each in changes]


if __name__ == "__main__":
    columns = {"Without": [*PARTS, "likeness: `--like`"], "Regret on `clicks`": [*simulated(), ""]}
    if sys.argv[1:]:
        columns["Points of lift on the headlines"] = on_experiments(sys.argv[1])
    print(formatting.table(list(columns), zip(*columns.values(), strict=True)))
