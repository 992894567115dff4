"""`ppo-burst` beside rivals that expect change too, for docs/results/bursts.md.

python -m benchmarks.burst
"""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.paired import SEED, mean
from corads_agents import Agent, make_agent
from corads_agents.base.episode_start import EpisodeStart
from corads_gym import CorrelatedAdsVectorEnv, load_scenario
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.envs.hidden_state import DrawnBurst, HiddenState
from corads_gym.envs.market import SimulatedMarket
from corads_train import compare
from corads_train.evaluation.loop import AgentSpec, play
from corads_train.results import formatting

EPISODES, OTHER_EPISODES, TUNING_EPISODES, TUNING_SEED = 20_000, 4000, 2000, 1000
DRIFTS, REVERSIONS = (0.03, 0.1, 0.3, 1, 3), (0, 0.01, 0.03, 0.1, 0.3)
INTERVALS, THRESHOLDS = (3, 4, 5, 6, 8), (2.0, 2.5, 3.0)


class TwoBursts(SimulatedMarket):
    """The weaker ad surges once in each half of the episode."""

    def _set_hidden(self, hidden: HiddenState) -> None:
        (burst,), half = hidden.bursts, self._problem.horizon // 2
        length, hidden.bursts = burst.end - burst.start, []
        for first_step in (0, half):
            start = first_step + np.floor(
                (half - length) * self._rng.uniform(0.2, 0.9, len(length))
            )
            hidden.bursts.append(DrawnBurst(burst.arm, start, start + length, burst.height))
        super()._set_hidden(hidden)


class TwoBurstsEnv(CorrelatedAdsVectorEnv):
    market_kind = TwoBursts


@dataclass(eq=False, kw_only=True)
class Watcher(Agent):
    """What `ppo-burst` does, written by hand for two ads, to test that account of it.

    It shows the trailing ad every `interval` steps, stays with an ad while it pays `threshold` more
    than its usual mean, and stops watching once it has seen a surge.
    """

    interval: int
    threshold: float

    def start(self, opening: EpisodeStart) -> None:
        self._paid, self._shown = opening.priors.mean.copy(), np.ones(opening.priors.mean.shape)
        self._age, self._run = np.zeros((2, *self._paid.shape))
        self._has_seen_surge = np.zeros((len(self._paid), 1), np.bool_)

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        shown, paid = ads[:, None] == np.arange(2), payoffs[:, None]
        surges = shown & (paid > self._paid / self._shown + self.threshold)
        self._run, self._age = (self._run + 1) * surges, (self._age + 1) * ~shown
        self._has_seen_surge |= (self._run >= 4).any(axis=1, keepdims=True)
        self._paid += paid * (shown & ~surges)
        self._shown += shown & ~surges

    def evaluate(self, available: Bools) -> Floats:
        is_due = (self._age >= self.interval - 1) & ~self._has_seen_surge
        return np.asarray(self._paid / self._shown + 100 * is_due + 1000 * (self._run > 0))


def best_of(candidates: dict[str, Any]) -> dict[str, Any]:
    name = compare("burst", candidates, episodes=TUNING_EPISODES, seed=TUNING_SEED).ranking[0]
    return {name: candidates[name]}


def tuned_rivals() -> dict[str, AgentSpec]:
    drifting = [f"vi-cor,drift={drift}" for drift in DRIFTS]
    reverting = [f"{name},reversion={pull}" for name, pull in product(drifting, REVERSIONS)]
    watchers = {
        f"by hand: every {interval} steps, {threshold} above": partial(
            Watcher, interval=interval, threshold=threshold
        )
        for interval, threshold in product(INTERVALS, THRESHOLDS)
    }
    by_name = [{name: name for name in names} for names in (drifting, reverting)]
    return best_of(by_name[0]) | best_of(by_name[1]) | best_of(watchers)


def regrets() -> None:
    def market(episodes: int, kind: type[CorrelatedAdsVectorEnv], **burst: float) -> Any:
        return partial(kind, episodes, load_scenario("burst", burst=burst))

    usual = partial(market, OTHER_EPISODES, CorrelatedAdsVectorEnv)
    markets = {
        "burst": market(EPISODES, CorrelatedAdsVectorEnv),
        "lower": usual(height=3),
        "longer": usual(steps=50),
        "two": market(OTHER_EPISODES, TwoBurstsEnv),
        "none": usual(height=0),
    }
    agents = {name: name for name in ("ppo-burst", "adaptive", "vi-cor")} | tuned_rivals()
    rows = [
        [name, *(mean(play(spec, make_env, SEED, SEED).regret) for make_env in markets.values())]
        for name, spec in agents.items()
    ]
    print(formatting.table(["", *markets], rows), flush=True)


def habits() -> None:
    """How often `ppo-burst` shows the weaker ad before, in and after its burst."""
    env = CorrelatedAdsVectorEnv(OTHER_EPISODES, "burst", observation="payoff")
    agent, shown = make_agent("ppo-burst", env, SEED), []
    agent.reset(env.reset(seed=SEED)[1])
    market = env._episodes.market
    assert isinstance(market, SimulatedMarket)
    (burst,) = market._hidden.bursts
    for _ in range(env.problem.horizon):
        shown.append((ads := agent.act()) == burst.arm)
        agent.observe(env.step(ads)[4])
    weaker, step = np.array(shown), np.arange(env.problem.horizon)[:, None]
    phases = {
        "before the burst, from step 10": (step >= 10) & (step < burst.start),
        "in its first 5 steps": (step >= burst.start) & (step < burst.start + 5),
        "in the rest of it": (step >= burst.start + 5) & (step < burst.end),
        "in the 2 steps after it": (step >= burst.end) & (step < burst.end + 2),
        "from then on": step >= burst.end + 2,
    }
    for name, phase in phases.items():
        print(f"{weaker[phase].mean():.0%} {name}")


if __name__ == "__main__":
    regrets()
    habits()
