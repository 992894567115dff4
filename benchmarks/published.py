"""Published figures beside ours: the table in docs/results/simulations.md.

python -m benchmarks.published
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.paired import SEED
from corads_agents.policies.gittins_index import gittins_bonus
from corads_train import compare
from corads_train.results import formatting
from corads_train.results.significance import estimate

EPISODES = {"independent": 4000, "linear": 1000}
TUNING_SEED = 1000
# Russo and Van Roy, "Learning to Optimize via Information-Directed Sampling" (July 2014 version):
# the mean regret and its standard error, and the knowledge gradient's regret by horizon.
INDEPENDENT = {"thompson": "66.84 ± 0.97", "bayes-ucb": "62.27 ± 0.97", "ids": "53.66 ± 1.66"}
INDEPENDENT_TUNED = "52.71 ± 1.59"
KG_BY_HORIZON = {10: "9.08", 25: "15.26", 50: "19.94", 100: "25.52"}
# Russo and Van Roy, "Learning to Optimize via Posterior Sampling" (2014).
LINEAR, LINEAR_TUNED = {"thompson": "97.5"}, "68.9"
# Lattimore's table in tor/libbandit: the index less the mean, by steps left and variance.
VARIANCES = (1, 0.5, 0.1)
GITTINS = {2: (0.1952, 0.1127, 0.0263), 10: (0.7353, 0.4544, 0.1231), 100: (1.5726, 1.0376, 0.348)}


def tuned(scenario: str, option: str, values: tuple[float, ...]) -> str:
    """The best setting of gp-ucb, on other episodes than those reported."""
    settings = [f"gp-ucb,{option}={value}" for value in values]
    episodes = EPISODES[scenario] // 2
    return compare(scenario, settings, episodes=episodes, seed=TUNING_SEED).ranking[0]


def regrets(
    scenario: str, published: dict[str, str], episodes: int, horizon: int | None = None
) -> Iterator[list[str]]:
    result = compare(scenario, list(published), episodes=episodes, seed=SEED, horizon=horizon)
    for agent, theirs in published.items():
        ours = estimate(result.outcomes[agent].regret)
        where = f"`{scenario}`" + (f", T = {horizon}" if horizon else "")
        yield [f"`{agent}` on {where}", theirs, f"{ours.mean:.2f} ± {ours.error:.2f}"]


def rows() -> Iterator[list[str]]:
    best = tuned("independent", "growth", (0.5, 0.7, 0.9, 1.1, 1.4))
    agents = INDEPENDENT | {best: INDEPENDENT_TUNED}
    yield from regrets("independent", agents, EPISODES["independent"])
    for horizon, regret in KG_BY_HORIZON.items():
        yield from regrets("independent", {"kg": regret}, 20_000, horizon)
    best = tuned("linear", "beta", (2, 4, 6, 8, 12))
    yield from regrets("linear", LINEAR | {best: LINEAR_TUNED}, EPISODES["linear"])
    for steps_left, theirs in GITTINS.items():
        ours = gittins_bonus(np.array([VARIANCES], dtype=np.float64), steps_left)[0]
        cells = (", ".join(f"{bonus:.4f}" for bonus in side) for side in (theirs, ours))
        yield [f"Gittins bonus, {steps_left} steps left", *cells]


if __name__ == "__main__":
    print(formatting.table(["", "published", "ours"], list(rows()), "github"))
