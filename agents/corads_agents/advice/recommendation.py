"""Which ad to show next, given a history."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from corads_agents.advice.live.record_replay import LOOK_AHEAD
from corads_agents.policies.tracker import Tracker
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError
from corads_gym.history.sources import as_table
from corads_gym.model.covariance import square_root
from corads_gym.model.problem import Problem
from corads_gym.table import PayoffTable

FORMAT = 1
STOPPED_AFTER = 7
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
    """

    ad: str
    ads: Mapping[str, Outlook]
    stopped: tuple[str, ...]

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
        include_stopped: Keep the ads that are absent from the last 7 periods, although each of
            those lists several ads.
    """
    table = as_table(history)
    if not np.nan_to_num(table.payoffs).any():
        raise InputError(
            "There is nothing to compare: no ad has earned anything. "
            "Choose another column with --payoff-column, or export a longer date range."
        )
    num_ads = len(table.ads)
    tracker = Tracker(Problem(num_ads, LOOK_AHEAD if horizon is None else horizon), seed=seed)
    # Given a history, the tracker makes no use of the announced prior.
    prior = {"mean": np.zeros(num_ads), "covariance": np.eye(num_ads), "noise_variance": 1.0}
    past = {"history": np.nan_to_num(table.payoffs), "history_mask": table.available}
    tracker.reset({**prior, **past, "horizon": tracker.problem.horizon})

    running = np.ones(num_ads, dtype=np.bool_) if include_stopped else _running(table)
    chosen = table.ads[tracker.act(mask=running)]
    estimates, draws = _posterior(tracker, table)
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
    return Recommendation(chosen, outlooks, tuple(ad for ad in table.ads if ad not in outlooks))


def _running(table: PayoffTable) -> Bools:
    """Absence from a log of one ad at a time says nothing; from a report on several, it does."""
    recent = table.available[-STOPPED_AFTER:]
    is_report = len(recent) == STOPPED_AFTER and (recent.sum(axis=1) > 1).all()
    running: Bools = np.logical_or(recent.any(axis=0), not is_report)
    return running


def _posterior(tracker: Tracker, table: PayoffTable) -> tuple[Floats, Floats]:
    """The ads' estimates (N,), and draws (draws, N) of their expected payoffs."""
    bank, rng = tracker.bank, tracker.rng
    assert bank is not None
    # A trace of variance shares the chances out evenly among ads that have always been equal.
    # Until an ad has been seen twice, nothing says that payoffs vary by less than their size.
    unit = np.sqrt(max(bank.volatility[0], 1e-24 if table.available.sum(0).max() > 1 else 1.0))
    counts = rng.multinomial(_DRAWS, bank.weights[0])
    draws = [
        mean + unit * rng.standard_normal((count, len(mean))) @ square_root(covariance).T
        for count, mean, covariance in zip(counts, bank.mean[0], bank.covariance[0], strict=True)
    ]
    return tracker.scale.invert(bank.blend(bank.mean)[0]), tracker.scale.invert(np.vstack(draws))
