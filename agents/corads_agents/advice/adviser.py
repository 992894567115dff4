"""From a history to a recommendation."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from corads_agents.advice.recommendation import AdEstimate, Recommendation, format_chance
from corads_agents.advice.shares import (
    checked_floor,
    checked_traffic,
    plan_shares,
    whole_impressions,
)
from corads_agents.base.choice import choose
from corads_agents.policies.tracker import EXPLORATION
from corads_gym import checks
from corads_gym.arrays import Bools
from corads_gym.errors import InputError, warn
from corads_gym.forecasting.absences import Absences, find_absences
from corads_gym.forecasting.forecast import Forecast
from corads_gym.forecasting.forecast_fit import fit_forecast, needs_rate_forecast
from corads_gym.forecasting.table_input import as_reading, as_table
from corads_gym.notes import caveats
from corads_gym.phrases import counted
from corads_gym.seeding import Stream, derive_seed
from corads_gym.table import PayoffTable, with_goal

LOOK_AHEAD = 120
"""The periods that are taken to be left where there is no horizon."""


class SplitRequest(NamedTuple):
    """What is asked of the next period's shares, checked."""

    steps_left: int
    traffic: int | None
    floor: float


def recommend(
    history: Any,
    *,
    horizon: int | None = None,
    include_stopped: bool = False,
    seed: int = 0,
    traffic: int | None = None,
    floor: float = 0.0,
    minimise: bool = False,
) -> Recommendation:
    """The ad to show after `history`: complete, or of only the ads that were shown.

    Args:
        history: A file, DataFrame, array, `Reading` or `PayoffTable`.
        horizon: The periods to go, counting the next. With 1, there is no exploring.
        include_stopped: Keep the ads that ended long ago, while several others went on.
        traffic: The impressions to split in the next period. The usual number is assumed.
        floor: The least share for any ad.
        minimise: Less is better. A table that was read with this option needs it no more.
    """
    reading = as_reading(history, minimise)
    table = with_goal(as_table(reading or history), minimise)
    if not np.nan_to_num(table.payoffs).any():
        raise InputError(
            "There is nothing to compare: no ad has earned anything. "
            "Choose another column with --payoff-column, or export a longer date range."
        )
    steps_left = LOOK_AHEAD
    if horizon is not None:
        steps_left = checks.whole_number("horizon", horizon, maximum=checks.MAX_HORIZON)
    absences = Absences((), {}) if include_stopped else find_absences(table)
    running = ~np.isin(table.ads, absences.stopped)
    rng = np.random.default_rng(derive_seed(seed, Stream.AGENT))
    traffic = checked_traffic(traffic)
    split = SplitRequest(steps_left, traffic, checked_floor(floor, int(running.sum()), traffic))
    found = advise(table, fit_forecast(table, own_units=True), running, split, rng)

    # Where the last period shows every ad, there is nothing to gain by trying one.
    if steps_left > 1 and not needs_rate_forecast(table) and not table.available[-1, running].all():
        optimistic_scores = fit_forecast(table).optimistic_scores(steps_left, EXPLORATION)
        [chosen] = choose(optimistic_scores, running[None], rng.random(1))
        found = replace(found, ad=table.ads[chosen])
    if absences.possibly_stopped:
        note = f"{absences.warning(found.ad)} If it has ended, leave it out with --exclude."
        found = replace(found, notes=(note, *found.notes), warnings=(note, *found.warnings))
        if found.ad in absences.possibly_stopped:
            warn(note)
            found = replace(found, _caveat=note)
    if reading is not None:
        how, warnings = tuple(reading.describe().splitlines()), reading.warnings + found.warnings
        found = replace(found, warnings=warnings, _reading=how, _file_reading=reading)
    return replace(found, _horizon=horizon)


def advise(
    table: PayoffTable,
    forecast: Forecast,
    running: Bools,
    split: SplitRequest,
    rng: np.random.Generator,
) -> Recommendation:
    """What `forecast` says of the ads that are `running`. Its `ad` has the best estimate."""
    floor = 0.0 if np.nanmin(table.payoffs) >= 0 else -np.inf
    sign = -1.0 if table.minimise else 1.0
    gains = forecast.estimates()[0]
    estimates = sign * gains
    low, high = np.sort(sign * forecast.intervals(rng), axis=0).clip(floor).tolist()
    contenders, draws = forecast.draws(rng, running)
    chances = np.bincount(contenders[draws.argmax(axis=1)], minlength=len(table.ads)) / len(draws)
    seen, traffic = table.available, table.traffic.sum(axis=0).tolist()
    latest = np.where(seen.any(axis=0), len(table) - 1 - seen[::-1].argmax(axis=0), -1).tolist()
    belief = forecast.planning_belief(running, split.traffic)
    shares = plan_shares(belief, running, split.steps_left, split.floor)
    whole = None if split.traffic is None else whole_impressions(shares, split.traffic, split.floor)
    leader = gains[contenders].argmax()
    stopping_cost = float(np.mean(draws.max(axis=1) - draws[:, leader]))
    by_ad = {
        table.ads[ad]: AdEstimate(
            estimate=min(max(float(estimates[ad]), low[ad]), high[ad]),
            interval=(low[ad], high[ad]),
            chance_best=float(chances[ad]),
            last_seen=None if latest[ad] < 0 else table.periods[latest[ad]],
            payoff=float(table.totals[ad]),
            impressions=None if table.impressions is None else traffic[ad],
            share=round(float(shares[ad]), 12),
            traffic=None if whole is None else int(whole[ad]),
        )
        for ad in np.flatnonzero(running).tolist()
    }
    by_ad = dict(sorted(by_ad.items(), key=lambda pair: -sign * pair[1].estimate))
    stopped = tuple(ad for ad in table.ads if ad not in by_ad)
    best = next(iter(by_ad))
    notes = list(forecast.notes)
    untried = [each.chance_best for each in by_ad.values() if each.impressions == 0]
    if untried:
        notes.append(
            f"With no traffic yet: {counted(len(untried), 'ad')}, estimated from the others, with "
            f"a chance of {format_chance(sum(untried))} in all to be best. --exclude or --top "
            "leaves out any that will not run."
        )
    return Recommendation(
        best,
        by_ad,
        stopped,
        tuple(map(str, notes)),
        forecast.likeness,
        stopping_cost,
        warnings=caveats(notes),
        _table=table,
    )
