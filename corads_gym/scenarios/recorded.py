"""Recorded tables as a scenario to train on: random windows of random subsets of their ads."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.model.problem import Problem
from corads_gym.scenarios.generators import GeneratedPrior, random_priors
from corads_gym.scenarios.scenario import Scenario
from corads_gym.table import PayoffTable

FEWEST_PERIODS = 20
_HELD_OUT, _USUAL_ADS, _USUAL_HORIZON = 0.25, 8, 120


@dataclass(frozen=True, eq=False)
class RecordedScenario(Scenario):
    """Its `prior` only counts the ads: each episode's is fitted to the periods before its window.

    Attributes:
        tables: Each of shape (periods, ads), with NaN where an ad was not available.
        is_held_out: Whether it plays the last quarter of the periods, or only those before them.
    """

    tables: tuple[Floats, ...] = field(default=(), repr=False)
    is_held_out: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.num_ads > (most := max(table.shape[1] for table in self.tables)):
            raise InputError(f"num_ads is {self.num_ads}, and no table has more than {most} ads.")
        if not self.usable:
            longest = max(_longest(t) for t in self.tables if t.shape[1] >= self.num_ads)
            raise InputError(
                f"horizon is {self.horizon}, and the periods to train on allow {longest} at most."
            )

    @property
    def history(self) -> int:
        """The public periods before a window: a fifth of the whole, as in a back-test."""
        return max(self.horizon // 4, 2)

    @property
    def usable(self) -> list[Floats]:
        return [t for t in self.tables if t.shape[1] >= self.num_ads and self.starts(t)]

    def starts(self, table: Floats) -> range:
        """The periods at which a window may start to be played."""
        first, end = (_split(table), len(table)) if self.is_held_out else (0, _split(table))
        return range(max(first, self.history), end - self.horizon + 1)

    def held_out(self) -> "RecordedScenario":
        """The periods that training never plays or sees."""
        room = min(len(table) - _split(table) for table in self.usable)
        return replace(self, horizon=min(self.horizon, room), is_held_out=True)

    def problem(self, num_envs: int | None = None) -> Problem:
        has_gaps = any(np.isnan(table).any() for table in self.tables)
        return Problem(self.num_ads, self.horizon, num_envs, masked=has_gaps, misspecified=True)


def recorded_scenario(tables: Sequence[PayoffTable]) -> RecordedScenario:
    """By default an episode has up to 8 ads and 120 steps, or as many as every table allows."""
    arrays = [t.payoffs[t.available.any(axis=1)][:, t.available.any(axis=0)] for t in tables]
    periods, ads = (min(sizes) for sizes in zip(*(each.shape for each in arrays), strict=True))
    if periods < FEWEST_PERIODS or ads < 2:
        raise InputError(
            f"Training takes tables of at least {FEWEST_PERIODS} periods and 2 ads, and the "
            f"smallest have {periods} and {ads}. Export a longer report, with a row for each day."
        )
    horizon = min(_USUAL_HORIZON, *(_longest(each) * 5 // 6 for each in arrays))
    prior = GeneratedPrior(random_priors, min(ads, _USUAL_ADS))
    return RecordedScenario("recorded payoffs", prior, horizon, tables=tuple(arrays))


def _split(table: Floats) -> int:
    return round((1 - _HELD_OUT) * len(table))


def _longest(table: Floats) -> int:
    return min(_split(table) * 4 // 5, _split(table) - 2)
