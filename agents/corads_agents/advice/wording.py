"""The words of advice, which are the file's own as far as it has any."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from corads_gym.phrases import counted, plain
from corads_gym.table import PayoffTable

if TYPE_CHECKING:
    from corads_gym.reading import Reading

_PLURALS = ("impressions", "visitors", "users", "sessions", "clicks", "views", "sends")
_MOST_NAMED, _LEAST_NAMED, _ALL = 3, 0.005, 0.9995


class Terms(NamedTuple):
    """What is earned, as "Clicks", and any traffic that it is `per`, as "Impressions".

    Attributes:
        is_percent: Whether the rate is a share of the traffic, as a click rate is.
    """

    what: str = "earnings"
    per: str | None = None
    is_percent: bool = False
    are_counts: bool = False

    def amount(self, amount: float) -> str:
        """As "41 Clicks" or "2,948 in Revenue", with two or more digits that matter."""
        decimals = min(max(1 - math.floor(math.log10(abs(amount))), 0), 9) if amount else 0
        return f"{amount:,.{decimals}f}{'' if self.are_counts else ' in'} {self.what}"

    @property
    def rate(self) -> str:
        """As "Clicks per Impression"."""
        if self.per is None:
            return self.what
        return f"{self.what} per {self.per[:-1] if self.per.lower() in _PLURALS else self.per}"


def terms_of(table: PayoffTable, reading: "Reading | None" = None) -> Terms:
    if table.impressions is None:
        terms = Terms("costs" if table.minimise else "earnings")
    else:
        amounts = np.nan_to_num(table.payoffs) * table.impressions
        is_whole = table.event_size is None and np.allclose(amounts, np.rint(amounts), atol=0.05)
        are_counts = table.event_size == 1 or bool(is_whole and amounts.min() >= 0)
        is_share = bool((amounts.sum(axis=0) <= table.impressions.sum(axis=0) + 2).all())
        what = ("clicks", "events") if are_counts else ("earnings", "costs")
        is_percent = are_counts and is_share and not table._context.per_money
        terms = Terms(what[table.minimise], "impressions", is_percent, are_counts)
    if reading is None:
        return terms
    source = reading.sources[0]
    what_name = source.payoff_column or terms.what
    if source.cost_column:
        what_name = f"{what_name} less {source.cost_column}"
    per = "visitors" if source.per_visitor else source.per or terms.per
    return terms._replace(what=plain(what_name), per=terms.per and per and plain(per))


def format_chance(probability: float) -> str:
    """No history makes anything certain."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def format_split(shares: Mapping[str, float]) -> str:
    """As "62% to B, 30% to A and 8% to 5 other ads"."""
    ranked = sorted((ad for ad in shares if shares[ad] > 0), key=lambda ad: -shares[ad])
    if shares[ranked[0]] > 1 - _LEAST_NAMED:
        return f"{'all' if shares[ranked[0]] > _ALL else 'nearly all'} to {plain(ranked[0])}"
    count = len(ranked) if len(ranked) <= _MOST_NAMED + 1 else _MOST_NAMED
    parts = [f"{_percent(shares[ad])} to {plain(ad)}" for ad in ranked[:count]]
    if others := ranked[count:]:
        rest = sum(shares[ad] for ad in others)
        parts.append(f"{_percent(rest)} to {counted(len(others), 'other ad')}")
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= _LEAST_NAMED else "under 1%"
