"""Every algorithm from scratch, `learned` and `gru-people`, for docs/results/training.md.

python -m benchmarks.training [scratch] [untrained] [learned] [gru]
"""

import sys

from stable_baselines3 import PPO

from benchmarks.paired import SEED, change, mean
from benchmarks.runs import before_rl, from_recipe, trained
from corads_train import CorrelatedAdsVecEnv, SharedPolicy, compare, sb3_agent
from corads_train.results import formatting
from corads_train.training.storage.run_folder import summary

# The defaults were tuned on seed 0.
FROM_SCRATCH = (
    ("ppo", "shared", 1),
    ("ppo", "shared", 2),
    ("ppo", "shared", 3),
    ("ppo", "stock", 1),
    ("a2c", "shared", 1),
    ("a2c", "stock", 1),
    ("dqn", "shared", 1),
    ("dqn", "stock", 1),
    ("recurrent-ppo", "lstm", 1),
)
EPISODES = {
    "people": 200_000,
    "clusters": 120_000,
    "pair": 200_000,
    "trio": 100_000,
    "catalogue": 2000,
}
RIVALS = ("kg", "vi-cor", "planner")


def scratch() -> None:
    runs = {
        (kind, network, seed): trained(f"{kind}-{network}-{seed}", kind, network=network, seed=seed)
        for kind, network, seed in FROM_SCRATCH
    }
    references = (*RIVALS, "ucb1-normal-cor")
    agents = [*map(str, runs.values()), *references]
    outcomes = compare("people", agents, episodes=40_000, seed=SEED, progress=True).outcomes
    kg, rows = outcomes["kg"].regret, []
    for (algorithm, network, seed), run in runs.items():
        facts, ours = summary(run), outcomes[str(run)].regret
        effort = f"{facts['steps'] / 1e6:.0f}M", f"{facts['seconds']:.0f} s"
        share = f"{facts['env_seconds'] / facts['seconds']:.0%}"
        rows.append([algorithm, network, str(seed), *effort, share, mean(ours), change(ours, kg)])
    for name in references:
        theirs = outcomes[name].regret
        rows.append([name, *[""] * 5, mean(theirs), "" if name == "kg" else change(theirs, kg)])
    headers = ["", "network", "seed", "steps", "time", "in the env", "regret", "against kg"]
    print(formatting.table(headers, rows, "github"), end="\n\n", flush=True)


def untrained() -> None:
    """What the features give a shared network whose weights are left as they were drawn."""
    env = CorrelatedAdsVecEnv(observation="features")
    models = {
        f"seed {seed}": PPO(SharedPolicy, env, seed=seed, device="cpu") for seed in range(1, 9)
    }
    agents = {name: sb3_agent(model, deterministic=True) for name, model in models.items()}
    outcomes = compare("people", agents, seed=SEED).outcomes
    print("Untrained:", ", ".join(mean(outcomes[name].regret) for name in agents), end="\n\n")


def learned() -> None:
    before = before_rl("learned")
    rows = []
    for scenario, episodes in EPISODES.items():
        agents = ["learned", str(before), *RIVALS]
        result = compare(scenario, agents, episodes=episodes, seed=SEED, jobs=-1, progress=True)
        ours, pupil, *rivals = (result.outcomes[agent].regret for agent in agents)
        changes = [change(ours, theirs) for theirs in (pupil, *rivals)]
        rows.append([scenario, f"{episodes:,}", mean(pupil), mean(ours), *changes])
    against = [f"against {name}" for name in ("before RL", *RIVALS)]
    print(formatting.table(["", "episodes", "before RL", "learned", *against], rows, "github"))


def gru() -> None:
    rivals = {"its recipe": from_recipe("gru-people"), "planner": "planner", "vi-cor": "vi-cor"}
    agents = {"gru-people": "gru-people", **rivals}
    outcomes = compare("people", agents, episodes=100_000, seed=SEED, progress=True).outcomes
    ours = outcomes["gru-people"].regret
    rows = [
        [name, mean(outcomes[name].regret), change(ours, outcomes[name].regret)] for name in agents
    ]
    print(formatting.table(["", "regret", "gru-people against it"], rows, "github"))


if __name__ == "__main__":
    parts = {"scratch": scratch, "untrained": untrained, "learned": learned, "gru": gru}
    for part in sys.argv[1:] or parts:
        parts[part]()
