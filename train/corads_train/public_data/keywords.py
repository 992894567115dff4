"""Daily payoffs of search keywords, from the paper's own source."""

import tomllib
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from corads_train.public_data.downloads import Source, download

_HERE = Path(__file__).parent
_LISTING = (_HERE / "keyword_downloads.sha256").read_text("utf-8").splitlines()
SOURCE = Source(
    repository="deepakmadappa/AdServer",
    commit="1b4154c2cdf30cc587bdf0bd379802ff7bbd316b",
    checksums={
        f"Autobots/bids/dataset3/{name}": checksum for checksum, name in map(str.split, _LISTING)
    },
    size=48_989_664,
)
PANELS: dict[str, list[str]] = tomllib.loads((_HERE / "keyword_panels.toml").read_text("utf-8"))
CREDIT = (
    "Daily estimates of Google's AdWords Traffic Estimator, from May 2012 to February 2013, as "
    f"kept in {SOURCE.repository} on GitHub. Yuan and Wang drew on the same estimator for the "
    "months before."
)
TERMS = (
    "The keyword downloads state no licence, so nothing grants you the right to pass them on. "
    "Point others to corads fetch instead."
)

_MARKETS = {"United States": "us", "United Kingdom": "uk"}


def files(progress: bool = False) -> dict[str, str]:
    costs = daily_costs(download(SOURCE, progress))
    return {
        f"{panel}.csv": costs[panel.partition("-")[0]][keywords].to_csv(lineterminator="\n")
        for panel, keywords in PANELS.items()
    }


def daily_costs(downloads: Iterable[Path]) -> dict[str, pd.DataFrame]:
    """For each market, a row for each date and a column for each keyword.

    A date with several downloads has their mean, and one with only blank costs has no row.
    """
    rows = pd.concat(map(_read_download, downloads))
    return {
        str(market): each.pivot_table("Cost", "date", "Keyword", aggfunc="mean").round(2)
        for market, each in rows.groupby("market")
    }


def _read_download(path: Path) -> pd.DataFrame:
    """Its name holds the date, and one of the rows above the keywords holds the market."""
    columns = ["Geo Targeting", "Keyword", "Cost"]
    rows = pd.read_csv(
        path, sep="\t", encoding="utf-16", usecols=columns, keep_default_na=False, na_values=[""]
    )
    [market] = rows["Geo Targeting"].dropna()
    date = pd.to_datetime(path.stem.split("_")[2], format="%Y%m%d")
    return rows[["Keyword", "Cost"]].dropna().assign(date=date, market=_MARKETS[market])
