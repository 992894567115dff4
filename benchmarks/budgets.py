"""The agents that price budgets, for docs/results/budgets.md.

python -m benchmarks.budgets
"""

from typing import Any

from benchmarks.leaderboard import policy_for
from benchmarks.paired import SEED, change, mean
from benchmarks.runs import before_rl
from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_train import compare
from corads_train.results import formatting

EPISODES, OTHER_EPISODES = 10_000, 1000
OTHER_MARKETS: dict[str, dict[str, Any]] = {
    "48 showings each, which just fill the horizon": {"budgets": 48},
    "120 showings each": {"budgets": 120},
    "Budgets of 20, 40, 60, 80 and 100": {"budgets": [20, 40, 60, 80, 100]},
    "Page correlation 0.4": {"page_correlation": 0.4},
}


def over_golden(agents: Any, episodes: int, **overrides: Any) -> dict[str, Floats]:
    """Each agent's regret less the oracle's, and the oracle's own."""
    result = compare("budgets", agents, episodes=episodes, seed=SEED, jobs=-1, **overrides)
    golden = result.outcomes[GOLDEN].regret
    return {name: each.regret - golden for name, each in result.outcomes.items()} | {GOLDEN: golden}


def main() -> None:
    agents = {name: name for name in ("ppo-budgets", "pacer", "planner", "vi-cor")}
    runs = {"before RL": before_rl("ppo-budgets"), "from scratch": policy_for("budgets")}
    gaps = over_golden(agents | runs, EPISODES)
    print(f"golden has a regret of {mean(gaps.pop(GOLDEN))}.")
    rows = [
        [name, mean(gap), change(gap, gaps["pacer"]), change(gap, gaps["before RL"])]
        for name, gap in gaps.items()
    ]
    print(formatting.table(["", "over golden", "against pacer", "against before RL"], rows))

    names, rows = ("ppo-budgets", "pacer", "planner"), []
    for title, overrides in OTHER_MARKETS.items():
        gaps = over_golden(names, OTHER_EPISODES, **overrides)
        rows.append([title, *(mean(gaps[name]) for name in names)])
    print(formatting.table(["", *names], rows))


if __name__ == "__main__":
    main()
