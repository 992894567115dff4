"""Ads that a history has not listed for a long time."""

from datetime import date
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.forecasting.impression_logs import by_day
from corads_gym.phrases import counted, quoted
from corads_gym.table import PayoffTable

STOPPED_AFTER = 7
"""An ad has stopped once so many later periods have listed several ads, and not this one."""
# Where periods are long or far between, two of them and this many days are enough.
_LONG_DAYS = 28


class Absences(NamedTuple):
    """Absence from a report on several ads means an end; from a log of the ads shown, nothing.

    Attributes:
        stopped: The ads that ended while several others went on.
        possibly_stopped: The periods since each ad was last seen, where the history since may be
            a log.
    """

    stopped: tuple[str, ...]
    possibly_stopped: dict[str, int]

    def warning(self, first: str | None = None) -> str:
        """A sentence on the ads that may have stopped, which names `first` if it is one of them."""
        ad = first if first in self.possibly_stopped else next(iter(self.possibly_stopped))
        others = len(self.possibly_stopped) - 1
        more = f", and {counted(others, 'other ad')} long ago too" if others else ""
        periods = counted(self.possibly_stopped[ad], "period")
        return (
            f"{quoted(ad)} was last seen {periods} ago{more}. It was kept, as the history since "
            "may be a log of the ads shown."
        )


def find_absences(table: PayoffTable) -> Absences:
    """Sort the ads that are missing from the end of `table`."""
    table = by_day(table)
    seen = table.available
    since = np.where(seen.any(axis=0), seen[::-1].argmax(axis=0), len(table))
    reports_since = np.concatenate([[0], (seen.sum(axis=1) > 1)[::-1].cumsum()])[since]
    days = _days(table)
    last_seen = (len(table) - 1 - since).clip(0)
    is_long = days[-1] - days[last_seen] >= _LONG_DAYS
    # In hourly rows, an ad may only be resting for the night.
    is_past_a_night = (days[-1] - days[last_seen] > 1) | ~days.any()
    stopped = ((reports_since >= STOPPED_AFTER) & is_past_a_night) | (
        is_long & (reports_since >= 2)
    )
    if table.impressions is not None:
        # An ad that is listed with no traffic at all is a new one.
        stopped &= seen.any(axis=0)
    possibly_stopped = (
        ~stopped & seen.any(axis=0) & (is_long | ((since >= STOPPED_AFTER) & is_past_a_night))
    )
    return Absences(
        tuple(table.ads[ad] for ad in np.flatnonzero(stopped)),
        {table.ads[ad]: int(since[ad]) for ad in np.flatnonzero(possibly_stopped)},
    )


def _days(table: PayoffTable) -> Floats:
    """Each period's day number; all 0 where the labels are no dates."""
    try:
        dates = [date.fromisoformat(label[:10]).toordinal() for label in table.periods]
    except ValueError:
        return np.zeros(len(table))
    return np.array(dates, dtype=np.float64)
