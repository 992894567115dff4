"""Whether the intervals and chances of `recommend` are true, and how its time grows.

python -m benchmarks.evidence [coverage] [scale] [--banners FILE] [--headlines FILE]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.paired import SEED
from benchmarks.simulated_reports import simulate
from corads_agents import recommend
from corads_gym import PayoffTable
from corads_gym.forecasting.forecast_fit import fit_forecast
from corads_gym.reading import read_frame, read_payoffs
from corads_train.results import formatting

REPORTS = 120
MARKETS: dict[str, dict[str, Any]] = {
    "Clicks, fixed rates": {},
    "Clicks, undated totals": {"periods": 1},
    "Clicks, with drift and daily noise": {"drift": 0.04, "noise": 0.1},
    "Revenue": {"kind": "revenue"},
    "Revenue, with drift and daily noise": {"kind": "revenue", "drift": 0.04, "noise": 0.1},
    "Profit": {"kind": "profit"},
}


def share(hits: Any) -> str:
    mean = np.mean(hits)
    return f"{100 * mean:.1f}% ± {196 * np.sqrt(mean * (1 - mean) / len(hits)):.1f}"


def coverage() -> str:
    rows, claims = [], []
    for name, market in MARKETS.items():
        rng, small, large = np.random.default_rng(SEED), [], []
        for _ in range(REPORTS):
            table, truth = simulate(rng, **market)
            forecast = fit_forecast(table)
            low, high = forecast.intervals(rng)
            covered, traffic = (low < truth) & (truth < high), table.traffic.sum(axis=0)
            small += covered[traffic < np.median(traffic)].tolist()
            large += covered[traffic >= np.median(traffic)].tolist()
            for group in np.arange(len(truth)) % 5 == np.c_[:5]:
                ads, draws = forecast.draws(rng, group)
                chances = np.bincount(draws.argmax(axis=1)) / len(draws)
                claims.append((chances.max(), truth[ads[chances.argmax()]] == truth[group].max()))
        rows.append([name, share(small), share(large)])
    given, best = np.array([claim for claim in claims if 0.8 <= claim[0] <= 0.95]).T
    table_text = formatting.table(["95% intervals that hold", "small ads", "large ads"], rows)
    return f"{table_text}\n\nOf {len(best)} ads given {given.mean():.1%}, {share(best)} were best."


def halves(path: str) -> str:
    """The other half's winner is itself luck in part, so the model's forecast of it is given."""
    frame, rng = pd.read_csv(path), np.random.default_rng(SEED)
    found = []
    for _, test in frame[frame["date"] >= "2014-06-01"].groupby("test"):
        shown, clicks = test["impressions"].to_numpy(), test["clicks"].to_numpy()
        seen = rng.hypergeometric(clicks, shown - clicks, half := shown // 2)
        forecast = fit_forecast(PayoffTable([seen / half], impressions=[half], event_size=1))
        ads, draws = forecast.draws(rng, np.ones(len(half), dtype=np.bool_))
        chances = np.bincount(draws.argmax(axis=1)) / len(draws)
        if 0.8 <= chances.max() <= 0.95:
            rest, leader = shown - half, chances.argmax()
            hallucinated = (rng.binomial(rest[ads], draws) / rest[ads]).argmax(axis=1) == leader
            found.append(
                (
                    chances.max(),
                    hallucinated.mean(),
                    ((clicks - seen) / rest).argmax() == ads[leader],
                )
            )
    given, expected, won = np.array(found).T
    return (
        f"Of {len(won)} ads given {given.mean():.1%} on one half, {share(won)} won the other half, "
        f"where the model expects {expected.mean():.1%}."
    )


def hidden_banners(path: str) -> str:
    frame = pd.read_csv(path)
    totals = frame.groupby("ad")[["clicks", "impressions"]].sum().query("clicks >= 20")
    errors = []
    for ad, rate in (totals["clicks"] / totals["impressions"]).items():
        rest = frame.copy()
        rest.loc[rest["ad"] == ad, ["clicks", "impressions"]] = 0
        reading = read_frame(rest, per="impressions", like=["campaign", "size", "placement"])
        estimates = fit_forecast(reading.table).estimates()[0]
        # The estimates are for the next day, whose level is not that of all the days.
        clicks, shown = reading.table.totals, reading.table.traffic.sum(axis=0)
        level = np.median((estimates * shown)[clicks >= 20] / clicks[clicks >= 20])
        errors.append(np.log(estimates[reading.table.ads.index(str(ad))] / level / rate))
    return f"{len(errors)} hidden banners: RMS error {np.sqrt(np.mean(np.square(errors))):.2f}"


def scale() -> str:
    rows = []
    for ads in (100, 2500, 5000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            path = large_report(Path(folder) / "report.csv", ads)
            times = np.median([race(path) for _ in range(3)], axis=0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        rows.append([f"{ads:,}", *(f"{each:.1f}" for each in (*times, times[0] / times[1], peak))])
    # The smallest report only loads the code.
    return formatting.table(["ads", "recommend, s", "pandas, s", "ratio", "peak GB"], rows[1:])


def large_report(path: Path, ads: int, days: int = 90) -> Path:
    rng = np.random.default_rng(SEED)
    campaign, size, words = (
        rng.integers(k, size=s) for k, s in ((ads // 50, ads), (8, ads), (400, (ads, 4)))
    )
    effects = rng.normal(0, 0.3, ads)[campaign] + rng.normal(0, 0.1, 400)[words].sum(axis=1)
    shown = rng.poisson(rng.lognormal(5, 1.5, ads), (days, ads))
    columns = {
        "date": pd.date_range("2025-01-01", periods=days).repeat(ads),
        "ad": np.tile([f"ad {ad}" for ad in range(ads)], days),
        "campaign": np.tile([f"c{each}" for each in campaign], days),
        "size": np.tile([f"s{each}" for each in size], days),
        "headline": np.tile([" ".join(f"w{word}" for word in row) for row in words], days),
        "impressions": shown.ravel(),
        "clicks": rng.binomial(shown, 0.02 * np.exp(effects + rng.normal(0, 0.2, ads))).ravel(),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def race(path: Path) -> tuple[float, float]:
    start = time.perf_counter()
    recommend(read_payoffs(path, per="impressions", like=["campaign", "size", "headline"]))
    middle = time.perf_counter()
    pd.read_csv(path).pivot(index="date", columns="ad", values=["clicks", "impressions"])
    return middle - start, time.perf_counter() - middle


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="coverage, scale")
    parser.add_argument(
        "--banners", help="columns: date, ad, campaign, size, placement, impressions, clicks"
    )
    parser.add_argument("--headlines", help="columns: date, test, impressions, clicks")
    arguments = parser.parse_args()
    for part in arguments.parts:
        print({"coverage": coverage, "scale": scale}[part](), end="\n\n", flush=True)
    for file, measure in ((arguments.banners, hidden_banners), (arguments.headlines, halves)):
        if file:
            print(measure(file), flush=True)
