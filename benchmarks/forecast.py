"""How well `recommend` forecasts the next day's clicks, against a tuned moving average.

python -m benchmarks.forecast FILE...

Each file has the columns date, ad, impressions and clicks.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import kl_div

from benchmarks.paired import change
from corads_agents import recommend
from corads_gym import PayoffTable
from corads_gym.arrays import Floats
from corads_train.results import formatting

DATES, HISTORY, MOST_ADS = 24, 60, 400
# A day's weight against the next day's, and the clicks that each of the two priors is worth.
SETTINGS = list(product((0.1, 0.3, 0.5, 0.7, 0.85, 0.95), (1, 5, 25), (0.1, 0.5, 2)))
_MOST_SAY = 1000
"""The impressions past which an ad counts no more towards the typical ad's rate."""


def loss(clicks: Floats, impressions: Floats, rates: Floats) -> float:
    """The sum of the absolute Poisson deviance residuals."""
    residuals = np.sqrt(2 * kl_div(clicks, np.maximum(rates * impressions, 1e-3)).clip(min=0))
    return float(residuals[impressions > 0].sum())


def moving_averages(clicks: Floats, impressions: Floats, setting: tuple[float, ...]) -> Floats:
    """Each day's forecast of the next: recent rates, shrunk to shrunken long-run rates."""
    memory, recent_prior, long_run_prior = setting
    all_clicks, all_impressions = clicks.cumsum(axis=0), impressions.cumsum(axis=0)
    say = _MOST_SAY / all_impressions.clip(min=_MOST_SAY)
    typical = ((say * all_clicks).sum(axis=1) + 0.1) / ((say * all_impressions).sum(axis=1) + 0.1)
    long_run = _shrunk(all_clicks, all_impressions, typical[:, None], long_run_prior)
    recent = np.asarray(lfilter([1], [1, -memory], np.stack([clicks, impressions]), axis=1))
    return _shrunk(recent[0], recent[1], long_run, recent_prior)


def _shrunk(clicks: Floats, impressions: Floats, rates: Floats, prior_clicks: float) -> Floats:
    return (clicks + prior_clicks) / (impressions + prior_clicks / rates)


def tuned_average(clicks: Floats, impressions: Floats) -> Floats:
    candidates = (moving_averages(clicks, impressions, setting) for setting in SETTINGS)
    best = min(candidates, key=lambda rates: loss(clicks[1:], impressions[1:], rates[:-1]))
    return np.asarray(best[-1])


def recommended(clicks: Floats, impressions: Floats, dates: list[str]) -> Floats:
    rates = np.divide(clicks, impressions, out=np.full(clicks.shape, np.nan), where=impressions > 0)
    table = PayoffTable(rates, periods=dates, impressions=impressions)
    ads = recommend(table, include_stopped=True).ads
    return np.array([ads[name].estimate for name in table.ads])


def row(path: Path) -> list[str]:
    report = pd.read_csv(path)
    sums = report.pivot_table(["clicks", "impressions"], "date", "ad", "sum", fill_value=0)
    clicks, shown = (sums[key].to_numpy(float)[:, :MOST_ADS] for key in ("clicks", "impressions"))
    ours, theirs = [], []
    for day in np.linspace(HISTORY // 2, len(sums) - 1, DATES).astype(int):
        days = slice(max(day - HISTORY, 0), day)
        known = shown[days].any(axis=0)
        past = clicks[days, known], shown[days, known]
        outcome = clicks[day, known], shown[day, known]
        ours.append(loss(*outcome, recommended(*past, list(sums.index[days]))))
        theirs.append(loss(*outcome, tuned_average(*past)))
    return [path.name, change(np.array(ours), np.array(theirs))]


if __name__ == "__main__":
    rows = [row(Path(file)) for file in sys.argv[1:]]
    print(formatting.table(["file", "recommend's loss against the average's"], rows))
