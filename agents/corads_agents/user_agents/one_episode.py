"""Users' plain agents, with `choose()` and `update(ad, payoff)`: one for each episode.

Where visitors differ, `choose(context)` and `update(ad, payoff, context)` get their features.
An agent may also have `propensities()`, with the arguments of `choose`, for `record` to draw from.
"""

import inspect
import math
import numbers
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.base.propensities import checked_chances
from corads_agents.user_agents.global_generators import GlobalGenerators, seed_global_generators
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError, warn
from corads_gym.model.belief import NO_AD
from corads_gym.model.prior import Prior
from corads_gym.model.problem import Problem

_MASK_NAMES = ("available", "mask", "action_mask")
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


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
        if beyond := {"slots", "split traffic"} & set(problem.departures):
            raise UnsupportedProblemError(
                f"choose() and update(ad, payoff) cannot deal with {min(beyond)}. Build "
                f"{self.name} on "
                f"corads_agents.{'SplittingAgent' if problem.traffic else 'Agent'} instead."
            )
        self._generators = GlobalGenerators()
        super().__post_init__()
        with self._generators.in_use():
            sample = self.build(sample_problem(problem), 0)
        self._read_signatures(sample)
        sources = (np.random.Generator, np.random.RandomState, random.Random)
        held = getattr(sample, "__dict__", {}).values()
        if not self.is_seeded and any(isinstance(each, sources) for each in held):
            warn(
                f"{self.name} has a random generator, but takes no seed, so its episodes either "
                "share their luck or cannot be repeated. Give it a parameter named seed or rng."
            )

    def _read_signatures(self, sample: Any) -> None:
        problem = self.problem
        self._choose_takes = _parts_asked_for(sample.choose, problem)
        self._has_propensities = callable(getattr(sample, "propensities", None))
        names = ["context"] if problem.num_features else []
        self._update_takes_context = _wants(sample.update, 2, names)
        if problem.masked and "available" not in self._choose_takes:
            first = "context, " if problem.num_features else ""
            change = "run out" if problem.budgets else "come and go"
            pages = " context is the page, one-hot, and update(self, ad, payoff, context) gets it."
            raise UnsupportedProblemError(
                f"Ads {change} here, and {self.name}.choose() takes no mask. Write choose(self, "
                f"{first}available), where available is true or false for each ad."
                + (pages if problem.num_pages else "")
            )
        if problem.num_pages and "context" not in self._choose_takes:
            mask = ", available" if problem.masked else ""
            raise UnsupportedProblemError(
                f"{self.name}.choose() cannot deal with pages. Write choose(self, context{mask}) "
                "and update(self, ad, payoff, context), which get the page, one-hot."
            )

    def start(self, opening: EpisodeStart) -> None:
        self._episode_start, self._players = opening, list[Any]()

    def evaluate(self, available: Bools) -> Floats:
        masks = self._on_page(available)
        ads = np.empty(len(masks), np.int64)
        with self._playing() as players:
            for row, (player, mask) in enumerate(zip(players, masks, strict=True)):
                chosen = player.choose(*self._arguments(row, mask))
                ad = _plain_number(chosen)
                is_ad = isinstance(ad, numbers.Integral) and 0 <= int(ad) < len(mask)
                if not (is_ad and mask[ad]):
                    why = ", which is spent or not running" if is_ad else ""
                    raise InputError(
                        f"{self.name}.choose() returned {chosen!r}{why}. Return the number of an "
                        f"available ad, from 0 to {len(mask) - 1}."
                    )
                ads[row] = ad
        ad_of_arm = np.arange(self.problem.num_arms) % self.problem.num_ads
        return np.asarray(ad_of_arm == ads[:, None], np.float64)

    def propensities(self, available: Bools) -> Floats:
        masks = self._on_page(available)
        with self._playing() as players:
            given = [
                player.propensities(*self._arguments(row, masks[row]))
                for row, player in enumerate(players)
            ]
        chances = np.array([*map(checked_chances, given, masks)])
        return np.tile(chances, self.problem.num_pages or 1) * available

    @property
    def _states_propensities(self) -> bool:
        return self._has_propensities

    def _arguments(self, row: int, mask: Bools) -> list[Any]:
        parts = {"available": mask, "context": self._context[row]}
        return [parts[name].copy() for name in self._choose_takes]

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        with self._playing() as players:
            reports = zip(players, ads.tolist(), payoffs.tolist(), strict=True)
            for row, (player, arm, payoff) in enumerate(reports):
                if arm != NO_AD:
                    context = [self._context[row].copy()] if self._update_takes_context else []
                    player.update(arm % self.problem.num_ads, payoff, *context)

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


def _parts_asked_for(choose: Callable[..., Any], problem: Problem) -> list[str]:
    """Whether each parameter of `choose` gets the "context" or the "available" ads.

    Their names decide. Failing that, the first gets the context wherever visitors have one.
    """
    names = list(inspect.signature(choose).parameters)
    if not names:
        return []
    if not problem.num_features and "context" not in names:
        return ["available"]
    if names[0] in _MASK_NAMES:
        return ["available", "context"] if _wants(choose, 1, ["context"]) else ["available"]
    return ["context", "available"] if _wants(choose, 1, _MASK_NAMES) else ["context"]


def _wants(method: Callable[..., Any], place: int, names: Sequence[str]) -> bool:
    """Whether the parameter at `place` has one of these names, or must be given."""
    parameters = list(inspect.signature(method).parameters.values())
    if len(parameters) <= place or parameters[place].kind not in _POSITIONAL:
        return False
    return parameters[place].name in names or parameters[place].default is inspect.Parameter.empty


def _plain_number(ad: Any) -> Any:
    """The number in a NumPy, torch or JAX array that holds just one."""
    holds_one = hasattr(ad, "item") and math.prod(getattr(ad, "shape", (0,))) == 1
    return ad.item() if holds_one else ad
