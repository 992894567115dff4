"""The forms that an observation can take."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import inlined, kernel, unrolled
from corads_gym.envs.episodes import Episodes
from corads_gym.errors import InputError
from corads_gym.model.arms import on_page
from corads_gym.model.belief import NO_AD
from corads_gym.model.budget_features import BUDGET_FEATURE_NAMES, budget_features
from corads_gym.model.doubt_features import DOUBT_FEATURE_NAMES, doubt_features
from corads_gym.model.features import FEATURE_NAMES, ad_features
from corads_gym.model.model_averaging import ModelAverage, check_mixture_fits
from corads_gym.model.prior import PriorBatch
from corads_gym.model.problem import Problem

Flat = NDArray[np.float32]

# Gaussian payoffs have no bound, but Gymnasium warns about an infinite one.
_LARGE = 1e36
_NEXT_STEP_PARTS = ("available", "page", "context", "budget_left")


class Part(NamedTuple):
    size: int
    low: float = -_LARGE
    high: float = _LARGE


def _belief_parts(problem: Problem) -> dict[str, Part]:
    arms, slots, pages = problem.num_arms, len(problem.weights), problem.num_pages or 1
    parts = {
        "mean": Part(arms),
        "covariance": Part(arms**2),
        "noise_variance": Part(1, low=0),
        "time_left": Part(1, 0, 1),
        "last_ad": Part(slots * arms, 0, 1),
        "last_payoff": Part(slots),
        "available": Part(problem.num_ads * problem.masked, 0, 1),
        "page": Part(pages * (pages > 1), 0, 1),
        "context": Part(problem.context or 0),
        "budget_left": Part(problem.num_ads * bool(problem.budgets), 0, 1),
    }
    return {name: part for name, part in parts.items() if part.size}


def _box(parts: list[Part]) -> spaces.Box:
    sizes = [part.size for part in parts]
    bounds = np.array([(part.low, part.high) for part in parts], dtype=np.float32)
    return spaces.Box(np.repeat(bounds[:, 0], sizes), np.repeat(bounds[:, 1], sizes))


def _split(flat: NDArray[Any], parts: dict[str, Part]) -> dict[str, NDArray[Any]]:
    ends = np.cumsum([part.size for part in parts.values()])
    return dict(zip(parts, np.split(flat, ends[:-1], axis=1), strict=True))


class Observer(ABC):
    """Turns the public state of B episodes into observations."""

    needs_belief = True

    def __init__(self, problem: Problem) -> None:
        self._parts = self._parts_of(problem)
        self._width = sum(part.size for part in self._parts.values())
        self._next_step_width = sum(
            self._parts[n].size for n in _NEXT_STEP_PARTS if n in self._parts
        )
        self._slots, self._num_arms = len(problem.weights), problem.num_arms
        self._size = unrolled(problem.num_arms, problem.batch_size)

    @abstractmethod
    def _parts_of(self, problem: Problem) -> dict[str, Part]: ...

    @abstractmethod
    def batch(self, episodes: Episodes) -> Any:
        """A new observation, with a row for each episode."""

    def single(self, episodes: Episodes) -> Any:
        """A new observation of a batch of one."""
        return self.batch(episodes)[0]

    def space(self) -> spaces.Space[Any]:
        """The space of one episode's observation."""
        return _box(list(self._parts.values()))

    def _write_next_step(self, flat: Flat, episodes: Episodes) -> None:
        """The mask, the visitor and the budgets come last, on problems that have them."""
        named, market = _split(flat, self._parts), episodes.market
        if "available" in named:
            named["available"][:] = episodes.available()
        if "page" in named and market.page is not None:
            named["page"][:] = market.page[:, None] == np.arange(named["page"].shape[1])
        if "context" in named:
            named["context"][:] = market.context
        if episodes.budget_left is not None:
            # In the unit of `time_left`, so that a network can compare the two.
            named["budget_left"][:] = (episodes.budget_left / episodes.horizon).clip(max=1)


class BeliefObserver(Observer):
    def _parts_of(self, problem: Problem) -> dict[str, Part]:
        return _belief_parts(problem)

    def batch(self, episodes: Episodes) -> Any:
        return BeliefObserver.single(self, episodes).reshape(episodes.count, -1)

    def single(self, episodes: Episodes) -> Any:
        """Of a batch, it gives all the rows end to end."""
        belief = episodes.belief
        flat = np.empty(episodes.count * self._width, np.float32)
        _write_belief(
            flat,
            belief.mean,
            belief.covariance,
            belief.noise_variance,
            episodes.steps_left / episodes.horizon,
            episodes.arms,
            episodes.payoffs,
            self._slots,
            self._size,
        )
        if self._next_step_width:
            self._write_next_step(flat.reshape(episodes.count, -1), episodes)
        return flat


class AsDict(Observer):
    """Gives the parts of another observer's observation by name."""

    def space(self) -> spaces.Space[Any]:
        return spaces.Dict([(name, _box([part])) for name, part in self._parts.items()])

    def batch(self, episodes: Episodes) -> Any:
        parts = _split(super().batch(episodes), self._parts)  # type: ignore[safe-super]
        return {name: part.copy() for name, part in parts.items()}

    def single(self, episodes: Episodes) -> Any:
        return {name: part[0] for name, part in self.batch(episodes).items()}


class DictObserver(AsDict, BeliefObserver):
    pass


class PayoffObserver(Observer):
    needs_belief = False

    def _parts_of(self, problem: Problem) -> dict[str, Part]:
        parts = _belief_parts(problem)
        order = ("last_ad", "last_payoff", "time_left", *_NEXT_STEP_PARTS)
        return {name: parts[name] for name in order if name in parts}

    def batch(self, episodes: Episodes) -> Any:
        flat = np.empty((episodes.count, self._width), np.float32)
        time_left = episodes.steps_left / episodes.horizon
        _write_payoff(flat, time_left, episodes.arms, episodes.payoffs, self._slots, self._num_arms)
        if self._next_step_width:
            self._write_next_step(flat, episodes)
        return flat


class FeatureObserver(Observer):
    def _parts_of(self, problem: Problem) -> dict[str, Part]:
        # asinh of the largest ratio that the limits allow is under 100.
        return {"features": Part(problem.num_ads * len(FEATURE_NAMES), -100, 100)}

    def batch(self, episodes: Episodes) -> Any:
        features = ad_features(episodes.belief, episodes.steps_left, episodes.open_arms())
        shown = on_page(features, episodes.market.page, episodes.problem.num_ads)
        return shown.reshape(episodes.count, -1)


class DoubtObserver(Observer):
    """It follows the episodes with a mixture of its own, so it must see each step once."""

    def _parts_of(self, problem: Problem) -> dict[str, Part]:
        check_mixture_fits(problem)
        return {"features": Part(problem.num_ads * len(DOUBT_FEATURE_NAMES), -100, 100)}

    def batch(self, episodes: Episodes) -> Any:
        if episodes.steps_left == episodes.horizon:
            self._average = ModelAverage(episodes.belief, episodes.problem)
        else:
            runs = (each.reshape(-1, episodes.count) for each in (episodes.arms, episodes.payoffs))
            for arms, payoffs, weight in zip(*runs, cycle(episodes.problem.weights), strict=False):
                self._average.learn(arms, payoffs / weight, weight**2)
            self._average.advance()
        average = self._average
        features = doubt_features(
            average, average.moments, episodes.steps_left, episodes.open_arms()
        )
        shown = on_page(features, episodes.market.page, episodes.problem.num_ads)
        return shown.reshape(episodes.count, -1)


class BudgetObserver(Observer):
    def _parts_of(self, problem: Problem) -> dict[str, Part]:
        return {"features": Part(problem.num_ads * len(BUDGET_FEATURE_NAMES), -100, 100)}

    def batch(self, episodes: Episodes) -> Any:
        features = budget_features(episodes.belief, episodes.problem, episodes.budgeted_step())
        return features.reshape(episodes.count, -1)


OBSERVERS: dict[str, type[Observer]] = {
    "belief": BeliefObserver,
    "dict": DictObserver,
    "payoff": PayoffObserver,
    "features": FeatureObserver,
    "doubts": DoubtObserver,
    "budgets": BudgetObserver,
}


class ObservedStep(NamedTuple):
    """What B "belief" or "dict" observations say. The last step's parts have shape (B, slots)."""

    belief: PriorBatch
    time_left: Floats
    last_arms: Ints
    last_payoffs: Floats
    available: Bools | None
    page: Ints | None
    context: Floats | None
    budget_left: Ints | None
    is_batch: bool


def read_observation(observation: Any, problem: Problem) -> ObservedStep:
    """Take apart one "belief" or "dict" observation, or a batch of them."""
    parts, arms = _belief_parts(problem), problem.num_arms
    if isinstance(observation, Mapping) and all(name in observation for name in parts):
        observation = np.concatenate([observation[name] for name in parts], axis=-1)
    flat, size = np.asarray(observation), sum(part.size for part in parts.values())
    if flat.ndim not in (1, 2) or flat.shape[-1] != size or not np.isfinite(flat).all():
        raise InputError(
            f"observation must be {size} finite numbers for {problem.num_ads} ads; got shape "
            f'{flat.shape}. Make the environment with observation="belief" or "dict".'
        )
    named = _split(np.atleast_2d(flat).astype(np.float64), parts)
    covariance = named["covariance"].reshape(-1, arms, arms)
    last = named["last_ad"].reshape(len(covariance), -1, arms)
    share = named.get("budget_left")
    return ObservedStep(
        PriorBatch(named["mean"], covariance, named["noise_variance"][:, 0]),
        named["time_left"][:, 0],
        np.where(last.any(axis=2), last.argmax(axis=2), NO_AD),
        named["last_payoff"],
        named["available"] > 0 if "available" in named else None,
        named["page"].argmax(axis=1) if "page" in named else None,
        named.get("context"),
        None if share is None else np.rint(share * problem.horizon).astype(np.int64),
        is_batch=flat.ndim == 2,
    )


@kernel
def _write_belief(
    numbers: Flat,
    mean: Floats,
    covariance: Floats,
    noise_variance: Floats,
    time_left: float,
    arms: Ints,
    payoffs: Floats,
    slots: int,
    size: tuple[int, ...],
) -> None:
    num_ads = len(size) or mean.shape[1]
    # Unsigned offsets spare the tests for negative indices, so that the copies vectorise.
    width = np.uint64(num_ads)
    square = width * width
    flat, rows = numbers.reshape(len(mean), -1), covariance.reshape(len(mean), -1)
    for b in range(len(mean)):
        for i in range(width):
            flat[b, i] = mean[b, i]
        for i in range(square):
            flat[b, width + np.uint64(i)] = rows[b, i]
        flat[b, width + square] = noise_variance[b]
        flat[b, width + square + np.uint64(1)] = time_left
    _write_report(flat, num_ads * (num_ads + 1) + 2, arms, payoffs, slots, num_ads)


@kernel
def _write_payoff(
    flat: Flat, time_left: float, arms: Ints, payoffs: Floats, slots: int, width: int
) -> None:
    _write_report(flat, 0, arms, payoffs, slots, width)
    for b in range(len(flat)):
        flat[b, slots * (width + 1)] = time_left


@inlined
def _write_report(
    flat: Flat, start: int, arms: Ints, payoffs: Floats, slots: int, width: int
) -> None:
    """From column `start`: each slot's arm, one-hot, then each slot's payoff."""
    count = len(flat)
    for slot in range(slots):
        hot, paid = np.uint64(start + slot * width), np.uint64(start + slots * width + slot)
        for b in range(count):
            arm = arms[slot * count + b] if len(arms) else NO_AD
            for i in range(width):
                flat[b, hot + np.uint64(i)] = i == arm
            flat[b, paid] = payoffs[slot * count + b] if len(arms) else 0.0
