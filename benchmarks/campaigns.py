"""What following `recommend` for four weeks costs, and whether its intervals and chances hold.

python -m benchmarks.campaigns [RUNS]

Four ads share 50,000 impressions a day: evenly on the first, and then by the morning's advice,
with a floor of 1%. Beta-Thompson sampling on the totals so far plays the same markets.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.paired import SEED, change, mean
from corads_agents import recommend
from corads_gym import PayoffTable
from corads_gym.arrays import Floats
from corads_train.results import formatting

ADS, DAYS, TRAFFIC, FLOOR, LAG = 4, 28, 50_000, 0.01, 10
DAY = np.arange(DAYS)
DATES = (np.datetime64("2025-09-01") + DAY).astype(str)
LATE = "Clicks that are reported late"
# What multiplies the ads' usual rates on each day.
MARKETS: dict[str, Callable[[np.random.Generator], Floats]] = {
    "Steady": lambda rng: np.ones((DAYS, 1)),
    "Weekends half as busy again": lambda rng: np.c_[1 + 0.5 * ((DAY + rng.integers(7)) % 7 < 2)],
    "A sale doubles four days": lambda rng: np.c_[1.0 + (abs(DAY - rng.integers(5, 22) + 0.5) < 2)],
    "A level that wanders": lambda rng: np.c_[np.exp(rng.normal(0, 0.07, DAYS).cumsum())],
    LATE: lambda rng: np.ones((DAYS, 1)),
    "Ads that tire": lambda rng: np.exp(-np.outer(DAY, rng.uniform(0, 0.025, ADS))),
}


class Advice(NamedTuple):
    shares: Floats
    chances: Floats
    intervals: Floats


Method = Callable[[Floats, Floats, int, np.random.Generator], Advice]


def by_recommend(clicks: Floats, shown: Floats, lag: int, rng: np.random.Generator) -> Advice:
    table = PayoffTable(clicks / shown, None, DATES[: len(shown)], impressions=shown, event_size=1)
    found = recommend(table, traffic=TRAFFIC, floor=FLOOR, horizon=DAYS - len(shown), lag=lag)
    rows = [
        (ad.share, ad.chance_best, *ad.interval) for ad in map(found.ads.__getitem__, table.ads)
    ]
    shares, chances, *ends = np.transpose(rows)
    return Advice(shares, chances, np.array(ends))


def by_thompson(clicks: Floats, shown: Floats, lag: int, rng: np.random.Generator) -> Advice:
    hits, total = clicks.sum(axis=0), shown.sum(axis=0)
    draws = rng.beta(hits + 1, total - hits + 1, (4000, ADS))
    chances = np.mean(draws == draws.max(axis=1, keepdims=True), axis=0)
    return Advice(
        FLOOR + chances * (1 - ADS * FLOOR), chances, np.quantile(draws, [0.025, 0.975], axis=0)
    )


def campaign(market: str, method: Method, run: int) -> tuple[float, float, int, int]:
    """The regret and the intervals that held, in percent; and the sure and the wrong days."""
    rng = np.random.default_rng([SEED, run])
    rates = 0.02 * rng.lognormal(0, 0.1, ADS) * MARKETS[market](rng)
    shown, reported = np.zeros((2, DAYS, ADS))
    waiting = np.zeros((DAYS, ADS), np.int64)
    shares, held, sure, wrong = np.full(ADS, 1 / ADS), [], 0, 0
    for day, today in enumerate(rates):
        if day:
            shares, chances, (low, high) = method(
                reported[:day], shown[:day], LAG * (market == LATE), rng
            )
            held.append((low <= today) & (today <= high))
            sure += chances.max() >= 0.95
            wrong += chances.max() >= 0.95 and chances.argmax() != today.argmax()
        shown[day] = np.rint(shares * TRAFFIC)
        waiting[day] = rng.binomial(shown[day].astype(np.int64), today)
        # Where clicks come late, each day brings a quarter of those that are still out.
        arriving = rng.binomial(waiting, 0.25 if market == LATE else 1.0)
        reported, waiting = reported + arriving, waiting - arriving
    regret = 100 * (1 - (shown * rates).sum() / (shown.sum(axis=1) @ rates.max(axis=1)))
    return float(regret), 100 * float(np.mean(held)), int(sure), int(wrong)


def row(market: str, runs: int) -> list[str]:
    (regret, held, sure, wrong), (rival, rival_held, _, _) = (
        np.transpose([campaign(market, method, run) for run in range(runs)])
        for method in (by_recommend, by_thompson)
    )
    wrong_days = f"{wrong.sum():.0f} of {sure.sum():,.0f}"
    return [market, mean(regret), change(regret, rival), mean(held), mean(rival_held), wrong_days]


if __name__ == "__main__":
    headers = [
        "Market",
        "Regret, %",
        "Against Thompson",
        "Intervals that held, %",
        "Thompson's, %",
        "Sure days that were wrong",
    ]
    print(
        formatting.table(
            headers, [row(market, int(sys.argv[1]) if sys.argv[1:] else 50) for market in MARKETS]
        )
    )
