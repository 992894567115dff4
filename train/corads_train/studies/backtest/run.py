"""Running a back-test."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from corads_agents.registry import GOLDEN
from corads_gym import CorrelatedAdsReplayVectorEnv, PayoffTable, checks
from corads_gym.errors import InputError
from corads_gym.files import PathLike
from corads_gym.forecasting.table_input import as_reading, as_table
from corads_train.evaluation.agents import AgentSpecs, named_agents, try_agents
from corads_train.evaluation.fingerprints import (
    fingerprint,
    package_version,
    table_digest,
    warn_of_outdated_code,
)
from corads_train.evaluation.workers import Failure, Workers
from corads_train.results.folder import Destination, Plan, digest
from corads_train.studies.backtest.protocol import play_chunks, split_into_chunks
from corads_train.studies.backtest.result import BEST_SINGLE_AD, Backtest, DatasetResult
from corads_train.studies.comparison import run as comparison

DEFAULT_AGENTS = (
    *(name for name in comparison.DEFAULT_AGENTS if name not in ("thompson", "optimal")),
    "tracker",
)


class Dataset(NamedTuple):
    """A table, and in a few lines how it was read, if it was."""

    table: PayoffTable
    reading: list[str]


def backtest(
    payoffs: Any,
    agents: AgentSpecs | None = None,
    *,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    fresh: bool = False,
) -> Backtest:
    """Run the paper's protocol, and score each agent as a percentage of `golden`.

    Args:
        payoffs: A file, DataFrame, array or `PayoffTable`; a list of files; or a dict of any of
            those by name. For the reader's options, pass `read_payoffs(file, per=…)`.
        seed: Of the agents' own randomness. A result depends on no other agent or table.

    The other arguments are those of `compare`.
    """
    workers, destination = Workers(jobs, scheduler, progress), Destination.of(out, fresh)
    result = replay_lineup(named_datasets(payoffs), agents, seed, workers, destination)
    if destination is not None:
        result.save(destination.folder)
    return result


def replay_lineup(
    sources: Mapping[str, Dataset],
    agents: AgentSpecs | None,
    seed: int,
    workers: Workers,
    out: Destination | None,
) -> Backtest:
    """`backtest`, which only makes sure that `out` can take its results."""
    lineup = named_agents(DEFAULT_AGENTS if agents is None else agents)
    if lineup.pop(GOLDEN, GOLDEN) != GOLDEN or BEST_SINGLE_AD in lineup or not lineup:
        raise InputError(
            f"{GOLDEN} and {BEST_SINGLE_AD} are references that every back-test shows. "
            "Name other agents."
        )
    seed = checks.whole_number("seed", seed, minimum=0)

    tables = {dataset: source.table for dataset, source in sources.items()}
    chunks, tasks = {}, {}
    failures: dict[str, str] = {}
    for dataset, table in tables.items():
        try:
            first, *_ = chunks[dataset] = split_into_chunks(table)
            env = CorrelatedAdsReplayVectorEnv(1, first.table, training_periods=first.training)
            trial = try_agents(lineup, env, by_default=False)
        except InputError as error:
            raise InputError(f"{dataset}: {error}") from error
        failures |= trial.failures
        for name, agent in trial.ready.items():
            tune = getattr(agent, "assumes_noise", True)
            tasks[dataset, name] = partial(play_chunks, lineup[name], chunks[dataset], tune, seed)

    contents = {dataset: table_digest(table) for dataset, table in tables.items()}
    settings = {"payoffs": digest(contents), "seed": seed, "version": package_version()}
    plan = Plan(settings, {name: fingerprint(spec) for name, spec in lineup.items()})
    if out is not None:
        out.claim(plan)
    warn_of_outdated_code(plan)

    results, outcomes = dict(workers.run(tasks, "Back-testing", plan.code)), {}
    for dataset, name in tasks:
        if isinstance(result := results[dataset, name], Failure):
            failures.setdefault(name, f"on {dataset}, {result.message}")
        else:
            outcomes[dataset, name] = result
    datasets = {
        dataset: DatasetResult(
            *source,
            chunks[dataset],
            {name: outcomes[dataset, name] for name in lineup if name not in failures},
        )
        for dataset, source in sources.items()
    }
    return Backtest(seed, datasets, failures, {}, plan)


def name_files(paths: list[Any]) -> dict[str, Any]:
    """Files by their stems; where two share a stem, by their paths."""
    stems = [Path(path).stem for path in paths]
    named = {
        stem if stems.count(stem) == 1 else str(path): path
        for stem, path in zip(stems, paths, strict=True)
    }
    if len(named) < len(paths):
        raise InputError("A file is named twice. Name each once.")
    return named


def named_datasets(payoffs: Any) -> dict[str, Dataset]:
    if isinstance(payoffs, str | os.PathLike):
        payoffs = [payoffs]
    if isinstance(payoffs, list | tuple) and all(isinstance(p, str | os.PathLike) for p in payoffs):
        payoffs = name_files(list(payoffs))
    if not isinstance(payoffs, Mapping):
        payoffs = {"payoffs": payoffs}
    if not payoffs:
        raise InputError("payoffs is empty. Give at least one file or table.")
    return {str(name): _dataset(source) for name, source in payoffs.items()}


def _dataset(source: Any) -> Dataset:
    if (reading := as_reading(source)) is None:
        return Dataset(as_table(source), [])
    return Dataset(reading.table, reading.describe().splitlines())
