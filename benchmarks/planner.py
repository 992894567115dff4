"""`planner` against the optimum or `kg`, on the same episodes: docs/results/simulations.md.

python -m benchmarks.planner [SCENARIO …]
"""

import sys

from benchmarks.paired import SEED, change, mean
from corads_train import compare
from corads_train.results import formatting

RIVALS = {
    "pair": ("optimal", 1_600_000),
    "trio": ("optimal", 400_000),
    "people": ("kg", 400_000),
    "clusters": ("kg", 120_000),
    "catalogue": ("kg", 10_000),
    "random": ("kg", 60_000),
    "independent": ("kg", 20_000),
    "linear": ("kg", 6000),
}

rows = []
for scenario in sys.argv[1:] or RIVALS:
    rival, episodes = RIVALS[scenario]
    result = compare(scenario, ["planner", rival], episodes=episodes, seed=SEED, jobs=-1)
    ours, theirs = result.outcomes["planner"].regret, result.outcomes[rival].regret
    cells = [f"{episodes:,}", mean(ours), f"`{rival}`", mean(theirs), change(ours, theirs)]
    rows.append([f"`{scenario}`", *cells])
headers = ["scenario", "episodes", "`planner`", "against", "its regret", "change"]
print(formatting.table(headers, rows, "github"))
