"""Running a replay of randomised tests."""

import copy
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, Unpack

import numpy as np
from gymnasium.vector import AutoresetMode

from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.envs.traffic.markets import RecordedExperiments
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError
from corads_gym.experiments import Experiments
from corads_gym.files import PathLike
from corads_gym.forecasting.experiment_prior import ExperimentPrior
from corads_gym.phrases import quoted
from corads_gym.reading import ReadOptions
from corads_gym.reading.experiments import read_experiments
from corads_gym.seeding import Stream, derive_seed
from corads_train.evaluation.agents import AgentSpecs, named_agents, try_agents
from corads_train.evaluation.fingerprints import fingerprint, package_version, warn_of_outdated_code
from corads_train.evaluation.loop import AgentSpec, play
from corads_train.evaluation.workers import Failure, Workers, progress_bar
from corads_train.results.folder import Destination, Plan, digest
from corads_train.studies.comparison.run import SPLITTERS
from corads_train.studies.experiments.result import Replay

PLAYS = 16


def replay_tests(
    tests: Any,
    agents: AgentSpecs | None = None,
    *,
    test_column: str,
    rounds: int = 10,
    score_from: str | date | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    fresh: bool = False,
    **options: Unpack[ReadOptions],
) -> Replay:
    """Replay randomised tests, and score each agent by its clicks above an even split's.

    A test gets as many impressions as its smallest ad had, in equal `rounds`. An ad's clicks are
    drawn without replacement from its record. Agents learn from tests that ended on earlier dates.

    Args:
        tests: A file or data frame with a row for each ad of each test, named in `test_column`.
        score_from: Score only the tests from this date on.
        options: The reader's, such as `like=`.

    The other arguments are those of `compare`.
    """
    workers, destination = Workers(jobs, scheduler, progress), Destination.of(out, fresh)
    rounds, seed = (
        checks.whole_number("rounds", rounds),
        checks.whole_number("seed", seed, minimum=0),
    )
    lineup = named_agents(SPLITTERS if agents is None else agents)
    reading = read_experiments(tests, test_column, **options)
    usable, unusable = _usable(reading.tests, rounds)
    scored = np.flatnonzero(usable.first_days >= _first_day(score_from, reading.dated))
    if not len(scored):
        raise InputError(f"No test is dated {score_from} or later. Give an earlier --score-from.")
    record = [
        usable.names,
        usable.attributes,
        *(
            a.tolist()
            for a in (usable.first_days, usable.last_days, usable.impressions, usable.clicks)
        ),
    ]
    settings = {"tests": digest(record), "rounds": rounds, "scored": len(scored), "seed": seed}
    plan = Plan(
        settings | {"version": package_version()}, {n: fingerprint(s) for n, s in lineup.items()}
    )

    batches = _batches(usable, scored, rounds, progress)
    first = next(batches)
    trial = try_agents(lineup, _environment(first[1], len(first[0]), "payoff"), by_default=False)
    if destination is not None:
        destination.claim(plan)
    warn_of_outdated_code(plan)
    tasks, places = {}, []
    for number, (batch, market) in enumerate([first, *batches]):
        places.append(np.searchsorted(scored, batch))
        key = int(usable.first_days[batch[0]]) % 2**32, market.problem(None).num_ads
        seeds = [derive_seed(seed, Stream.EXPERIMENTS, *key, part) for part in (0, 1)]
        for name in trial.ready:
            tasks[name, number] = partial(_mean_clicks, lineup[name], market, len(batch), *seeds)

    clicks, failures = {name: np.zeros(len(scored)) for name in trial.ready}, trial.failures
    for (name, number), outcome in workers.run(tasks, "Replaying", plan.code):
        if isinstance(outcome, Failure):
            failures.setdefault(name, outcome.message)
        else:
            clicks[name][places[number]] = outcome
    clicks = {name: each for name, each in clicks.items() if name not in failures}
    days = usable.first_days[scored]
    labels = days.astype("datetime64[D]") if reading.dated else days
    result = Replay(
        usable.take(scored),
        tuple(map(str, labels)),
        rounds,
        seed,
        clicks,
        unusable,
        reading.lines,
        failures,
        {},
        plan,
    )
    if destination is not None:
        result.save(destination.folder)
    return result


def _usable(tests: Experiments, rounds: int) -> tuple[Experiments, dict[str, str]]:
    """The tests that can be replayed, and by name why the others cannot."""
    faults = {
        "it has one ad": tests.sizes < 2,
        "an ad has more clicks than impressions": np.bincount(
            tests.experiment_of, tests.clicks > tests.impressions
        )
        > 0,
        f"an ad has fewer impressions than the {rounds:,} rounds": tests.smallest < rounds,
    }
    unusable = {
        tests.names[t]: why
        for why, found in reversed(faults.items())
        for t in np.flatnonzero(found)
    }
    kept = tests.take(np.flatnonzero(~np.any(list(faults.values()), axis=0)))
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


def _batches(
    tests: Experiments, scored: Ints, rounds: int, progress: bool
) -> Iterator[tuple[Ints, RecordedExperiments]]:
    """The tests of one date and size are played together, from the prior of the earlier ones."""
    days = np.unique(tests.first_days[scored])
    with progress_bar(len(days), "Fitting to earlier tests", "date", progress) as bar:
        for day in days:
            today = np.flatnonzero(tests.first_days == day)
            earlier, new = tests.take(np.flatnonzero(tests.last_days < day)), tests.take(today)
            prior = ExperimentPrior(earlier, new)
            for size in np.unique(new.sizes):
                batch = np.flatnonzero(new.sizes == size)
                yield (
                    today[batch],
                    RecordedExperiments(
                        new.take(batch), prior.priors(batch), earlier, rounds, PLAYS
                    ),
                )
            bar.update()


def _environment(market: RecordedExperiments, tests: int, observation: str) -> MarketVectorEnv:
    return MarketVectorEnv(
        market, tests * PLAYS, observation, "payoff", None, AutoresetMode.DISABLED
    )


def _mean_clicks(
    spec: AgentSpec, market: RecordedExperiments, tests: int, env_seed: int, agent_seed: int
) -> Floats:
    outcome = play(spec, partial(_environment, copy.copy(market), tests), env_seed, agent_seed)
    return np.asarray(outcome.payoff.reshape(tests, PLAYS).mean(axis=1))
