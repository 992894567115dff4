"""A result's unrounded figures as flat records, for CSV files and data frames."""

from collections.abc import Mapping
from typing import Any


def records(figures_by_name: Mapping[str, Any], header: str) -> list[dict[str, Any]]:
    """One for each name, which stands under `header`."""
    return [flat({header: name, **figures}) for name, figures in figures_by_name.items()]


def flat(figures: Mapping[str, Any]) -> dict[str, Any]:
    """An interval takes two columns."""
    record = {}
    for key, value in figures.items():
        if key.endswith("interval"):
            stem = key.removesuffix("interval")
            record[f"{stem}low"], record[f"{stem}high"] = value or (None, None)
        else:
            record[key] = value
    if figures.get("impressions"):
        record["rate"] = figures["payoff"] / figures["impressions"]
    return record
