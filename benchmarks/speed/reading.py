"""Reading a long report of a million rows, against pandas' `read_csv` and `pivot`."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.races import Row, race
from corads_gym.reading import read_payoffs

ROWS = 1_000_000
REPORTS = {
    "1,000 days × 1,000 ads, in cents": (1000, "D", 2),
    "10,000 hours × 100 ads, to 4 decimals": (100, "h", 4),
    "100 days × 10,000 ads, unrounded": (10_000, "D", 15),
}


def long_report(rows: int, num_ads: int, unit: str, decimals: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    periods, ads = np.divmod(np.arange(rows), num_ads)
    return pd.DataFrame(
        {
            "Date": pd.date_range("2020-01-01", periods=periods[-1] + 1, freq=unit)[periods],
            "Ad unit": [f"unit {ad}" for ad in ads],
            "Impressions": rng.poisson(5000, rows),
            "Revenue": rng.gamma(2, 50, rows).round(decimals),
        }
    )


def reading() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.csv"

        def ours() -> int:
            return read_payoffs(path).table.payoffs.size

        def theirs() -> int:
            return pd.read_csv(path).pivot(index="Date", columns="Ad unit", values="Revenue").size

        for name, shape in REPORTS.items():
            long_report(ROWS, *shape).to_csv(path, index=False)
            yield race(f"read_payoffs, {name} / pandas", ours, theirs)
