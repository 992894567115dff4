"""All that a live agent has been told. Its choices are a function of this alone."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError, unknown_name
from corads_gym.model.prior import Prior


@dataclass(frozen=True)
class Ad:
    """An ad's place in the record.

    Attributes:
        added: How many periods had passed when it was added; `None` for one of the first ads.
        like: The earlier ad that it was said to resemble.
    """

    added: int | None = None
    like: str | None = None
    retired: bool = False


@dataclass(eq=False)
class Record:
    """The settings, the ads by name, and each period's payoffs by ad.

    Attributes:
        prior: Of the first ads, if the user gave one.
        history_periods: How many of `periods` were there from the start.
    """

    agent: str
    seed: int
    horizon: int | None
    prior: Prior | None
    ads: dict[str, Ad]
    history_periods: int = 0
    periods: list[dict[str, float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.seed = checks.whole_number("seed", self.seed, minimum=0)
        if self.horizon is not None:
            self.horizon = checks.whole_number("horizon", self.horizon, maximum=checks.MAX_HORIZON)
        first = sum(ad.added is None for ad in self.ads.values())
        if not first:
            raise InputError("ads is empty. Name at least one ad, or give a history.")
        checks.check_size(len(self.ads))
        if self.prior is not None and self.prior.num_ads != first:
            raise InputError(
                f"prior is for {self.prior.num_ads} ads, but there are {first}. Make them agree."
            )

    def known(self, name: object) -> str:
        """`name`, which must be an ad's."""
        if not isinstance(name, str) or name not in self.ads:
            raise unknown_name("ad", name, map(repr, self.ads))
        return name

    def checked_period(self, payoffs: Mapping[str, object]) -> dict[str, float]:
        limit = checks.MAX_PAYOFF
        return {
            self.known(ad): checks.real_number(f"The payoff of {ad!r}", payoff, -limit, limit)
            for ad, payoff in payoffs.items()
        }

    def table(self, periods: int) -> Floats:
        """The first `periods` periods, shape (periods, N), with NaN where an ad had no payoff."""
        columns = {name: column for column, name in enumerate(self.ads)}
        table = np.full((periods, len(columns)), np.nan)
        for row, payoffs in zip(table, self.periods, strict=False):
            for name, payoff in payoffs.items():
                row[columns[name]] = payoff
        return table


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"An ad's name must be text, and not empty; got {reprlib.repr(name)}.")
    return str(name)
