"""How often a comparison of 12 agents finds a gap, when none is there and when one is.

python -m benchmarks.significance
"""

import numpy as np

from benchmarks.paired import SEED
from corads_train.results import formatting
from corads_train.results.significance import LEVEL, gaps_to_best

TRIALS = 2000
# Each agent's mean loss, in standard errors of a gap, and those whose gap counts as a finding.
CASES = {
    "12 equal agents: any gap": ([0] * 12, range(12)),
    "2 equal, 10 far behind: a gap between the 2": ([0, 0] + [20] * 10, range(2)),
    "1 behind 11 equals by 4 errors: its gap": ([4] + [0] * 11, range(1)),
    "1 behind the best by 3 errors, 10 far behind: its gap": ([3, 0] + [20] * 10, range(1)),
}


def rate(means: list[int], watched: range, samples: int) -> str:
    rng, found = np.random.default_rng(SEED), 0
    for _ in range(TRIALS):
        losses = rng.normal(np.array(means)[:, None] * np.sqrt(2 / samples), size=(12, samples))
        gaps = gaps_to_best({str(agent): row for agent, row in enumerate(losses)})
        found += any(
            (gap.p_value or 0) < LEVEL for name, gap in gaps.items() if int(name) in watched
        )
    share = found / TRIALS
    return f"{100 * share:.1f}% ± {196 * np.sqrt(share * (1 - share) / TRIALS):.1f}"


if __name__ == "__main__":
    rows = [[name, rate(*case, 20), rate(*case, 1000)] for name, case in CASES.items()]
    print(formatting.table(["", "20 files", "1,000 episodes"], rows))
