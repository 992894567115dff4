"""Running a back-test."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

from corads_agents.registry import GOLDEN
from corads_gym import CorrelatedAdsReplayVectorEnv, PayoffTable
from corads_gym.errors import InputError, naming
from corads_train.evaluation.agents import AgentSpecs, build_each, named_agents
from corads_train.evaluation.datasets import Dataset, named_datasets
from corads_train.evaluation.fingerprints import table_digest
from corads_train.evaluation.loop import AgentSpec
from corads_train.results.folder import digest
from corads_train.studies.backtest.dataset_result import BEST_SINGLE_AD, DatasetResult
from corads_train.studies.backtest.protocol import play_chunk, play_chunks, split_into_chunks
from corads_train.studies.backtest.result import Backtest
from corads_train.studies.comparison import run as comparison
from corads_train.studies.runner import Runner, RunOptions, documents_run_options

DEFAULT_AGENTS = (
    *(name for name in comparison.DEFAULT_AGENTS if name not in ("thompson", "optimal")),
    "tracker",
)


@documents_run_options
def backtest(
    payoffs: Any,
    agents: AgentSpecs | None = None,
    *,
    minimise: bool = False,
    **options: Unpack[RunOptions],
) -> Backtest:
    """Run the paper's protocol, and score each agent as a percentage of `golden`.

    The seed is that of the agents' own randomness. A result depends on no other agent or table.

    Args:
        payoffs: A file, DataFrame, array or `PayoffTable`; a list of files; or a dict of any of
            those by name. For the reader's options, pass `read_payoffs(file, per=…)`.
        agents: Names as for `make_agent`, or factories; a dict labels them.
        minimise: Less is better, so agents earn the payoffs' negatives.
    """
    runner = Runner(**options)
    return runner.finish(run_backtest(named_datasets(payoffs, minimise), agents, runner))


def run_backtest(
    datasets: Mapping[str, Dataset], agents: AgentSpecs | None, runner: Runner
) -> Backtest:
    """`backtest`, but for writing the result."""
    specs = agents_beside_references(DEFAULT_AGENTS if agents is None else agents)

    chunks, tasks = {}, {}
    failures: dict[str, str] = {}
    for key, dataset in datasets.items():
        with naming(key):
            _refuse_names(dataset.table)
            first, *_ = chunks[key] = split_into_chunks(dataset.table)
            env = CorrelatedAdsReplayVectorEnv(1, first.table, training_periods=first.training)
            built = build_each(specs, env, by_default=False)
        failures |= built.failures
        for name, agent in built.ready.items():
            tune = getattr(agent, "assumes_noise", True)
            tasks[name, key] = partial(play_chunks, specs[name], chunks[key], tune, runner.seed)

    contents = {key: table_digest(dataset.table) for key, dataset in datasets.items()}
    plan = runner.plan({"payoffs": digest(contents)}, specs)
    runner.start(plan)
    first = next(iter(chunks.values()))[0]
    play_once = partial(play_chunk, chunk=first, noise_variance=None, seed=runner.seed, plays=1)
    may_share_state = runner.may_share_state(specs, play_once)
    played = runner.run_tasks(tasks, "Back-testing", name_failed_part=True)
    for name, why in played.failures.items():
        failures.setdefault(name, why)

    results = {}
    for key, (table, reading, warnings, is_negated) in datasets.items():
        outcomes = {name: played.outcomes[name][key] for name in specs if name not in failures}
        results[key] = DatasetResult(table, reading, chunks[key], outcomes, warnings, is_negated)
    return Backtest(runner.seed, results, failures, {}, plan, may_share_state)


def agents_beside_references(agents: AgentSpecs) -> dict[str, AgentSpec]:
    """The agents by name, without the oracle."""
    specs = named_agents(agents)
    if specs.pop(GOLDEN, GOLDEN) != GOLDEN or BEST_SINGLE_AD in specs or not specs:
        raise InputError(
            f"{GOLDEN} and {BEST_SINGLE_AD} are references that every back-test shows. "
            "Name other agents."
        )
    return specs


def _refuse_names(table: PayoffTable) -> None:
    if not table.attributes:
        return
    # The reader is slow to load, and arrays and sweeps of a scenario do not need it.
    from corads_gym.reading.rows.leaks import refuse_own_name

    names = [ad.casefold() for ad in table.ads]
    for attribute, values in table.attributes.items():
        refuse_own_name(attribute, holds_names=[str(each).casefold() for each in values] == names)
