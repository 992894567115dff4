"""Randomised tests of headlines and images, from the Upworthy Research Archive."""

import hashlib

import pandas as pd

from corads_train.public_data.downloads import Source, download

SOURCE = Source(
    repository="elilk2/Upworthy-Analysis-Project",
    commit="5ff635b171053909b1d63617732924f206b0945b",
    checksums={
        "data/processed/upworthy_clean.parquet": (
            "91d1d583e267dbd9b4bb3641eb764245e61013deea99a651bdd129376df24782"
        )
    },
    size=3_320_111,
)
CREDIT = (
    "The exploratory set of the Upworthy Research Archive, by J. Nathan Matias, Kevin Munger, "
    f"Marianne Aubin Le Quere and Charles Ebersole (2021), as copied in {SOURCE.repository} on "
    "GitHub. Some tests are left out, and the rest are shuffled and labelled anew."
)
TERMS = "CC BY 4.0: you may use and share these data if you credit their authors."

_FAULTY_WEEKS = 201325, 201402
"""The first and last in which the archive's authors report a fault in the randomisation."""
_FEWEST_IMPRESSIONS = 1000
_COLUMNS = ["date", "test", "ad", "headline", "image", "impressions", "clicks"]


def files(progress: bool = False) -> dict[str, str]:
    [archive] = download(SOURCE, progress)
    tests = tidy(pd.read_parquet(archive))
    return {"headlines.csv": tests.to_csv(index=False, lineterminator="\n")}


def tidy(archive: pd.DataFrame) -> pd.DataFrame:
    """A row for each ad of each sound test, in order of date."""
    ads = _sound_tests(archive.rename(columns={"clickability_test_id": "test"}))
    week = ads.groupby("test")["test_week"].transform("min")
    mondays = pd.to_datetime(week.astype(str) + "1", format="%Y%W%w")
    # In the archive, a test's first ad tends to win. The labels follow the shuffled order.
    ads = ads.assign(date=mondays, lot=_lots(ads)).sort_values(["date", "test", "lot"])
    tests = _numbered(ads["test"], "t{:04}")
    places = ads.groupby("test").cumcount() + 1
    return ads.assign(
        test=tests,
        ad=tests + "-" + places.astype(str),
        headline=ads["headline"].str.strip(),
        image=_numbered(ads["eyecatcher_id"], "i{}"),
    )[_COLUMNS]


def _sound_tests(ads: pd.DataFrame) -> pd.DataFrame:
    tests = ads.groupby("test")
    is_faulty = tests["test_week"].transform("min").between(*_FAULTY_WEEKS)
    is_small = tests["impressions"].transform("min") < _FEWEST_IMPRESSIONS
    return ads[~is_faulty & ~is_small]


def _lots(ads: pd.DataFrame) -> list[str]:
    """A shuffle by hashes is the same under every version of NumPy."""
    places = zip(ads["test"], ads.groupby("test").cumcount(), strict=True)
    return [hashlib.sha256(f"{test} {place}".encode()).hexdigest() for test, place in places]


def _numbered(ids: "pd.Series[str]", pattern: str) -> "pd.Series[str]":
    """Short labels, by first appearance. A missing id stays missing."""
    return ids.map({each: pattern.format(n) for n, each in enumerate(ids.dropna().unique(), 1)})
