"""All that a live agent has been told. Its choices are a function of this alone."""

import math
import numbers
import reprlib
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from corads_agents.advice.live.contextual import ContextualLearner
from corads_agents.networks.saved_policy import SavedPolicy
from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError, unknown_name
from corads_gym.forecasting.period_dates import as_moment
from corads_gym.model.prior import Prior
from corads_gym.segments import Segments
from corads_gym.table import (
    Attributes,
    AttributeValue,
    Context,
    PayoffTable,
    checked_attributes,
    with_context,
)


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
        name: What salts the assignment of visitors.
        labels: By a period's place, its date or other label, if it has one.
        has_totals: Whether payoffs were given as totals, so that whole ones are counts.
        segments: Those of the history's table.
        per_money: Whether the history's impressions are money spent.
        contextual: The model of an agent that chooses for each visitor. Such an agent keeps no
            periods, and this one part of its record changes in place.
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
    name: str | None = None
    labels: dict[int, str] = field(default_factory=dict)
    has_totals: bool = False
    segments: Segments | None = None
    per_money: bool = False
    contextual: ContextualLearner | None = None

    def __post_init__(self) -> None:
        self.seed = checks.whole_number("seed", self.seed, minimum=0)
        if self.horizon is not None:
            self.horizon = checks.whole_number("horizon", self.horizon, maximum=checks.MAX_HORIZON)
        if not isinstance(self.name, str | None) or self.name == "":
            raise InputError(f"name must be text, and not empty; got {reprlib.repr(self.name)}.")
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
        if (plain := self._if_plain(payoffs, -limit)) is not None:
            return plain
        return {
            self.known(ad): checks.real_number(f"The payoff of {ad!r}", payoff, -limit, limit)
            for ad, payoff in payoffs.items()
        }

    def checked_impressions(
        self, given: Mapping[str, object], payoffs: Mapping[str, float]
    ) -> dict[str, float]:
        if given.keys() <= payoffs.keys() and (plain := self._if_plain(given, 0)) is not None:
            return plain
        if extra := [ad for ad in given if self.known(ad) not in payoffs]:
            raise InputError(
                f"{extra[0]!r} has impressions and no payoff. Give its payoff, even 0."
            )
        return {
            ad: checks.real_number(f"The impressions of {ad!r}", count, 0, checks.MAX_PAYOFF)
            for ad, count in given.items()
        }

    def with_period(
        self, payoffs: dict[str, float], impressions: dict[str, float], label: str | None
    ) -> "Record":
        """A period replaces the one with its `label`. A late one goes to its place by date.

        A replaced period keeps its mix of segments.
        """
        if label and not as_moment(label) and as_moment(self.labels.get(len(self.periods) - 1, "")):
            raise InputError(
                f"The periods are dates, and {label!r} is not one. Write it like 2025-03-31."
            )
        places = {known: place for place, known in self.labels.items()}
        replaced = label in places
        place = places[str(label)] if replaced else self._place_of(label)
        new = replace(
            self,
            periods=[*self.periods[:place], payoffs, *self.periods[place + replaced :]],
            impressions=[
                *self.impressions[:place],
                impressions,
                *self.impressions[place + replaced :],
            ],
        )
        if not replaced and place < len(self.periods):
            new._make_room(place)
        new.labels = new.labels | ({} if label is None else {place: label})
        return new

    def attributes(self) -> Attributes:
        ads = self.ads.values()
        names = dict.fromkeys(name for ad in ads for name in ad.attributes)
        return checked_attributes(
            {n: [ad.attributes.get(n) for ad in ads] for n in names}, len(ads)
        )

    def payoffs(self, periods: int) -> Floats:
        """The first `periods` periods, shape (periods, N), with NaN where an ad had no payoff."""
        return self.spread_out(self.periods[:periods])

    def table(self, periods: int) -> PayoffTable:
        """The same, with attributes and impressions. A payoff with none is of a usual period."""
        payoffs, impressions = self.payoffs(periods), None
        if any(self.impressions[:periods]):
            impressions = self.spread_out(self.impressions[:periods])
            is_unknown = np.isnan(impressions) & ~np.isnan(payoffs)
            if is_unknown.any():
                impressions[is_unknown] = self.usual_impressions(periods)
        table = PayoffTable(
            payoffs,
            self.ads,
            self._dates(periods),
            impressions=impressions,
            attributes=self.attributes(),
            event_size=self._event_size(payoffs, impressions),
            variances=[self.variances.get(ad, 0.0) for ad in self.ads] if self.variances else None,
            minimise=self.minimise,
        )
        return with_context(table, Context(self.segments, {}, self.per_money))

    def usual_impressions(self, periods: int) -> float:
        counts = [count for each in self.impressions[:periods] for count in each.values() if count]
        return statistics.median(counts or [1.0])

    def _if_plain(self, given: Mapping[str, Any], least: float) -> dict[str, float] | None:
        """`given`, if a quick look shows that it holds only known ads and floats within bounds."""
        values = given.values()
        if not given or not given.keys() <= self.ads.keys() or set(map(type, values)) != {float}:
            return None
        is_sound = (
            math.isfinite(sum(values)) and least <= min(values) <= max(values) <= checks.MAX_PAYOFF
        )
        return dict(given) if is_sound else None

    def _place_of(self, label: str | None) -> int:
        if label is None or (moment := as_moment(label)) is None:
            return len(self.periods)
        later = (
            place for place, known in self.labels.items() if (as_moment(known) or moment) > moment
        )
        return min(later, default=len(self.periods))

    def _make_room(self, place: int) -> None:
        """Move on whatever refers to the periods from `place` on."""
        self.labels = {old + (old >= place): label for old, label in self.labels.items()}
        self.history_periods += place < self.history_periods
        self.ads = {
            name: ad if ad.added is None or ad.added <= place else replace(ad, added=ad.added + 1)
            for name, ad in self.ads.items()
        }
        if (rows := self.segments) is not None:
            self.segments = replace(rows, periods=rows.periods + (rows.periods >= place))

    def _dates(self, periods: int) -> list[str] | None:
        """If the first period has a date: each one's, or else the usual gap after the last."""
        moments = [as_moment(self.labels.get(place, "")) for place in range(periods)]
        if not moments or moments[0] is None:
            return None
        gaps = [late - early for early, late in pairwise(moments) if early and late]
        gap, dates = sorted(gaps)[len(gaps) // 2] if gaps else timedelta(1), [moments[0]]
        for moment in moments[1:]:
            dates.append(moment or dates[-1] + gap)
        return [_label_of(moment) for moment in dates]

    def _event_size(self, payoffs: Floats, impressions: Floats | None) -> float | None:
        if self.event_size is not None or not self.has_totals or impressions is None:
            return self.event_size
        totals = np.nan_to_num(payoffs * impressions)
        are_whole = np.allclose(totals, np.rint(totals), rtol=1e-9, atol=1e-6)
        return (
            1.0
            if are_whole and totals.min() >= 0 and totals.sum() <= np.nansum(impressions)
            else None
        )

    def spread_out(self, periods: list[dict[str, float]]) -> Floats:
        """Figures by period and ad as a matrix, with NaN where there is none."""
        names, columns = list(self.ads), {name: column for column, name in enumerate(self.ads)}
        table = np.full((len(periods), len(columns)), np.nan)
        for row, values in zip(table, periods, strict=True):
            is_whole = len(values) == len(names) and list(values) == names
            row[slice(None) if is_whole else [columns[name] for name in values]] = list(
                values.values()
            )
        return table


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"An ad's name must be text, and not empty; got {reprlib.repr(name)}.")
    return str(name)


def checked_label(period: object) -> str | None:
    """A period's label. A date has one spelling, however it was given."""
    if period is None:
        return None
    if (
        isinstance(period, bool)
        or not isinstance(period, str | numbers.Integral | date | np.datetime64)
        or period == ""
    ):
        raise InputError(
            f"period must be a date, a whole number or text; got {reprlib.repr(period)}."
        )
    moment = as_moment(str(period))
    return str(period) if moment is None else _label_of(moment)


def _label_of(moment: datetime) -> str:
    return moment.isoformat(" ").removesuffix(" 00:00:00")
