"""A result's unrounded figures as flat records, for CSV files and data frames."""

from collections.abc import Mapping
from typing import Any


def records(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One for each agent or ad."""
    subject = "agent" if "agents" in results else "ad"
    return [flat({subject: name, **figures}) for name, figures in results[f"{subject}s"].items()]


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
