"""From a history to a recommendation."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from corads_agents.advice.estimates import advise
from corads_agents.advice.recommendation import Recommendation
from corads_agents.advice.segment_splits import split_by_segment
from corads_agents.advice.segment_warnings import segment_warnings
from corads_agents.advice.shares import LOOK_AHEAD, SplitRequest, checked_floor, checked_traffic
from corads_agents.advice.wording import terms_of
from corads_agents.base.choice import choose
from corads_agents.policies.tracker import EXPLORATION
from corads_gym import checks
from corads_gym.errors import InputError, warn
from corads_gym.forecasting.absences import Absences, find_absences
from corads_gym.forecasting.forecast_fit import fit_forecast, needs_rate_forecast
from corads_gym.forecasting.table_input import as_reading, as_table, checked_lag
from corads_gym.seeding import Stream, derive_seed
from corads_gym.table import PayoffTable, with_goal

if TYPE_CHECKING:
    from corads_gym.reading import Reading


def recommend(
    history: Any,
    *,
    horizon: int | None = None,
    include_stopped: bool = False,
    seed: int = 0,
    traffic: int | None = None,
    floor: float = 0.0,
    minimise: bool = False,
    by: str | Iterable[str] | None = None,
    lag: int = 0,
    **options: Any,
) -> Recommendation:
    """The next period's split after `history`: complete, or of only the ads that were shown.

    Args:
        history: A file, DataFrame, array, `Reading` or `PayoffTable`.
        horizon: The periods to go, counting the next. With 1, there is no exploring.
        include_stopped: Keep the ads that ended long ago, while several others went on.
        traffic: The impressions to split in the next period. The usual number is assumed.
        floor: The least share for any ad.
        minimise: Less is better. A table that was read with this option needs it no more.
        by: Columns, such as the device or the campaign, whose segments each get their own split.
        lag: The last periods, whose payoffs are incomplete. They do not set the level.
        options: For a file or a DataFrame: any `ReadOptions`, and `test_column` and `test`.
    """
    by = [by] if isinstance(by, str) else None if by is None else list(by)
    reading = as_reading(history, minimise, by=by, **options)
    table = with_goal(as_table(reading or history), minimise)
    earlier = reading._earlier if reading else None
    if earlier is None and not np.nan_to_num(table.payoffs).any():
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
    fit = partial(fit_forecast, own_units=True, earlier=earlier, lag=checked_lag(lag, table))
    columns, forecast = _segment_columns(by, table, reading), fit(table)
    found = advise(table, forecast, running, split, rng, terms_of(table, reading))
    found = found._with_warnings(segment_warnings(found, table, forecast, columns))
    if columns:
        found = split_by_segment(found, table, forecast, fit, columns, split, rng)

    # Where the last period shows every ad, there is nothing to gain by trying one.
    if steps_left > 1 and not needs_rate_forecast(table) and not table.available[-1, running].all():
        optimistic_scores = fit_forecast(table).optimistic_scores(steps_left, EXPLORATION)
        [chosen] = choose(optimistic_scores, running[None], rng.random(1))
        found = replace(found, ad=table.ads[chosen])
    if absences.possibly_stopped:
        note = f"{absences.warning(found.ad)} If it has ended, leave it out with --exclude."
        found = found._with_warnings([note])
        if found.ad in absences.possibly_stopped:
            warn(note)
            found = replace(found, _caveat=note)
    if reading is not None:
        from corads_gym.reading.result import describe_briefly

        how, warnings = tuple(describe_briefly(reading)), reading.warnings + found.warnings
        found = replace(found, warnings=warnings, _reading=how, _file_reading=reading)
    return replace(found, _horizon=horizon)


def _segment_columns(
    by: list[str] | None, table: PayoffTable, reading: "Reading | None"
) -> tuple[str, ...]:
    if not by:
        return reading._by if reading else ()
    from corads_gym.reading.rows.breakdowns import checked_by

    return checked_by([*map(str, by)], table)
