"""Users' plain agents, with `choose()` and `update(ad, payoff)`: one for each episode."""

import inspect
import math
import numbers
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.user_agents.global_generators import GlobalGenerators, seed_global_generators
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError, warn
from corads_gym.model.belief import NO_AD
from corads_gym.model.prior import Prior
from corads_gym.model.problem import Problem


def plays_one_episode(agent: Any) -> bool:
    """Of a class or an object."""
    has = [callable(getattr(agent, name, None)) for name in ("choose", "update", "observe", "act")]
    return all(has[:2]) and not all(has[2:])


def sample_problem(problem: Problem) -> Problem:
    """One episode with some prior, on which to try a player out."""
    prior = problem.prior or Prior(0, np.eye(problem.num_arms), 1)
    return replace(problem, num_envs=None, prior=prior)


@dataclass(eq=False, kw_only=True)
class OneEpisodeAdapter(Agent):
    """Builds a new player for each episode, by `build(problem, seed)`."""

    build: Callable[[Problem, int], Any]
    name: str
    is_seeded: bool

    def __post_init__(self) -> None:
        problem = self.problem
        if beyond := {"slots", "pages", "split traffic"} & set(problem.departures):
            raise UnsupportedProblemError(
                f"choose() and update(ad, payoff) cannot deal with {min(beyond)}. Build "
                f"{self.name} on "
                f"corads_agents.{'SplittingAgent' if problem.traffic else 'Agent'} instead."
            )
        self._generators = GlobalGenerators()
        super().__post_init__()
        with self._generators.in_use():
            sample = self.build(sample_problem(problem), 0)
        self._takes_mask = bool(inspect.signature(sample.choose).parameters)
        if problem.masked and not self._takes_mask:
            raise UnsupportedProblemError(
                f"Ads come and go here, and {self.name}.choose() cannot be told which run. Write "
                "choose(self, available), which gets true or false for each ad."
            )
        sources = (np.random.Generator, np.random.RandomState, random.Random)
        held = getattr(sample, "__dict__", {}).values()
        if not self.is_seeded and any(isinstance(each, sources) for each in held):
            warn(
                f"{self.name} has a random generator, but takes no seed, so its episodes either "
                "share their luck or cannot be repeated. Give it a parameter named seed or rng."
            )

    def start(self, opening: EpisodeStart) -> None:
        self._episode_start, self._players = opening, list[Any]()

    def evaluate(self, available: Bools) -> Floats:
        scores = np.zeros(available.shape)
        with self._playing() as players:
            for row, (player, mask) in enumerate(zip(players, available, strict=True)):
                chosen = player.choose(mask.copy()) if self._takes_mask else player.choose()
                ad = _plain_number(chosen)
                if not (isinstance(ad, numbers.Integral) and 0 <= int(ad) < len(mask) and mask[ad]):
                    raise InputError(
                        f"{self.name}.choose() returned {chosen!r}. Return the number of an "
                        f"available ad, from 0 to {len(mask) - 1}."
                    )
                scores[row, int(ad)] = 1.0
        return scores

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        with self._playing() as players:
            for player, ad, payoff in zip(players, ads.tolist(), payoffs.tolist(), strict=True):
                if ad != NO_AD:
                    player.update(ad, payoff)

    @contextmanager
    def _playing(self) -> Iterator[list[Any]]:
        with self._generators.in_use():
            if not self._players:
                self._players = self._new_players()
            yield self._players

    def _new_players(self) -> list[Any]:
        first, *seeds = self.rng.integers(2**31, size=self._num_episodes + 1).tolist()
        seed_global_generators(first)
        single = replace(self.problem, num_envs=None, horizon=self._episode_start.horizon)
        problems, priors = [single] * len(seeds), self._episode_start.priors
        if single.prior is None:
            parts = zip(priors.mean, priors.covariance, priors.noise_variance, strict=True)
            problems = [replace(single, prior=Prior(*prior)) for prior in parts]
        players = [self.build(*each) for each in zip(problems, seeds, strict=True)]
        if len(set(map(id, players))) < len(players):
            raise InputError(
                f"{self.name} must make a new agent at each call: one plays one episode."
            )
        return players


def _plain_number(ad: Any) -> Any:
    """The number in a NumPy, torch or JAX array that holds just one."""
    holds_one = hasattr(ad, "item") and math.prod(getattr(ad, "shape", (0,))) == 1
    return ad.item() if holds_one else ad
