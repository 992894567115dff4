"""From what a user hands over to the parts of a record."""

import os
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

from corads_agents.advice.live.record import Ad, Record, checked_name
from corads_agents.networks.saved_policy import SavedPolicy, load_policy
from corads_agents.registry import find_run
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError, unknown_name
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
    }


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
