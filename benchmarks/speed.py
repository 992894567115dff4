"""The speed table of docs/speed.md: each figure is a ratio within this one run.

pip install ".[benchmarks]"
python -m benchmarks.speed [environments] [peers] [decisions] [jobs]

Without the optional peers, their rows are left out.
"""

import importlib.util
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from subprocess import DEVNULL, Popen
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.plain_loops import bare_step, plain_kg
from corads_agents import BeliefAgent, make_agent
from corads_gym import Belief, Problem, load_scenario
from corads_train import compare
from corads_train.results import formatting

ADS = "corads_gym:CorrelatedAds-v0"
PEOPLE = load_scenario("people").problem()

Work = Callable[[], int]
"""Does some steps, and returns how many."""
Row = list[str]


def race(name: str, ours: Work, theirs: Work) -> Row:
    """Take turns, so that both sides meet the same load on the machine."""

    def rate(work: Work) -> float:
        start = time.perf_counter()
        return work() / (time.perf_counter() - start)

    ours(), theirs()
    return ratio(name, [[rate(ours), rate(theirs)] for _ in range(15)])


def ratio(name: str, rates: list[list[float]]) -> Row:
    ratios = [mine / other for mine, other in rates]
    quartiles = statistics.quantiles(ratios, n=4, method="inclusive")
    low, middle, high = (f"{q:,.{2 if q < 10 else 0}f}" for q in quartiles)
    medians = (f"{statistics.median(side):,.0f}" for side in zip(*rates, strict=True))
    return [name, *medians, f"{middle} ({low} to {high})"]


def single_steps(env_id: str) -> Work:
    env = gym.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [int(env.action_space.sample()) for _ in range(12_000)]

    def work() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def vector_steps(env_id: str, num_envs: int = 4096) -> Work:
    envs = gym.make_vec(env_id, num_envs=num_envs)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [np.asarray(envs.action_space.sample()) for _ in range(4 * (PEOPLE.horizon + 1))]

    def work() -> int:
        for action in actions:
            envs.step(action)
        return len(actions) * num_envs

    return work


def bare_steps(num_envs: int = 4096) -> Work:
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
    contests = (
        ("thompson", "bayesianbandits", "BayesianBanditsThompson"),
        ("ucb1", "MABWiser", "MabwiserUcb1"),
    )
    for name, peer, _ in contests:
        agent = make_agent(name, Problem(5, 10**6, prior=PEOPLE.prior), seed=0)
        yield race(f"live {name} / {peer}", live(agent.act, agent.update, 5000), rivals[name])
    for name, peer, wrapper in contests:
        sides = {name: 20_000, f"examples.peer_agents:{wrapper}": 20}
        rounds = [[compared(*side) for side in sides.items()] for _ in range(6)][1:]
        deciding, overall = np.transpose(rounds, (2, 0, 1)).tolist()
        yield ratio(f"{name} in compare / {peer}", deciding)
        yield ratio("the same, with the environment and the oracle", overall)


def compared(agent: str, episodes: int) -> tuple[float, float]:
    """Decisions a second: as the comparison's table has them, and over all that it does."""
    start = time.perf_counter()
    outcome = compare("people", [agent], episodes=episodes).outcomes[agent]
    seconds = time.perf_counter() - start
    return 1 / outcome.seconds_per_decision, episodes * PEOPLE.horizon / seconds


def against_plain_kg(name: str, scenario: str, episodes: int) -> Row:
    """Both decide on each belief that the agent meets in play."""
    envs = gym.make_vec(ADS, episodes, scenario=scenario, observation="payoff")
    agent, rates = make_agent(name, envs), []
    assert isinstance(agent, BeliefAgent)
    for seed in range(6):
        agent.reset(envs.reset(seed=seed)[1])
        belief, horizon, seconds = agent.belief, agent.problem.horizon, np.zeros(2)
        for steps_left in range(horizon, 0, -1):
            start = time.perf_counter()
            ads = agent.act()
            middle = time.perf_counter()
            scores = plain_kg(belief.mean, belief.covariance, belief.noise_variance, steps_left)
            seconds += middle - start, time.perf_counter() - middle
            if name == "kg":
                np.testing.assert_allclose(scores[range(episodes), ads], scores.max(1), rtol=1e-12)
            agent.observe(envs.step(ads)[4])
        rates.append((episodes * horizon / seconds).tolist())
    return ratio(f"{name} on {scenario} / plain kg", rates[1:])


def decisions() -> Iterator[Row]:
    yield against_plain_kg("kg", "catalogue", 4)
    for scenario, episodes in (("pair", 2000), ("people", 2000), ("catalogue", 4)):
        yield against_plain_kg("planner", scenario, episodes)


def jobs() -> Iterator[Row]:
    def seconds(episodes: int, jobs: int = 1, copies: int = 1) -> float:
        flags = f"-m corads_train compare --episodes {episodes} --jobs {jobs}".split()
        start = time.perf_counter()
        runs = [
            Popen([sys.executable, *flags], stdout=DEVNULL, stderr=DEVNULL) for _ in range(copies)
        ]
        assert [run.wait() for run in runs] == [0] * copies
        return time.perf_counter() - start

    # The first run compiles; the next two tell the cost of an episode from that of starting.
    _, few, more = seconds(4000), seconds(4000), seconds(24_000)
    episodes = int(round(4000 + (60 - few) * 20_000 / (more - few), -3))
    rounds = [
        [seconds(episodes, jobs=2), seconds(episodes), seconds(episodes // 2, copies=2)]
        for _ in range(3)
    ]
    rates = episodes / np.array(rounds)
    yield ratio("episodes with --jobs 2 / --jobs 1", rates[:, :2].tolist())
    yield ratio("two halves as separate commands / --jobs 1", rates[:, :0:-1].tolist())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (environments, peers, decisions, jobs)}
    rows = [row for name in sys.argv[1:] or parts for row in parts[name]()]
    headers = ["ours / theirs", "ours, per second", "theirs", "ratio (quartiles)"]
    print(formatting.table(headers, rows, "github"))
