"""Reading a log of two million rows, against the pandas that an analyst would write for it."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.races import Row, race
from corads_gym.reading import read_payoffs

ROWS = 2_000_000
_VARIANTS = np.array(["control", "treatment"])
_START, _SECONDS = pd.Timestamp("2026-01-05"), 28 * 86_400


def _times(rng: np.random.Generator) -> pd.DatetimeIndex:
    return _START + pd.to_timedelta(np.sort(rng.integers(_SECONDS, size=ROWS)), "s")


def users(rng: np.random.Generator) -> pd.DataFrame:
    ids = rng.permutation(3 * ROWS)[:ROWS]
    paid = rng.random(ROWS) < 0.1
    return pd.DataFrame({"user_id": ids, "variant": _VARIANTS[ids % 2], "converted": paid * 1})


def timed_users(rng: np.random.Generator) -> pd.DataFrame:
    log = users(rng)
    revenue = (log.pop("converted") * rng.gamma(2, 20, ROWS)).round(2)
    return log.assign(time=_times(rng), revenue=revenue)


def returning_users(rng: np.random.Generator) -> pd.DataFrame:
    ids = rng.integers(ROWS // 4, size=ROWS)
    return users(rng).assign(user_id=ids, variant=_VARIANTS[ids % 2], time=_times(rng).floor("D"))


def events(rng: np.random.Generator) -> pd.DataFrame:
    views = np.arange(ROWS) % 10 > 0
    ids = np.cumsum(views)
    return pd.DataFrame(
        {
            "time": _times(rng),
            "user_id": [f"{each * 0x9E3779B97F4A7C15 % 2**64:016x}" for each in ids.tolist()],
            "variant": _VARIANTS[rng.integers(2, size=ROWS)[ids]],
            "event": np.where(views, "view", "click"),
        }
    )


def impressions(rng: np.random.Generator) -> pd.DataFrame:
    ads = np.char.add("ad ", rng.integers(50, size=ROWS).astype(str))
    return pd.DataFrame({"time": _times(rng), "variant": ads, "clicked": users(rng)["converted"]})


LOGS: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    "a row for each user": users,
    "users with times and revenue": timed_users,
    "users who come back": returning_users,
    "events with times and users": events,
    "impressions with times": impressions,
}


def by_pandas(path: Path) -> int:
    """Each variant's payoffs and users by day. A user counts once, on their first day."""
    log = pd.read_csv(path)
    log["day"] = pd.to_datetime(log["time"]).dt.floor("D") if "time" in log else 0
    if "event" in log:
        log["clicked"] = log["event"] == "click"
    payoff = next(name for name in ("converted", "revenue", "clicked") if name in log)
    if "user_id" in log and not log["user_id"].is_unique:
        by_user = log.groupby(["user_id", "variant"], sort=False)
        log = by_user.agg({"day": "min", payoff: "max"}).reset_index()
    log.groupby(["day", "variant"])[payoff].agg(["sum", "size"])
    return ROWS


def by_us(path: Path) -> int:
    return read_payoffs(path).sources[0].rows


def logs() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for name, make in LOGS.items():
            make(np.random.default_rng(0)).to_csv(path, index=False)
            yield race(
                f"read_payoffs, {name} / pandas", partial(by_us, path), partial(by_pandas, path)
            )
            if make is users:
                yield race(
                    "the same / read_csv alone",
                    partial(by_us, path),
                    lambda: len(pd.read_csv(path)),
                )
