"""Comparisons on thousands of ads: against a bare loop, and as the ads grow tenfold."""

from collections.abc import Iterator

import numpy as np

from benchmarks.speed.plain_loops import bare_episode
from benchmarks.speed.races import Row, race
from benchmarks.speed.workloads import compared_steps
from corads_gym import load_scenario

_ADS, _EPISODES = 2000, 32


def many_ads() -> Iterator[Row]:
    # No two of these ads are alike, which is the slowest case for the product.
    rng = np.random.default_rng(0)
    factors = rng.normal(0, 0.25, (_ADS, 10))
    covariance = factors @ factors.T + 0.4 * np.eye(_ADS)
    scenario = load_scenario(covariance=covariance)
    true_means = scenario.prior.draw(rng, _EPISODES)[1]
    columns = np.empty((scenario.horizon, _ADS))

    def bare() -> int:
        for means in true_means:
            bare_episode(rng, means, 5.0, covariance, columns)
        return _EPISODES * scenario.horizon

    ours = compared_steps(scenario, "gittins", _EPISODES)
    yield race("gittins in compare on 2,000 ads / a bare loop", ours, bare)
    for agent in ("gittins", "planner", "thompson", "kg"):
        large, small = (
            compared_steps(load_scenario("warehouse", num_ads=ads), agent, 1)
            for ads in (100_000, 10_000)
        )
        yield race(f"{agent} on warehouse / with 10,000 ads", large, small, turns=3)
