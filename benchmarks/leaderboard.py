"""The suite, with every built-in agent and a policy that is trained on each problem.

python -m benchmarks.leaderboard

It rewrites the tables of docs/results/leaderboard.md, and checks what the suite says of each
problem. Runs and results are kept in runs/, so it goes on from where it stopped.
"""

import re
from pathlib import Path
from typing import Any

from benchmarks.paired import mean
from benchmarks.runs import RUNS, trained
from corads_agents import SplittingAgent
from corads_agents.advice.live.contextual import CONTEXTUAL_AGENTS
from corads_agents.policies.trained import Trained
from corads_agents.registry import AGENTS, GOLDEN
from corads_gym.arrays import Floats
from corads_gym.files import write_atomically
from corads_train import suite
from corads_train.evaluation.loop import AgentSpec
from corads_train.results import formatting
from corads_train.results.significance import LEVEL, gaps_to_best
from corads_train.studies.suite.gaps import percent_change
from corads_train.studies.suite.problems import PROBLEMS, ROOM

PAGE = Path(__file__).parent.parent / "docs" / "results" / "leaderboard.md"
TRAINED = "trained on the problem"
DRIFTING = "vi-cor,drift=0.3,reversion=0.03"
"""The best hand-made agent on `burst`, as `benchmarks.burst` tunes it."""
SHIPPED = {"bursts": "ppo-burst"}
_FROM_A_TEACHER = {"sharpening": 4, "batch_size": 512, "learning_rate": 1e-4, "ent_coef": 0}
_LONG = {"steps": 24_000_000, "round_steps": 120_000, "n_epochs": 1, "validations": 1}
# Elsewhere, `corads train ppo` has its defaults.
SETTINGS: dict[str, dict[str, Any]] = {
    "long-horizon": {**_LONG, "steps": 40_000_000, "gae_lambda": 0.98},
    "wrong-prior": {**_LONG, "observation": "doubts", "critic_sees_truth": True},
    "budgets": {"steps": 16_000_000, "imitation_steps": 0, "validations": 4},
    "many-ads": {
        **_FROM_A_TEACHER,
        "steps": 160_000,
        "imitation_steps": 100_000,
        "batch_size": 128,
        "validations": 1,
        "validation_episodes": 32,
    },
    "bernoulli": {
        **_FROM_A_TEACHER,
        "teacher": "beta-gittins",
        "steps": 1_000_000,
        "imitation_steps": 600_000,
        "validations": 1,
        "validation_episodes": 100,
    },
}
IMITATORS = ("many-ads", "bernoulli", "visitors")
"""There the policy starts from a hand-made agent, so that their agreement shows nothing."""
OWN_PROBLEM = {
    **dict.fromkeys(CONTEXTUAL_AGENTS, "visitors"),
    **dict.fromkeys(("beta-thompson", "beta-gittins"), "bernoulli"),
    **dict.fromkeys(("pacer", "ppo-budgets"), "budgets"),
    **dict.fromkeys(("ppo-burst", DRIFTING, "adaptive,jump_hint=false"), "bursts"),
    "gru-people": "correlation",
}
"""The agents that are made for one problem, and play only that here."""
GENERALISTS = [
    name
    for name, kind in AGENTS.items()
    if not issubclass(kind, SplittingAgent) and name not in (GOLDEN, *OWN_PROBLEM)
]
GROUPS = [list(PROBLEMS)[:6], list(PROBLEMS)[6:]]

Regrets = dict[str, Floats]


def policy_for(name: str) -> str:
    scenario = PROBLEMS[name].scenario
    run = trained(f"suite-{name}", scenario=scenario, seed=1, **SETTINGS.get(name, {}))
    return f"{run},count_pending=true" if scenario.delay else str(run)


def play(name: str) -> Regrets:
    own = [agent for agent, problem in OWN_PROBLEM.items() if problem == name]
    agents: dict[str, AgentSpec] = {agent: agent for agent in (*GENERALISTS, *own)}
    agents |= {} if name in SHIPPED else {TRAINED: policy_for(name)}
    result = suite(agents, problems=name, jobs=-1, out=RUNS / "leaderboard" / name, progress=True)
    assert not result.failures, result.failures
    regrets = result._regrets[name]
    return regrets | {TRAINED: regrets[SHIPPED.get(name, TRAINED)]}


def column(regrets: Regrets) -> dict[str, str]:
    behind = {agent for agent, gap in gaps_to_best(regrets).items() if (gap.p_value or 0) < LEVEL}
    return {a: mean(each) if a in behind else f"**{mean(each)}**" for a, each in regrets.items()}


def standings(played: dict[str, Regrets]) -> str:
    def rank(agent: str) -> float:
        places = [
            sum(rival.mean() < each[agent].mean() for rival in each.values())
            for each in played.values()
            if agent in each
        ]
        return float(sum(places) / len(places))

    columns = [column(regrets) for regrets in played.values()]
    agents = sorted(dict.fromkeys(agent for cells in columns for agent in cells), key=rank)
    rows = [
        [f"*{agent}*" if agent == TRAINED else f"`{agent}`", *(c.get(agent, "–") for c in columns)]
        for agent in agents
    ]
    return formatting.table(["", *(f"`{name}`" for name in played)], rows)


def evidence(name: str, regrets: Regrets) -> tuple[list[str], bool]:
    """A row that holds the trained policy against the best hand-made agent, and if it is open."""
    rival = PROBLEMS[name].best
    if issubclass(AGENTS[rival], Trained):
        rival = DRIFTING
    gap = percent_change(regrets[TRAINED], regrets[rival])
    assert gap is not None
    assert gap.margin is not None
    is_open = name in IMITATORS or abs(gap.mean) + gap.margin > 100 * ROOM
    state = "open" if is_open else "close to solved"
    start = "imitation" if name in IMITATORS else "scratch"
    change = f"{gap.mean:+.1f}% ± {gap.margin:.1f}"
    return [f"`{name}`", f"`{rival}`", start, change, state], is_open


def main() -> None:
    played = {name: play(name) for name in PROBLEMS}
    found = {name: evidence(name, regrets) for name, regrets in played.items()}
    headers = ["problem", "best hand-made", "trained from", "trained against hand-made", "state"]
    tables = [standings({name: played[name] for name in group}) for group in GROUPS]
    tables.append(formatting.table(headers, [row for row, _ in found.values()]))
    page = re.sub(
        r"(?m)(^\|.*\n)+", lambda _: tables.pop(0) + "\n", PAGE.read_text(), count=len(tables)
    )
    write_atomically(PAGE, page)
    misstated = [name for name, (_, is_open) in found.items() if is_open != PROBLEMS[name].is_open]
    assert not misstated, f"The suite misstates {misstated}."


if __name__ == "__main__":
    main()
