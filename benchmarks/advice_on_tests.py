"""What the shares of `recommend` earn on the headline tests, beside `splitter` on the same plays.

python -m benchmarks.advice_on_tests HEADLINES

Each round's shares come from the test's totals so far and from the earlier tests, as with
`--test-column`. To save time, the earlier tests are fitted once for each date, as in any replay.
"""

import sys

import numpy as np
from gymnasium.vector import AutoresetMode

from benchmarks.paired import SEED
from benchmarks.splitting import LIKE, SCORE_FROM
from corads_agents import make_agent
from corads_agents.advice.shares import plan_shares
from corads_gym import PayoffTable
from corads_gym.arrays import Floats
from corads_gym.envs.traffic.markets import RecordedExperiments
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.experiments import Experiments
from corads_gym.forecasting.rates.earlier_tests import prior_from_tests
from corads_gym.forecasting.rates.forecast import RateForecast
from corads_gym.forecasting.rates.likeness import AdPrior
from corads_gym.reading.experiments import read_experiments
from corads_train.results.formatting import with_margin
from corads_train.results.significance import estimate
from corads_train.studies.experiments import lift
from corads_train.studies.experiments.run import stacked_priors

ROUNDS, PLAYS = 10, 5


def advised_shares(
    prior: AdPrior, shown: Floats, clicks: Floats, traffic: int, left: int
) -> Floats:
    table = PayoffTable([clicks / shown.clip(1)], impressions=[shown], event_size=1)
    everyone = np.ones(len(shown), np.bool_)
    belief = RateForecast(table, prior=prior).planning_belief(everyone, traffic)
    return plan_shares(belief, everyone, left, 0.0)


def play(market: RecordedExperiments, prior: AdPrior | None, seed: int) -> Floats:
    """The clicks of each episode: by `recommend` with this `prior` of all ads, or by `splitter`."""
    count = len(market.round_size)
    env = MarketVectorEnv(market, count, "payoff", "payoff", None, AutoresetMode.DISABLED)
    splitter = make_agent("splitter", env, seed=seed)
    splitter.reset(env.reset(seed=seed)[1])
    for left in range(ROUNDS, 0, -1):
        shares = splitter.act()
        if prior is not None:
            episodes = zip(
                market.rows, splitter.impressions, splitter.clicks, market.round_size, strict=True
            )
            shares = np.array(
                [advised_shares(prior.of(ads), n, c, size, left) for ads, n, c, size in episodes]
            )
        splitter.observe(env.step(shares)[4])
    return np.asarray(splitter.clicks.sum(axis=1))


def clicks_by_test(tests: Experiments, scored: Experiments) -> Floats:
    """Shape (2, tests): by `recommend`, and by `splitter`."""
    clicks = np.zeros((2, len(scored)))
    for day in np.unique(scored.first_days):
        today = np.flatnonzero(scored.first_days == day)
        earlier, new = tests.take(np.flatnonzero(tests.last_days < day)), scored.take(today)
        prior = prior_from_tests(earlier, new.attributes, len(new.clicks))
        for size in np.unique(new.sizes):
            alike = np.flatnonzero(new.sizes == size)
            rows = new.rows(alike).reshape(-1, size)
            priors, seed = (
                stacked_priors([prior.of(ads) for ads in rows]),
                SEED + 100 * int(day) + int(size),
            )
            for side, is_advised in enumerate((True, False)):
                market = RecordedExperiments(new.take(alike), priors, earlier, ROUNDS, PLAYS)
                earned = play(market, prior.of(rows.ravel()) if is_advised else None, seed)
                clicks[side, today[alike]] = earned.reshape(-1, PLAYS).mean(axis=1)
    return clicks


if __name__ == "__main__":
    every = read_experiments(sys.argv[1], "test", like=LIKE).tests
    first_day = np.datetime64(SCORE_FROM).astype(int)
    later = every.take(np.flatnonzero((every.first_days >= first_day) & (every.sizes > 1)))
    rates = np.bincount(later.experiment_of, later.clicks / later.impressions) / later.sizes
    even, groups = later.smallest // ROUNDS * ROUNDS * rates, lift.date_groups(later)
    ours, theirs = (
        [lift.terms_by_test(each, even), lift.terms_by_group(each, even, groups)]
        for each in clicks_by_test(every, later)
    )
    for name, terms in {
        "recommend": ours,
        "splitter": theirs,
        "gap": map(np.subtract, ours, theirs),
    }.items():
        print(
            f"{name}: {with_margin(lift.widest(map(estimate, terms)), 2)} over {len(later):,} tests"
        )
