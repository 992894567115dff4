"""Every agent on every scenario. It writes docs/results/leaderboard.md.

python -m benchmarks.leaderboard
"""

from pathlib import Path

from benchmarks.paired import SEED, change, mean
from corads_agents import agent_names, make_agent
from corads_agents.advice.live.contextual import CONTEXTUAL_AGENTS
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.registry import GOLDEN
from corads_gym import load_scenario, scenario_names
from corads_gym.files import write_atomically
from corads_train import Comparison, compare
from corads_train.results import formatting
from corads_train.results.significance import LEVEL, gaps_to_best
from corads_train.studies.comparison.precise import why_invalid

PAGE = Path(__file__).parent.parent / "docs" / "results" / "leaderboard.md"
GROUPS = {
    "Few ads": {"toy": 40_000, "pair": 8000, "trio": 12_000, "people": 6000, "people-long": 400},
    "Tens to hundreds of ads": {
        "clusters": 2000,
        "catalogue": 100,
        "independent": 400,
        "linear": 40,
        "random": 3000,
    },
    "100,000 ads": {"warehouse": 60},
    "Beyond the paper's model": {
        "drift": 1000,
        "burst": 4000,
        "arrivals": 400,
        "delayed": 2000,
        "slots": 400,
        "pages": 200,
    },
    "Visitors with features": {"visitors": 400},
    "Wrong priors": {"misled": 4000, "bernoulli": 400},
    "Split traffic": {"clicks": 2000},
}
AGENTS = [name for name in agent_names() if name != GOLDEN]
BLINDED = ("planner", "vi-cor", "thompson")
UNHINTED = [f"{agent},jump_hint=false" for agent in ("adaptive", "learned-adaptive")]
RANKED = [*AGENTS, *UNHINTED]
# Beside the correlation, what a scenario's own part of the model is worth.
OMISSIONS = {"drift": "drift=0", "delayed": "count_pending=false", "pages": "share_pages=false"}

INTRODUCTION = f"""# Leaderboard

This page ranks every agent on every scenario. A cell is the mean *regret* of an episode, which is
the payoff lost against always showing the best ad, with a 95% interval. Lower is better. All agents
meet the same episodes. [Agents](../reference/agents.md) and
[Environments](../reference/environments.md#scenarios) say what the names stand for.

**Bold** marks the best agent, and those that
[the paired test](../reference/comparisons.md#the-test) cannot tell from it. A dash marks a scenario
that an agent cannot play, and the agents that regress on features are ranked only where there
are some. Regret is estimated with
[`--precise`](../reference/comparisons.md#sharper-comparisons), except on `warehouse`, `burst`,
`visitors`, `misled`, `bernoulli` and `clicks`.

`python -m benchmarks.leaderboard` writes this page. Nothing was tuned on its seed, {SEED}."""
HINT = """On `burst`, `adaptive` and `learned-adaptive` are
[told that jumps are likely](../reference/truth.md#adaptive), and the other agents are not. With
`jump_hint=false` they know no more than the others."""
DUEL = """## Does the planner beat Gittins?

The paired change in regret from `planner`'s correction for correlation. Below zero, it helps."""
COSTS = """## What ignoring the model costs

The paired change in regret, with its 95% interval, when an agent's belief leaves out a part of the
model. A negative figure means that the agent did better without it."""


def serves(agent: str, scenario: str) -> bool:
    if agent in CONTEXTUAL_AGENTS and not load_scenario(scenario).context:
        return False
    try:
        make_agent(agent, load_scenario(scenario).problem())
    except UnsupportedProblemError:
        return False
    return True


def omissions(scenario: str) -> list[str]:
    if scenario in GROUPS["Wrong priors"] | GROUPS["Split traffic"]:
        return []
    return ["correlation=false", *filter(None, [OMISSIONS.get(scenario)])]


def play(scenario: str, episodes: int) -> Comparison:
    agents = [agent for agent in AGENTS if serves(agent, scenario)]
    blinded = [agent for agent in BLINDED if agent in agents]
    agents += [f"{agent},{option}" for agent in blinded for option in omissions(scenario)]
    agents += UNHINTED if load_scenario(scenario).problem().misspecified else []
    precise = why_invalid(load_scenario(scenario)) is None
    result = compare(
        scenario, agents, episodes=episodes, seed=SEED, jobs=-1, progress=True, precise=precise
    )
    assert not result.failures, result.failures
    return result


def column(result: Comparison) -> dict[str, str]:
    """The cell of each agent that played."""
    regrets = {agent: result.outcomes[agent].regret for agent in RANKED if agent in result.outcomes}
    behind = {agent for agent, gap in gaps_to_best(regrets).items() if (gap.p_value or 0) < LEVEL}
    return {a: mean(each) if a in behind else f"**{mean(each)}**" for a, each in regrets.items()}


def standings(results: dict[str, Comparison]) -> str:
    def rank(agent: str) -> float:
        places = [r.ranking.index(agent) for r in results.values() if agent in r.ranking]
        return sum(places) / len(places)

    columns = [column(result) for result in results.values()]
    present = [agent for agent in RANKED if any(agent in cells for cells in columns)]
    rows = [[f"`{a}`", *(c.get(a, "–") for c in columns)] for a in sorted(present, key=rank)]
    if any(result.optimum for result in results.values()):
        optima = (result.optimum for result in results.values())
        rows.insert(0, ["exact optimum", *(f"{o.regret:.3f}" if o else "–" for o in optima)])
    rows.append(["episodes", *(f"{result.episodes:,}" for result in results.values())])
    return formatting.table(["", *(f"`{name}`" for name in results)], rows, "pipe")


def duel(results: dict[str, Comparison]) -> str:
    rows = [
        [f"`{name}`", change(*(result.outcomes[agent].regret for agent in ("planner", "gittins")))]
        for name, result in results.items()
        if result.precise or name == "warehouse"
    ]
    return formatting.table(["scenario", "`planner` against `gittins`"], rows, "pipe")


def costs(results: dict[str, Comparison]) -> str:
    rows = []
    for scenario, result in results.items():
        regret = {agent: outcome.regret for agent, outcome in result.outcomes.items()}
        for option in omissions(scenario):
            changes = (
                change(regret[f"{agent},{option}"], regret[agent]) if agent in regret else "–"
                for agent in BLINDED
            )
            rows.append([f"`{scenario}`", f"`{option}`", *changes])
    return formatting.table(["scenario", "option", *(f"`{a}`" for a in BLINDED)], rows, "pipe")


if __name__ == "__main__":
    assert {name for group in GROUPS.values() for name in group} == set(scenario_names())
    parts = [INTRODUCTION]
    everything: dict[str, Comparison] = {}
    for title, group in GROUPS.items():
        results = {scenario: play(scenario, episodes) for scenario, episodes in group.items()}
        parts += [f"## {title}", standings(results)]
        parts += [HINT] if "burst" in group else []
        everything |= results
    write_atomically(
        PAGE, "\n\n".join([*parts, DUEL, duel(everything), COSTS, costs(everything)]) + "\n"
    )
