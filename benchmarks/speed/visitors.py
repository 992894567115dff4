"""The agents that read a visitor's features, against Vowpal Wabbit and MABWiser."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.speed.peers import compared_rows
from benchmarks.speed.races import Row, race
from benchmarks.speed.workloads import Work
from corads_agents import LiveAgent
from corads_gym.arrays import Floats

STEPS = 10_000
SHAPES = {"7 ads, 9 numbers": (7, 9, 0), "8 ads, 32 numbers": (8, 32, 0)}
SHAPES |= {"2 ads, 23 columns of 5 categories": (2, 0, 23), "30 ads, 16 numbers": (30, 16, 0)}


def made_up(num_ads: int, numbers: int, columns: int, steps: int) -> tuple[Floats, Floats]:
    """Features, and noisy payoffs that are curved in them, so that `matcher` uses every centre."""
    rng = np.random.default_rng(0)
    categories = np.eye(5)[rng.integers(5, size=(steps, columns))].reshape(steps, -1)
    contexts = np.hstack([rng.normal(size=(steps, numbers)), categories])
    weights = rng.normal(size=(contexts.shape[1], num_ads)) / np.sqrt(numbers + columns)
    return contexts, np.sin(2 * contexts @ weights) + rng.normal(0, 0.3, (steps, num_ads))


def ours(agent: str, contexts: Floats, payoffs: Floats) -> Work:
    """A whole life of a live agent, with all its fits."""
    ads = [str(ad) for ad in range(payoffs.shape[1])]

    def work() -> int:
        live = LiveAgent(agent, ads=ads, horizon=len(payoffs), seed=0)
        for context, row in zip(contexts, payoffs.tolist(), strict=True):
            ad = live.choose(context=context)
            live.observe(ad, row[int(ad)], context=context)
        return len(payoffs)

    return work


def theirs(build: Callable[..., Any], contexts: Floats, payoffs: Floats) -> Work:
    def work() -> int:
        player = build(payoffs.shape[1], contexts.shape[1], seed=0)
        for context, row in zip(contexts, payoffs.tolist(), strict=True):
            ad = player.choose(context)
            player.update(ad, row[ad], context)
        return len(payoffs)

    return work


def visitors() -> Iterator[Row]:
    if not all(map(importlib.util.find_spec, ("vowpalwabbit", "mabwiser"))):
        print('For the rows on visitors, run: pip install ".[benchmarks]"', file=sys.stderr)
        return
    from benchmarks.visitor_peers import Mabwiser, VowpalWabbit

    for name, shape in SHAPES.items():
        table = made_up(*shape, STEPS)
        sides = ours("matcher", *table), theirs(VowpalWabbit, *table)
        yield race(f"live matcher / Vowpal Wabbit: {name}", *sides, turns=3)
    for name, shape in list(SHAPES.items())[:2]:
        table = made_up(*shape, 1000)
        sides = ours("linucb", *table), theirs(Mabwiser, *table)
        yield race(f"live linucb / MABWiser: {name}", *sides, turns=7)
    episodes = {"linucb": 500, "benchmarks.visitor_peers:Mabwiser": 4}
    yield from compared_rows("linucb in compare / MABWiser", "visitors", episodes, turns=3)
