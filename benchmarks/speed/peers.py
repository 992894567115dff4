"""Our agents against those of two other bandit libraries."""

import importlib.util
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.speed.races import Row, race, ratio
from benchmarks.speed.workloads import PEOPLE, Work
from corads_agents import make_agent
from corads_gym import Problem
from corads_train import compare


def live(choose: Callable[[], int], learn: Callable[[int, float], Any], steps: int) -> Work:
    payoffs = np.random.default_rng(0).normal(np.arange(5) / 4, 1, (steps, 5)).tolist()

    def work() -> int:
        for row in payoffs:
            ad = choose()
            learn(ad, row[ad])
        return steps

    return work


def peers() -> Iterator[Row]:
    if not all(map(importlib.util.find_spec, ("bayesianbandits", "mabwiser"))):
        print('For the peers\' rows, run: pip install ".[benchmarks]"', file=sys.stderr)
        return
    from bayesianbandits import Agent, Arm, NormalRegressor, ThompsonSampling
    from mabwiser.mab import MAB, LearningPolicy

    arms = [Arm(ad, learner=NormalRegressor(alpha=1, beta=1)) for ad in range(5)]
    bayesian = Agent(arms, ThompsonSampling(), random_seed=0)
    mab = MAB(list(range(5)), LearningPolicy.UCB1(alpha=1))
    mab.fit(list(range(5)), [0.0] * 5)
    rivals = {
        "thompson": live(
            lambda: bayesian.pull()[0], lambda _, x: bayesian.update(np.array([x])), 200
        ),
        "ucb1": live(mab.predict, lambda ad, x: mab.partial_fit([ad], [x]), 500),
    }
    pairs = (
        ("thompson", "bayesianbandits", "BayesianBanditsThompson"),
        ("ucb1", "MABWiser", "MabwiserUcb1"),
    )
    for name, peer, _ in pairs:
        agent = make_agent(name, Problem(5, 10**6, prior=PEOPLE.prior), seed=0)
        yield race(f"live {name} / {peer}", live(agent.act, agent.update, 5000), rivals[name])
    for name, peer, wrapper in pairs:
        sides = {name: 20_000, f"examples.peer_agents:{wrapper}": 20}
        yield from compared_rows(f"{name} in compare / {peer}", "people", sides, turns=5)


def compared_rows(title: str, scenario: str, episodes: dict[str, int], turns: int) -> Iterator[Row]:
    """Two agents take turns, each on its number of `episodes`, after a turn to warm up."""
    rounds = [[compared(scenario, *side) for side in episodes.items()] for _ in range(turns + 1)]
    deciding, overall = np.transpose(rounds[1:], (2, 0, 1)).tolist()
    yield ratio(title, deciding)
    yield ratio("the same, with the environment and the oracle", overall)


def compared(scenario: str, agent: str, episodes: int) -> tuple[float, float]:
    """Decisions a second: as the comparison's table has them, and over all that it does."""
    start = time.perf_counter()
    result = compare(scenario, [agent], episodes=episodes)
    seconds = time.perf_counter() - start
    decisions = episodes * result.scenario.horizon
    return 1 / result.outcomes[agent].seconds_per_decision, decisions / seconds
