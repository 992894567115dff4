"""Recorded payoffs: a row for each period and a column for each ad."""

import copy
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints, frozen
from corads_gym.errors import InputError
from corads_gym.segments import Segments

AttributeValue = str | float | tuple[float, ...] | None
"""What an attribute says of one ad: a category or text, a number, a vector, or nothing."""
Attributes = Mapping[str, tuple[AttributeValue, ...]]


class AttributeChanges(NamedTuple):
    """Each time that one attribute changed, oldest first: before `periods`, `ads` had `old`."""

    periods: Ints
    ads: Ints
    old: NDArray[Any]

    def take(self, changes: Bools | Ints) -> "AttributeChanges":
        return AttributeChanges(*(part[changes] for part in self))


class Context(NamedTuple):
    """What else a file said of its table. A slice of the table keeps only `per_money`.

    Attributes:
        segments: The same figures, broken down, as by device.
        groupings: By column, the group that each ad belongs to, as its campaign.
        per_money: Whether the impressions are money spent, of which no payoff is a share.
    """

    segments: Segments | None = None
    groupings: Mapping[str, tuple[str, ...]] = {}
    per_money: bool = False


@dataclass(frozen=True, eq=False, init=False)
class PayoffTable:
    """What each ad paid in each period, oldest first.

    Attributes:
        payoffs: Shape (periods, ads). NaN marks an ad that was not available in that period.
        ads: The ads' names.
        periods: The periods' labels: ISO dates where they are known, else row numbers.
        impressions: If known, the traffic behind each payoff, which is then per impression. It is
            0 where the payoff is NaN.
        attributes: What the ads are like: by name, a text, number or vector for each ad.
            Where a file's values change, they are those of the last period, in a slice too.
        event_size: What one click or sale pays on average: 1 where payoffs count them, and 0
            for amounts of an unknown number of them. With `None`, the payoffs show which they are.
        totals: Each ad's whole payoff, not per impression. A report's may hold payoffs that came
            with no impressions.
        variances: If known, by ad: the variance of its total, divided by its impressions. A log
            shows it, and it allows for visitors who came back. A slice has none, as it rests on
            all rows.
        minimise: Whether less is better. The payoffs are as recorded, and agents earn their
            negatives.
    """

    payoffs: Floats
    ads: tuple[str, ...]
    periods: tuple[str, ...]
    impressions: Floats | None
    attributes: Attributes
    event_size: float | None
    totals: Floats
    variances: Floats | None
    minimise: bool

    def __init__(
        self,
        payoffs: ArrayLike,
        ads: Iterable[str] | None = None,
        periods: Iterable[str] | None = None,
        *,
        impressions: ArrayLike | None = None,
        attributes: Mapping[str, Iterable[Any]] | None = None,
        event_size: float | None = None,
        totals: ArrayLike | None = None,
        variances: ArrayLike | None = None,
        minimise: bool = False,
    ) -> None:
        values = checks.number_array("payoffs", payoffs)
        if values.ndim != 2 or values.size == 0:
            raise InputError(
                "payoffs must have a row for each period and a column for each ad, "
                f"but its shape is {values.shape}."
            )
        traffic = None if impressions is None else _checked_impressions(impressions, values)
        amounts = checks.finite_array("payoffs", np.where(np.isnan(values), 0.0, values))
        labels = tuple(map(str, range(len(values)) if periods is None else periods))
        if len(labels) != len(values):
            raise InputError(
                f"periods has {len(labels)} labels for {len(values)} rows of payoffs. "
                "Give one label for each row."
            )
        sums = (amounts if traffic is None else amounts * traffic).sum(axis=0)
        if totals is not None and np.shape(totals) != sums.shape:
            raise InputError(f"totals must hold a number for each of the {len(sums)} ads.")
        checked = {
            "payoffs": frozen(values),
            "ads": checks.ad_names(ads, values.shape[1]),
            "periods": labels,
            "impressions": traffic,
            "attributes": checked_attributes({} if attributes is None else attributes, len(sums)),
            "event_size": event_size and checks.positive_number("event_size", event_size),
            "totals": frozen(
                sums if totals is None else checks.finite_array("totals", totals, 1e30)
            ),
            "variances": None if variances is None else _checked_variances(variances, len(sums)),
            "minimise": checks.boolean("minimise", minimise),
        }
        self._changes: Mapping[str, AttributeChanges]
        self._context: Context
        for name, value in (checked | {"_changes": {}, "_context": Context()}).items():
            object.__setattr__(self, name, value)

    @property
    def available(self) -> Bools:
        """Whether each ad could be shown in each period."""
        return ~np.isnan(self.payoffs)

    @property
    def traffic(self) -> Floats:
        """The impressions, or where they are unknown, 1 for each payoff."""
        return self.available.astype(np.float64) if self.impressions is None else self.impressions

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, rows: slice | Bools) -> "PayoffTable":
        kept = np.sort(np.arange(len(self))[rows])
        last = int(kept.max(initial=0))
        part = PayoffTable(
            self.payoffs[rows],
            self.ads,
            np.array(self.periods, dtype=object)[rows],
            impressions=None if self.impressions is None else self.impressions[rows],
            attributes={name: self._known_in(last, name) for name in self.attributes},
            event_size=self.event_size,
            minimise=self.minimise,
        )
        past = {name: each.take(each.periods <= last) for name, each in self._changes.items()}
        part = with_context(part, Context(per_money=self._context.per_money))
        return set_attribute_changes(part, past, kept)

    def _known_in(self, period: int, name: str) -> list[Any]:
        """An ad that starts later has the value with which it will start."""
        values = list(self.attributes[name])
        if (changes := self._changes.get(name)) is not None:
            later = changes.take(changes.periods > period)
            ads, next_changes = np.unique(later.ads, return_index=True)
            for ad, old in zip(ads.tolist(), later.old[next_changes], strict=True):
                has_gap = isinstance(old, np.ndarray) and np.isnan(old).any()
                values[ad] = None if has_gap else old
        return values


def with_goal(table: PayoffTable, minimise: bool) -> PayoffTable:
    """`table`, marked as one of which less is better if `minimise` says so."""
    return _copy(table, minimise=True) if checks.boolean("minimise", minimise) else table


def with_context(table: PayoffTable, context: Context) -> PayoffTable:
    return _copy(table, _context=context)


def of_ads(table: PayoffTable, ads: Ints) -> PayoffTable:
    """The columns of these ads alone."""
    part = PayoffTable(
        table.payoffs[:, ads],
        [table.ads[ad] for ad in ads],
        table.periods,
        impressions=None if table.impressions is None else table.impressions[:, ads],
        attributes={name: [each[ad] for ad in ads] for name, each in table.attributes.items()},
        event_size=table.event_size,
        totals=table.totals[ads],
        variances=None if table.variances is None else table.variances[ads],
        minimise=table.minimise,
    )
    segments, _, per_money = table._context
    return with_context(
        part, Context(segments and segments.of_ads(ads, len(table.ads)), {}, per_money)
    )


def of_segment(table: PayoffTable, rows: Segments) -> PayoffTable:
    """What these of the table's `rows` hold, for the same periods and ads."""
    cells, shape = rows.periods * len(table.ads) + rows.ads, table.payoffs.shape
    amounts, shown = (
        np.bincount(cells, each, table.payoffs.size).reshape(shape)
        for each in (rows.amounts, rows.impressions)
    )
    rates = np.divide(amounts, shown, out=np.full(shape, np.nan), where=shown > 0)
    figures = {"payoffs": rates, "impressions": shown, "totals": amounts.sum(axis=0)}
    context = table._context._replace(segments=rows)
    return _copy(table, _context=context, **{name: frozen(each) for name, each in figures.items()})


def as_gains(table: PayoffTable) -> PayoffTable:
    """`table` with more as better: where less is, the payoffs change sign."""
    if not table.minimise:
        return table
    payoffs, totals = frozen(0.0 - table.payoffs), frozen(0.0 - table.totals)
    if (segments := table._context.segments) is not None:
        segments = replace(segments, amounts=0.0 - segments.amounts)
    table = with_context(table, table._context._replace(segments=segments))
    return _copy(table, payoffs=payoffs, totals=totals, event_size=0.0, minimise=False)


def _copy(table: PayoffTable, **changes: object) -> PayoffTable:
    twin = copy.copy(table)
    vars(twin).update(changes)
    return twin


def set_attribute_changes(
    table: PayoffTable, changes: Mapping[str, AttributeChanges], period_keys: Ints
) -> PayoffTable:
    """Store `changes` in a new `table`, and return it.

    `period_keys` gives each of its rows' period, in the numbering that `changes` uses.
    """
    by_row = {
        name: each._replace(periods=np.searchsorted(period_keys, each.periods))
        for name, each in changes.items()
        if len(each.periods)
    }
    object.__setattr__(table, "_changes", by_row)
    return table


def checked_attributes(attributes: Any, num_ads: int) -> Attributes:
    """A value for each ad under each name, from a dict of lists or a data frame."""
    if not hasattr(attributes, "items"):
        raise InputError("attributes must map each name to a list with a value for each ad.")
    checked = {}
    for name, values in attributes.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        by_ad = tuple(checked_attribute(name, value) for value in values) if is_list else ()
        if len(by_ad) != num_ads:
            raise InputError(f"The attribute {name!r} must list a value for each of {num_ads} ads.")
        shapes = {len(t) if isinstance(t, tuple) else -1 for t in by_ad if t is not None}
        if len(shapes) > 1:
            raise InputError(f"The attribute {name!r} must have vectors of one length, or none.")
        checked[str(name)] = by_ad
    return checked


def checked_attribute(name: str, value: Any) -> AttributeValue:
    if isinstance(value, str):
        return str(value) or None
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, numbers.Real):
        if math.isnan(value):
            return None
        # A long id would lose digits.
        return str(value) if abs(float(value)) > checks.MAX_PAYOFF else float(value)
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(checks.finite_array(f"The attribute {name!r}", value).ravel().tolist())
    return None if value is None else str(value)


def _checked_variances(variances: ArrayLike, num_ads: int) -> Floats:
    values = checks.finite_array("variances", variances, 1e60)
    if values.shape != (num_ads,) or (values < 0).any():
        raise InputError(f"variances must hold a number of 0 or more for each of {num_ads} ads.")
    return frozen(values)


def _checked_impressions(impressions: ArrayLike, payoffs: Floats) -> Floats:
    """Also blanks each of `payoffs` that had no impressions, as no rate can come of none."""
    traffic = checks.number_array("impressions", impressions)
    if traffic.shape != payoffs.shape:
        raise InputError(
            f"impressions has shape {traffic.shape}, and payoffs {payoffs.shape}. Give the "
            "impressions behind each payoff."
        )
    traffic[np.isnan(traffic) & np.isnan(payoffs)] = 0.0
    checks.finite_array("impressions", traffic)
    if (traffic < 0).any():
        period, ad = np.argwhere(traffic < 0)[0].tolist()
        raise InputError(f"impressions[{period}, {ad}] is negative. Correct it.")
    traffic[np.isnan(payoffs)] = 0.0
    payoffs[(traffic == 0) & (payoffs != 0)] = np.nan
    return frozen(traffic)
