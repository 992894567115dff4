"""What each part of the model is worth, and the scenarios that the suite lacks.

python -m benchmarks.scenarios

It prints the tables of docs/results/scenarios.md.
"""

from benchmarks.paired import SEED, change, mean
from corads_gym import load_scenario
from corads_gym.arrays import Floats
from corads_train import compare
from corads_train.results import formatting
from corads_train.studies.comparison.precise import why_invalid
from corads_train.studies.comparison.run import LARGE_AGENTS

EPISODES = {
    "toy": 40_000,
    "pair": 8000,
    "trio": 12_000,
    "people": 6000,
    "people-long": 400,
    "clusters": 2000,
    "catalogue": 100,
    "independent": 400,
    "linear": 40,
    "random": 3000,
    "warehouse": 60,
    "drift": 1000,
    "burst": 4000,
    "arrivals": 400,
    "delayed": 2000,
    "slots": 400,
    "pages": 200,
    "visitors": 400,
}
AGENTS = ("planner", "vi-cor", "thompson")
# Beside the correlation, a scenario's own part of the model.
OMISSIONS = {"drift": "drift=0", "delayed": "count_pending=false", "pages": "share_pages=false"}
SPLIT_EPISODES = 2000


def omissions(scenario: str) -> list[str]:
    return ["correlation=false", *filter(None, [OMISSIONS.get(scenario)])]


def play(name: str) -> dict[str, Floats]:
    scenario = load_scenario(name)
    agents = list(LARGE_AGENTS if scenario.problem().is_large else (*AGENTS, "gittins"))
    agents += [f"{a},{option}" for a in AGENTS if a in agents for option in omissions(name)]
    precise = why_invalid(scenario) is None
    result = compare(name, agents, episodes=EPISODES[name], seed=SEED, jobs=-1, precise=precise)
    return {agent: outcome.regret for agent, outcome in result.outcomes.items()}


def ranking(regrets: dict[str, Floats]) -> str:
    names = sorted(regrets, key=lambda name: regrets[name].mean())
    rows = [[name, mean(regrets[name])] for name in names if "," not in name and name != "golden"]
    return formatting.table(["agent", "regret"], rows)


def main() -> None:
    played = {name: play(name) for name in EPISODES}
    rows = [
        [name, f"{EPISODES[name]:,}"]
        + [mean(regrets[agent]) if agent in regrets else "–" for agent in AGENTS]
        + [change(regrets["planner"], regrets["gittins"])]
        for name, regrets in played.items()
    ]
    print(formatting.table(["scenario", "episodes", *AGENTS, "planner against gittins"], rows))
    rows = [
        [name, option]
        + [change(regrets[f"{a},{option}"], regrets[a]) if a in regrets else "–" for a in AGENTS]
        for name, regrets in played.items()
        for option in omissions(name)
    ]
    print(formatting.table(["scenario", "option", *AGENTS], rows))
    print(ranking(played["warehouse"]))
    splits = compare("clicks", episodes=SPLIT_EPISODES, seed=SEED, jobs=-1).outcomes
    print(ranking({name: outcome.regret for name, outcome in splits.items()}))


if __name__ == "__main__":
    main()
