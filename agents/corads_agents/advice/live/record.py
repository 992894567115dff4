"""All that a live agent has been told. Its choices are a function of this alone."""

import reprlib
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from corads_agents.networks.saved_policy import SavedPolicy
from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError, unknown_name
from corads_gym.model.prior import Prior
from corads_gym.table import Attributes, AttributeValue, PayoffTable, checked_attributes


@dataclass(frozen=True)
class Ad:
    """An ad's place in the record.

    Attributes:
        added: How many periods had passed when it was added; `None` for one of the first ads.
        like: The earlier ad that it was said to resemble.
        attributes: What it is like, by column.
    """

    added: int | None = None
    like: str | None = None
    retired: bool = False
    attributes: Mapping[str, AttributeValue] = field(default_factory=dict)


@dataclass(eq=False)
class Record:
    """The settings, the ads by name, and each period's payoffs by ad.

    Attributes:
        prior: Of the first ads, if the user gave one.
        history_periods: How many of `periods` were there from the start.
        impressions: For each period, those behind the payoffs, where they are known.
        event_size: That of the history's table.
        policy: The network of a training run, if that is the agent.
        variances: Those of the history's table, by ad, if it has them.
    """

    agent: str
    seed: int
    horizon: int | None
    prior: Prior | None
    ads: dict[str, Ad]
    history_periods: int = 0
    periods: list[dict[str, float]] = field(default_factory=list)
    impressions: list[dict[str, float]] = field(default_factory=list)
    event_size: float | None = None
    policy: SavedPolicy | None = None
    variances: dict[str, float] = field(default_factory=dict)
    minimise: bool = False

    def __post_init__(self) -> None:
        self.seed = checks.whole_number("seed", self.seed, minimum=0)
        if self.horizon is not None:
            self.horizon = checks.whole_number("horizon", self.horizon, maximum=checks.MAX_HORIZON)
        first = sum(ad.added is None for ad in self.ads.values())
        if not first:
            raise InputError("ads is empty. Name at least one ad, or give a history.")
        checks.check_size(len(self.ads))
        self.attributes()
        if self.prior is not None and self.prior.num_ads != first:
            raise InputError(
                f"prior is for {self.prior.num_ads} ads, but there are {first}. Make them agree."
            )

    @property
    def sign(self) -> float:
        """What turns a payoff into a gain, of which more is better."""
        return -1.0 if self.minimise else 1.0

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

    def checked_impressions(
        self, given: Mapping[str, object], payoffs: Mapping[str, float]
    ) -> dict[str, float]:
        if extra := [ad for ad in given if self.known(ad) not in payoffs]:
            raise InputError(
                f"{extra[0]!r} has impressions and no payoff. Give its payoff, even 0."
            )
        return {
            ad: checks.real_number(f"The impressions of {ad!r}", count, 0, checks.MAX_PAYOFF)
            for ad, count in given.items()
        }

    def attributes(self) -> Attributes:
        ads = self.ads.values()
        names = dict.fromkeys(name for ad in ads for name in ad.attributes)
        return checked_attributes(
            {n: [ad.attributes.get(n) for ad in ads] for n in names}, len(ads)
        )

    def payoffs(self, periods: int) -> Floats:
        """The first `periods` periods, shape (periods, N), with NaN where an ad had no payoff."""
        return self._spread_out(self.periods[:periods])

    def table(self, periods: int) -> PayoffTable:
        """The same, with attributes and impressions. A payoff with none is of a usual period."""
        payoffs, impressions = self.payoffs(periods), None
        if any(self.impressions[:periods]):
            impressions = self._spread_out(self.impressions[:periods])
            impressions[np.isnan(impressions)] = self.usual_impressions(periods)
        return PayoffTable(
            payoffs,
            self.ads,
            impressions=impressions,
            attributes=self.attributes(),
            event_size=self.event_size,
            variances=[self.variances.get(ad, 0.0) for ad in self.ads] if self.variances else None,
            minimise=self.minimise,
        )

    def usual_impressions(self, periods: int) -> float:
        counts = [count for each in self.impressions[:periods] for count in each.values() if count]
        return statistics.median(counts or [1.0])

    def _spread_out(self, periods: list[dict[str, float]]) -> Floats:
        columns = {name: column for column, name in enumerate(self.ads)}
        table = np.full((len(periods), len(columns)), np.nan)
        for row, values in zip(table, periods, strict=True):
            row[[columns[name] for name in values]] = list(values.values())
        return table


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"An ad's name must be text, and not empty; got {reprlib.repr(name)}.")
    return str(name)
