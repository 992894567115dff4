"""Which ad to show next, given a history."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from corads_agents.advice.live.record_replay import LOOK_AHEAD
from corads_agents.choice import choose
from corads_agents.policies.tracker import bonus_widths
from corads_gym import checks
from corads_gym.errors import InputError, warn
from corads_gym.history.absences import Absences, find_absences
from corads_gym.history.forecast import Forecast
from corads_gym.history.sources import as_table
from corads_gym.seeding import Stream, derive_seed

FORMAT = 1
_DRAWS = 20_000


@dataclass(frozen=True)
class Outlook:
    """What is believed of an ad's expected payoff in the next period.

    Attributes:
        interval: Holds that expected payoff with probability 95%. A single payoff varies more.
        chance_best: The probability that no candidate's is higher.
        last_seen: The last period in which the ad had a payoff.
    """

    estimate: float
    interval: tuple[float, float]
    chance_best: float
    last_seen: str | None


@dataclass(frozen=True)
class Recommendation:
    """The ad to show next.

    Attributes:
        ads: The candidates, from the highest estimate down. `ad` is not the first of them if what
            it would teach is worth the difference.
        stopped: The ads that were left out because they seem to run no more.
        notes: What the user should know before acting on it.
    """

    ad: str
    ads: Mapping[str, Outlook]
    stopped: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The document that `corads recommend --json` prints."""
        return {"format": FORMAT, **asdict(self)}


def recommend(
    history: Any, *, horizon: int | None = None, include_stopped: bool = False, seed: int = 0
) -> Recommendation:
    """What `tracker` would show after `history`: complete, or of only the ads that were shown.

    Args:
        history: A file, DataFrame, array or `PayoffTable`.
        horizon: The periods to go, counting the next. With 1, there is no exploring.
        include_stopped: Keep the ads that ended long ago, while several others went on.
    """
    table = as_table(history)
    if not np.nan_to_num(table.payoffs).any():
        raise InputError(
            "There is nothing to compare: no ad has earned anything. "
            "Choose another column with --payoff-column, or export a longer date range."
        )
    num_ads = len(table.ads)
    steps_left = LOOK_AHEAD
    if horizon is not None:
        steps_left = checks.whole_number("horizon", horizon, maximum=checks.MAX_HORIZON)
    forecast, rng = Forecast(table), np.random.default_rng(derive_seed(seed, Stream.AGENT))
    absences = Absences((), {}) if include_stopped else find_absences(table)
    running = ~np.isin(table.ads, absences.stopped)
    scores = forecast.hopes(bonus_widths(steps_left))
    chosen = table.ads[choose(scores, running[None], rng.random(1))[0]]
    estimates, draws = forecast.estimates()[0], forecast.draws(rng, _DRAWS)
    chances = np.bincount(np.where(running, draws, -np.inf).argmax(axis=1), minlength=num_ads)
    floor = 0.0 if np.nanmin(table.payoffs) >= 0 else -np.inf
    low, high = np.quantile(draws, [0.025, 0.975], axis=0).clip(floor).tolist()
    outlooks = {}
    for ad in sorted(np.flatnonzero(running), key=lambda ad: -estimates[ad]):
        seen = np.flatnonzero(table.available[:, ad])
        outlooks[table.ads[ad]] = Outlook(
            max(float(estimates[ad]), floor),
            (low[ad], high[ad]),
            float(chances[ad] / _DRAWS),
            table.periods[seen[-1]] if len(seen) else None,
        )
    notes = []
    if absences.doubtful:
        notes.append(f"{absences.doubt(chosen)} If it has ended, leave it out with --exclude.")
        if chosen in absences.doubtful:
            warn(notes[-1])
    return Recommendation(chosen, outlooks, absences.stopped, tuple(notes))
