"""Running agents on recorded experiments."""

import copy
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.envs.traffic.markets import RecordedExperiments
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError
from corads_gym.experiments import Experiments
from corads_gym.forecasting.rates.earlier_tests import prior_from_tests
from corads_gym.forecasting.rates.likeness import AdPrior
from corads_gym.model.prior import PriorBatch
from corads_gym.phrases import quoted
from corads_gym.reading import ReadOptions
from corads_gym.reading.experiments import read_experiments
from corads_gym.seeding import Stream, seed_pair
from corads_train.evaluation.agents import AgentSpecs, build_each, named_agents
from corads_train.evaluation.fingerprints import experiments_digest
from corads_train.evaluation.loop import AgentSpec, Outcome, market_env
from corads_train.evaluation.separate_plays import play_records
from corads_train.evaluation.workers import progress_bar
from corads_train.studies.comparison.run import SPLITTERS
from corads_train.studies.experiments.result import Replay
from corads_train.studies.runner import Runner, RunOptions, documents_run_options

PLAYS = 16


class Batch(NamedTuple):
    """The tests of one date and size, by their numbers, which are played side by side."""

    tests: Ints
    market: RecordedExperiments


class _Options(RunOptions, ReadOptions, total=False):
    pass


@documents_run_options
def replay_tests(
    tests: Any,
    agents: AgentSpecs | None = None,
    *,
    test_column: str,
    rounds: int = 10,
    score_from: str | date | None = None,
    **options: Unpack[_Options],
) -> Replay:
    """Replay randomised tests, and score each agent by its clicks above an even split's.

    A test gets as many impressions as its smallest ad had, in equal `rounds`. An ad's clicks are
    drawn without replacement from its record. Agents learn from tests that ended on earlier dates.

    Args:
        tests: A file or data frame with a row for each ad of each test, named in `test_column`.
        agents: Names as for `make_agent`, or factories; a dict labels them.
        score_from: Score only the tests from this date on.
        options: The reader's, such as `like=`.
    """
    runner, read_options = Runner.from_keywords(options)
    rounds = checks.whole_number("rounds", rounds)
    specs = named_agents(SPLITTERS if agents is None else agents)
    reading = read_experiments(tests, test_column, **read_options)
    usable, skipped = _usable(reading.tests, rounds)
    scored = np.flatnonzero(usable.first_days >= _first_day(score_from, reading.dated))
    if not len(scored):
        raise InputError(f"No test is dated {score_from} or later. Give an earlier --score-from.")

    # Fitting all the priors takes long, so the agents and the folder are checked after the first.
    later_batches = _batches(usable, scored, rounds, runner.progress)
    first = next(later_batches)
    built = build_each(specs, _environment(first, "payoff"), by_default=False)
    settings = {"tests": experiments_digest(usable), "rounds": rounds, "scored": len(scored)}
    plan = runner.plan(settings, specs)
    runner.start(plan)

    batches, tasks = [first, *later_batches], {}
    for number, batch in enumerate(batches):
        seeds = _seeds(runner.seed, int(usable.first_days[batch.tests[0]]), len(batch.market.ads))
        for name in built.ready:
            tasks[name, number] = partial(_mean_clicks, specs[name], batch, *seeds)
    play_once = partial(_play, batch=first, env_seed=runner.seed, agent_seed=runner.seed)
    may_share_state = runner.may_share_state(specs, play_once)
    played = runner.run_tasks(tasks, "Replaying")

    clicks = {name: np.zeros(len(scored)) for name in played.outcomes}
    for name, by_batch in played.outcomes.items():
        for number, earned in by_batch.items():
            clicks[name][np.searchsorted(scored, batches[number].tests)] = earned
    days = usable.first_days[scored]
    dates = tuple(map(str, days.astype("datetime64[D]") if reading.dated else days))
    result = Replay(
        usable.take(scored),
        dates,
        rounds,
        runner.seed,
        clicks,
        skipped,
        reading.lines,
        built.failures | played.failures,
        {},
        plan,
        may_share_state,
    )
    return runner.finish(result)


def _usable(tests: Experiments, rounds: int) -> tuple[Experiments, dict[str, str]]:
    """The tests that can be played, and by name why the others cannot."""
    faults = {
        "it has one ad": tests.sizes < 2,
        "an ad has more clicks than impressions": tests.has_excess_clicks,
        f"an ad has fewer impressions than the {rounds:,} rounds": tests.smallest < rounds,
    }
    unusable = {
        tests.names[t]: why
        for why, found in reversed(faults.items())
        for t in np.flatnonzero(found)
    }
    has_fault = np.any(list(faults.values()), axis=0)
    kept = tests.take(np.flatnonzero(~has_fault))
    if not len(kept):
        name, why = next(iter(unusable.items()))
        raise InputError(
            f"No test can be replayed. Of {quoted(name)}: {why}. Check --test-column and --rounds."
        )
    if not kept.clicks.any():
        raise InputError(
            "No ad has a click, so there is nothing to compare. Check --payoff-column."
        )
    return kept, unusable


def _first_day(score_from: object, dated: bool) -> float:
    if score_from is None:
        return -np.inf
    if not dated:
        raise InputError("--score-from needs a column of dates. Name one with --date-column.")
    try:
        return (date.fromisoformat(str(score_from)[:10]) - date(1970, 1, 1)).days
    except ValueError:
        raise InputError(f"--score-from is {score_from!r}. Write it like 2024-03-31.") from None


def _batches(tests: Experiments, scored: Ints, rounds: int, progress: bool) -> Iterator[Batch]:
    """Each batch has the prior of the tests that ended before its date."""
    days = np.unique(tests.first_days[scored])
    with progress_bar(len(days), "Fitting to earlier tests", "date", progress) as bar:
        for day in days:
            today = np.flatnonzero(tests.first_days == day)
            earlier, new = tests.take(np.flatnonzero(tests.last_days < day)), tests.take(today)
            prior = prior_from_tests(earlier, new.attributes, len(new.clicks))
            for size in np.unique(new.sizes):
                alike = np.flatnonzero(new.sizes == size)
                priors = stacked_priors(
                    [prior.of(ads) for ads in new.rows(alike).reshape(-1, size)]
                )
                market = RecordedExperiments(new.take(alike), priors, earlier, rounds, PLAYS)
                yield Batch(today[alike], market)
            bar.update()


def stacked_priors(priors: list[AdPrior]) -> PriorBatch:
    """The beliefs about the log-odds in tests of equally many ads."""
    mean = np.array([prior.level + prior.predicted for prior in priors])
    covariance = np.array([prior.level_variance + prior.covariance() for prior in priors])
    return PriorBatch(mean, covariance, np.ones(len(priors)))


def _seeds(seed: int, day: int, num_ads: int) -> tuple[int, int]:
    """The market's and the agent's. They rest on no other batch, and so not on `score_from`."""
    return seed_pair(seed, Stream.EXPERIMENTS, day % 2**32, num_ads)


def _environment(batch: Batch, observation: str) -> MarketVectorEnv:
    return market_env(copy.copy(batch.market), len(batch.tests) * PLAYS, observation)


def _play(spec: AgentSpec, batch: Batch, env_seed: int, agent_seed: int) -> Outcome:
    return play_records(spec, partial(_environment, batch), env_seed, agent_seed, PLAYS)


def _mean_clicks(spec: AgentSpec, batch: Batch, env_seed: int, agent_seed: int) -> Floats:
    outcome = _play(spec, batch, env_seed, agent_seed)
    return np.asarray(outcome.payoff.reshape(-1, PLAYS).mean(axis=1))
