"""From what a user hands over to the parts of a record."""

import os
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import numpy as np

from corads_agents.advice.live.record import Ad, Record, checked_label, checked_name
from corads_agents.networks.saved_policy import SavedPolicy, load_policy
from corads_agents.registry import find_run
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError, unknown_name, warn
from corads_gym.forecasting.period_dates import as_moment
from corads_gym.phrases import listed
from corads_gym.table import AttributeValue, PayoffTable, checked_attribute


def first_parts(table: PayoffTable | None, names: list[str]) -> dict[str, Any]:
    """The ads and periods of a new record."""
    ads = dict.fromkeys(checks.ad_names(names, len(names)), Ad())
    if table is None:
        return {"ads": ads}

    def by_period(values: Floats, given: Bools) -> list[dict[str, float]]:
        rows = zip(values.tolist(), given.tolist(), strict=True)
        return [dict(compress(zip(table.ads, row, strict=True), kept)) for row, kept in rows]

    variances = [] if table.variances is None else table.variances.tolist()
    columns = table.attributes.items()
    old = {
        checked_name(name): Ad(attributes={key: values[ad] for key, values in columns})
        for ad, name in enumerate(table.ads)
    }
    return {
        "ads": old | {name: ad for name, ad in ads.items() if name not in old},
        "history_periods": len(table),
        "periods": by_period(table.payoffs, table.available),
        "impressions": by_period(table.traffic, table.available & (table.impressions is not None)),
        "event_size": table.event_size,
        "variances": dict(zip(table.ads, variances, strict=False)),
        "labels": _dated_periods(table),
        "segments": table._context.segments,
        "per_money": table._context.per_money,
    }


def _dated_periods(table: PayoffTable) -> dict[int, str]:
    return {
        place: str(checked_label(label))
        for place, label in enumerate(table.periods)
        if as_moment(label)
    }


def checked_results(
    record: Record, ad: object, payoff: object, totals: object, impressions: object
) -> tuple[dict[str, float], dict[str, float]]:
    """A period's payoffs and impressions by ad, from the arguments of `LiveAgent.observe`."""
    if totals is not None:
        if (
            ad is not None
            or payoff is not None
            or impressions is None
            or not hasattr(totals, "items")
        ):
            raise InputError(
                "Call observe(totals={ad: clicks, ...}, impressions={ad: count, ...})."
            )
        ad = dict(totals.items())
    if ad is None or isinstance(ad, Mapping) != (payoff is None):
        raise InputError(
            "Call observe(ad, payoff), observe({ad: payoff, ...}) or observe(totals=...)."
        )
    given = record.checked_period(ad if isinstance(ad, Mapping) else {record.known(ad): payoff})
    by_ad = {} if impressions is None else dict.fromkeys(given, impressions)
    if hasattr(impressions, "items"):
        by_ad = dict(impressions.items())
    if totals is None:
        return given, record.checked_impressions(by_ad, given)
    # A count of events by ad has no entry for an ad that had none.
    given = {record.known(name): 0.0 for name in by_ad} | given
    shown = record.checked_impressions(by_ad, given)
    if missing := [
        name for name in given if name not in shown or (given[name] and not shown[name])
    ]:
        raise InputError(
            f"{missing[0]!r} has a total and no impressions. Give its impressions, or add a late "
            "total to the period that earned it."
        )
    return record.checked_period(
        {name: total / (shown[name] or 1) for name, total in given.items()}
    ), shown


def checked_showing(
    record: Record, ad: object, payoff: object, others: tuple[object, ...]
) -> tuple[int, float]:
    """The place of the ad that one visitor was shown, and the gain. `others` must be left out."""
    if not isinstance(ad, str) or any(each is not None for each in others):
        raise InputError(
            f"{record.agent} learns from one visitor at a time. Call observe(ad, payoff, "
            "context=…), with no impressions, totals or period."
        )
    paid = float(payoff) if isinstance(payoff, bool | np.bool_) else payoff
    gain = record.sign * record.checked_period({ad: paid})[ad]
    return list(record.ads).index(ad), gain


def warn_of_odd_results(
    old: Record, new: Record, rates: dict[str, float], shown: dict[str, float]
) -> None:
    """`rates` are the new period's, unless they came as totals."""
    are_clicks = (old.event_size == 1 or old.has_totals) and not old.per_money
    if are_clicks and (over := [ad for ad in rates if ad in shown and rates[ad] > 1]):
        warn(
            f"The payoff of {over[0]!r} is {rates[over[0]]:g} per impression. If that is its "
            "clicks, divide them by the impressions, or pass them as totals=."
        )
    is_first = len(old.periods) == old.history_periods < len(new.periods)
    if is_first and old.segments is not None and (columns := old.segments.uneven_columns()):
        warn(
            f"In the history, the ads met different mixes of {listed(columns)}. From now on they "
            "are taken to meet the same, as they do with assign(). If they do not, use recommend() "
            "on a report with the breakdown."
        )


def checked_ad_attributes(record: Record, attributes: object) -> dict[str, AttributeValue]:
    """A new ad's attributes, as text where the other ads' are text, and as numbers likewise."""
    if not isinstance(attributes, Mapping | None):
        raise InputError(f"attributes must be a dict by column, got {type(attributes).__name__}.")
    known, checked = record.attributes(), {}
    has_columns = any(ad.attributes and ad.added is None for ad in record.ads.values())
    for name, value in (attributes or {}).items():
        if has_columns and name not in known:
            raise unknown_name("attribute", name, known)
        attribute_value, kinds = checked_attribute(name, value), set(map(type, known.get(name, ())))
        if isinstance(attribute_value, float) and str in kinds:
            attribute_value = str(value)
        elif isinstance(attribute_value, str) and float in kinds:
            raise InputError(f"The attribute {name!r} holds numbers, and got {attribute_value!r}.")
        checked[str(name)] = attribute_value
    return checked


def checked_names(what: str, names: object) -> list[str]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of ads' names, got {type(names).__name__}.")
    return [checked_name(name) for name in names]


def named_agent(agent: Any) -> tuple[Any, SavedPolicy | None]:
    """A run's weights go into the record, so that the saved agent needs no other file."""
    if not isinstance(agent, str | os.PathLike) or (run := find_run(agent)) is None:
        return agent, None
    folder, options = run
    name = ",".join(["trained", *(f"{key}={value}" for key, value in options.items())])
    return name, load_policy(folder)
