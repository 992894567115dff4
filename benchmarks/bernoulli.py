"""The Bernoulli bandits of the meta-RL papers, for docs/results/bernoulli.md.

python -m benchmarks.bernoulli
"""

from benchmarks.paired import SEED, mean
from benchmarks.runs import before_rl, from_recipe
from corads_train import compare
from corads_train.evaluation.loop import AgentSpec
from corads_train.results import formatting
from corads_train.results.significance import estimate

EPISODES = {10: 200_000, 100: 10_000, 500: 2000}
AD_COUNTS = (5, 10, 50)
TRAINED_HORIZON = 100


def main() -> None:
    policies = {"trained": from_recipe("ppo-bernoulli"), "before RL": before_rl("ppo-bernoulli")}
    rows = []
    for horizon, episodes in EPISODES.items():
        agents: dict[str, AgentSpec] = {name: name for name in ("beta-gittins", "planner")}
        agents |= policies if horizon == TRAINED_HORIZON else {}
        for num_ads in AD_COUNTS:
            outcomes = compare(
                "bernoulli", agents, episodes=episodes, seed=SEED, horizon=horizon, num_ads=num_ads
            ).outcomes
            # The best of K uniform rates averages K / (K + 1), so only the regret is noisy.
            best = horizon * num_ads / (num_ads + 1)
            totals = {name: best - outcomes[name].regret for name in agents}
            cells = [
                formatting.with_margin(estimate(t), 3 if horizon < 100 else 2)
                for t in totals.values()
            ]
            if horizon == TRAINED_HORIZON:
                cells.append(mean(totals["trained"] - totals["before RL"]))
            rows.append([f"{horizon}, {num_ads}", *cells])
    headers = ["T, K", "beta-gittins", "planner", *policies, "RL added"]
    print(formatting.table(headers, [row + [""] * (len(headers) - len(row)) for row in rows]))


if __name__ == "__main__":
    main()
