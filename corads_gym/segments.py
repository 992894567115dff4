"""How a report breaks its traffic down, as by device, and how it groups its ads, as by campaign."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints


class Breakdown(NamedTuple):
    """A column whose `values` are segments, with the code of a value for each row.

    Attributes:
        is_audience: Whether it describes visitors, so that any ad can run in any of its segments.
    """

    values: tuple[str, ...]
    codes: Ints
    is_audience: bool


@dataclass(frozen=True, eq=False)
class Segments:
    """A table's figures, with a row for each period, ad and combination of segments.

    Attributes:
        periods: Each row's place in the table, as is `ads`.
        amounts: Each row's whole payoff.
        breakdowns: By the column's name.
    """

    periods: Ints
    ads: Ints
    amounts: Floats
    impressions: Floats
    breakdowns: Mapping[str, Breakdown] = field(default_factory=dict)

    def take(self, rows: Bools) -> "Segments":
        kept = {name: b._replace(codes=b.codes[rows]) for name, b in self.breakdowns.items()}
        figures = self.amounts[rows], self.impressions[rows]
        return Segments(self.periods[rows], self.ads[rows], *figures, kept)

    def of_ads(self, ads: Ints, num_ads: int) -> "Segments":
        """The rows of these ads, which are numbered anew in this order."""
        places = np.full(num_ads, -1)
        places[ads] = np.arange(len(ads))
        part = self.take(places[self.ads] >= 0)
        return replace(part, ads=places[part.ads])

    def combinations(self, names: list[str]) -> tuple[Ints, Ints]:
        """A number for each row's combination of these columns, and each one's first row."""
        keys = np.zeros(len(self.ads), np.int64)
        firsts = keys[:1]
        for name in names:
            column = self.breakdowns[name]
            pairs = keys * len(column.values) + column.codes
            _, firsts, keys = np.unique(pairs, return_index=True, return_inverse=True)
        return keys, firsts

    def uneven_columns(self) -> list[str]:
        """The breakdowns in which a tenth of the traffic must move, to even out the ads' mixes."""
        found = []
        for name, (values, codes, _) in self.breakdowns.items():
            traffic = np.zeros((self.ads.max() + 1, len(values)))
            np.add.at(traffic, (self.ads, codes), self.impressions / self.impressions.sum())
            if np.abs(traffic - np.outer(traffic.sum(axis=1), traffic.sum(axis=0))).sum() > 0.2:
                found.append(name)
        return found
