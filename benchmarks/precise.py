"""How much sooner `precise` reaches the same interval on the gap between `planner` and `kg`.

python -m benchmarks.precise
"""

import time

from benchmarks.paired import SEED
from corads_train import compare
from corads_train.results import formatting


def cost(scenario: str, episodes: int, precise: bool) -> tuple[float, float]:
    """The seconds, and the standard deviation of an episode's gap."""
    compare(scenario, ["planner", "kg"], episodes=2000, horizon=120, precise=precise)
    start = time.perf_counter()
    found = compare(scenario, ["planner", "kg"], episodes=episodes, seed=SEED, precise=precise)
    gaps = found.outcomes["planner"].regret - found.outcomes["kg"].regret
    return time.perf_counter() - start, float(gaps.std())


if __name__ == "__main__":
    rows = []
    for scenario, episodes in (("people", 20_000), ("clusters", 4000)):
        (fast, wide), (slow, narrow) = (cost(scenario, episodes, flag) for flag in (False, True))
        ratios = slow / fast, (wide / narrow) ** 2 * fast / slow
        rows.append(
            [f"`{scenario}`", f"{wide:.1f}", f"{narrow:.1f}", *(f"{r:.1f}×" for r in ratios)]
        )
    titles = ["Spread of an episode's gap", "With `--precise`", "Time per episode", "Sooner by"]
    print(formatting.table(["", *titles], rows, "pipe"))
