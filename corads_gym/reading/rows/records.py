"""What ads paid, as a record for each row of a sheet."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.reading.result import ALL_TIME
from corads_gym.reading.rows.ad_names import AdKey
from corads_gym.reading.rows.attributes import RowAttributes
from corads_gym.reading.sheet import Column

_ADDITIVE = ("amounts", "divisors", "traffic", "squares")


@dataclass(frozen=True)
class Records:
    """What ads paid, in no order. A period and an ad may have several records.

    Attributes:
        periods: Seconds since 1970 if `dated`, or else step numbers.
        ads: Positions in `keys`.
        amounts: The payoffs, which add up. NaN marks no value.
        divisors: What the summed amounts are divided by, once summed themselves.
        is_rate: Whether the payoffs are ratios that nothing weights, so they do not add up.
        period_names: The name of each step number, where the steps are dates with no year.
        has_impressions: Whether the `divisors` are the impressions behind the amounts.
        is_impression_log: Whether the records are of single impressions, visitors or events.
        traffic: What could divide the amounts and does not, from the column `traffic_name`:
            impressions or visitors, or the cost where those do divide them.
        squares: In a log, each record's part of the variance of its ad's total.
        labels: By name, the columns that say which segment or group each record is of.
    """

    periods: Ints
    dated: bool
    ads: Ints
    keys: list[AdKey]
    amounts: Floats
    divisors: Floats | None = None
    is_rate: bool = False
    currencies: frozenset[str] = frozenset()
    period_names: tuple[str, ...] = ()
    has_impressions: bool = False
    is_impression_log: bool = False
    event_size: float | None = None
    attributes: RowAttributes = field(default_factory=dict)
    traffic: Floats | None = None
    traffic_name: str = ""
    squares: Floats | None = None
    labels: Mapping[str, Column] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        return [name for name, _ in self.keys]

    def sum_by_ad(self, values: Floats) -> Floats:
        known = np.where(np.isnan(values), 0.0, values)
        return np.asarray(np.bincount(self.ads, known, len(self.keys)), np.float64)

    def as_one_period(self) -> "Records":
        periods = np.zeros_like(self.periods)
        return replace(self, periods=periods, dated=False, period_names=(ALL_TIME,))

    def by_cell(self) -> "Records":
        """One record for each period and ad with a payoff, in order of ad and then of period."""
        known = ~np.isnan(self.amounts)
        places, steps = pd.factorize(self.periods[known], sort=True)
        cells, distinct = pd.factorize(self.ads[known] * len(steps) + places, sort=True)
        ads, places = np.divmod(distinct, max(len(steps), 1))
        summed = self.with_figures(lambda values: np.bincount(cells, values[known]).astype(float))
        return replace(summed, periods=steps[places], ads=ads, attributes={}, labels={})

    def with_figures(self, change: Callable[[Floats], Floats]) -> "Records":
        """With `change` made to each of the figures that add up."""
        figures = {name: getattr(self, name) for name in _ADDITIVE}
        changed: dict[str, Any] = {
            name: change(values) for name, values in figures.items() if values is not None
        }
        return replace(self, **changed)
