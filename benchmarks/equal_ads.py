"""How often a file of equal ads gives a sure winner: a table of docs/results/simulations.md.

python -m benchmarks.equal_ads
"""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from corads_agents import recommend
from corads_gym.errors import InputError
from corads_gym.reading import read_frame
from corads_train.results import formatting

RUNS, FIRST_SEED, SURE = 400, 60_000, 0.95
_ADS, _START = np.array(["A", "B"]), pd.Timestamp("2025-03-03")


def _visits(rng: np.random.Generator, visits: np.ndarray) -> pd.DataFrame:
    users = np.repeat(np.arange(len(visits)), visits)
    log = {
        "date": _START + pd.to_timedelta(rng.integers(14, size=len(users)), "D"),
        "user_id": users + 1000,
        "variant": _ADS[rng.integers(2, size=len(visits))][users],
    }
    return pd.DataFrame(log)


def users(rng: np.random.Generator) -> pd.DataFrame:
    return _visits(rng, np.ones(2000, int)).assign(converted=rng.random(2000) < 0.1)


def revenues(rng: np.random.Generator) -> pd.DataFrame:
    log = users(rng)
    return log.assign(revenue=(log.pop("converted") * rng.lognormal(3, 1, len(log))).round(2))


def returning_users(rng: np.random.Generator) -> pd.DataFrame:
    log, keenness = _visits(rng, rng.geometric(1 / 9, 60)), rng.beta(0.6, 1.4, 60)
    return log.assign(clicked=(rng.random(len(log)) < keenness[log["user_id"] - 1000]) * 1)


def events(rng: np.random.Generator) -> pd.DataFrame:
    views = returning_users(rng)
    clicks = views[views.pop("clicked") == 1]
    return pd.concat([views.assign(event="view"), clicks.assign(event="click")])


def days(rng: np.random.Generator, length: int = 28, growth: float = 0.0) -> pd.DataFrame:
    day = np.repeat(np.arange(length), 2)
    traffic = rng.poisson(500 * (1 + growth * day))
    report = {
        "date": _START + pd.to_timedelta(day, "D"),
        "variant": np.tile(_ADS, length),
        "users": traffic,
        "conversions": rng.binomial(traffic, 0.03),
    }
    return pd.DataFrame(report)


def running_totals(rng: np.random.Generator, length: int = 28) -> pd.DataFrame:
    report = days(rng, length).set_index(["date", "variant"])
    return report.groupby("variant").cumsum().reset_index()


FILES: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    "2,000 users, converted or not": users,
    "2,000 users, with revenue": revenues,
    "60 users with 9 rows each": returning_users,
    "The same as views and clicks": events,
    "28 days": days,
    "28 days that grow by 15% of the first": partial(days, growth=0.15),
    "Running totals of 28 days": running_totals,
    "Running totals of 7 days": partial(running_totals, length=7),
    "Running totals of 4 days": partial(running_totals, length=4),
}


def outcomes(make: Callable[[np.random.Generator], pd.DataFrame], seeds: range) -> Counter[str]:
    """How many of the files are asked about, get a warning, and give a sure winner."""
    found: Counter[str] = Counter()
    for seed in seeds:
        frame = make(np.random.default_rng(seed))
        try:
            reading = read_frame(frame, per="users" if "users" in frame else None)
        except InputError:
            found["asked"] += 1
            continue
        advice = recommend(reading)
        found["warned"] += bool(advice.warnings)
        found["running"] += reading.sources[0].row_kind == "running-totals"
        found["sure"] += max(ad.chance_best for ad in advice.ads.values()) >= SURE
    return found


def _row(name: str, found: Counter[str]) -> list[str]:
    low, high = binomtest(found["sure"], RUNS).proportion_ci()
    sure = f"{found['sure'] / RUNS:.1%} ({low:.1%} to {high:.1%})"
    return [name, *(str(found[key]) for key in ("asked", "warned", "running")), sure]


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + RUNS)
    rows = [_row(name, outcomes(make, seeds)) for name, make in FILES.items()]
    headers = ["file", "asked", "warned", "read as running", "a 95% winner"]
    print(formatting.table(headers, rows, "github"))
