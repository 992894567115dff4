"""Logs of single impressions, whose rows are too fine to be periods."""

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.forecasting.period_dates import looks_dated
from corads_gym.table import PayoffTable


def pooled_periods(table: PayoffTable) -> Ints | None:
    """Where each day of a log starts; with no dates, it is one period. `None` if it is no log."""
    if table.impressions is None or len(table) == 1 or not table.impressions.any():
        return None
    if np.median(table.impressions[table.impressions > 0]) != 1:
        return None
    days = np.array([label[:10] if looks_dated(label) else "" for label in table.periods])
    starts = np.flatnonzero(np.concatenate([[True], days[1:] != days[:-1]]))
    return starts if len(starts) < len(table) else None


def sum_periods(values: Floats, starts: Ints) -> Floats:
    return np.add.reduceat(values, starts, axis=0)


def by_day(table: PayoffTable) -> PayoffTable:
    """`table`, summed up by day if it is a log."""
    if table.impressions is None or (starts := pooled_periods(table)) is None:
        return table
    traffic = sum_periods(table.impressions, starts)
    amounts = sum_periods(np.nan_to_num(table.payoffs) * table.impressions, starts)
    labels = [table.periods[start][:10] for start in starts]
    rates = np.where(traffic > 0, amounts / traffic.clip(1e-300), np.nan)
    return PayoffTable(rates, table.ads, labels, impressions=traffic)
