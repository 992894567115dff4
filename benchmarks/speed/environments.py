"""The environments against CartPole, gymnax and a bare loop."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

from benchmarks.speed.plain_loops import bare_step
from benchmarks.speed.races import Row, race
from benchmarks.speed.workloads import ADS, BATCH, PEOPLE, Work, single_steps, vector_steps
from corads_gym import Belief


def bare_steps(num_envs: int = BATCH) -> Work:
    assert PEOPLE.prior is not None
    rng, num_ads = np.random.default_rng(0), PEOPLE.num_ads
    priors, true_means = PEOPLE.prior.draw(rng, num_envs)
    actions = rng.integers(num_ads, size=(4 * PEOPLE.horizon, num_envs))
    observation = np.empty((num_envs, num_ads**2 + 2 * num_ads + 3), np.float32)

    def work() -> int:
        belief = Belief(priors)
        for ads in actions:
            bare_step(rng, true_means, belief.mean, belief.covariance, ads, 0.5, observation)
        return actions.size

    return work


def environments() -> Iterator[Row]:
    yield race("one environment / CartPole", single_steps(ADS), single_steps("CartPole-v1"))
    many = vector_steps(ADS)
    yield race("4,096 environments / CartPole's", many, vector_steps("CartPole-v1"))
    yield race("4,096 environments / a bare loop", many, bare_steps())
    if find_spec("gymnax"):
        from benchmarks.speed.gymnax_bandit import gymnax_steps

        theirs = gymnax_steps()
        for form in ("payoff", "belief"):
            ours = vector_steps(ADS, scenario="pair", observation=form)
            yield race(f"4,096 of pair, observation={form} / gymnax", ours, theirs)
