"""Recording a log."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from corads_gym import Scenario, checks, load_scenario
from corads_gym.arrays import Floats
from corads_gym.envs.interface import make_observer
from corads_gym.errors import InputError
from corads_gym.files import PathLike, already_exists, make_folder
from corads_gym.scenarios.loading import ScenarioLike, has_function, scenario_settings
from corads_gym.scenarios.scenario import Overrides
from corads_train.evaluation.agents import AgentSpecs, build_each, named_agents
from corads_train.evaluation.fingerprints import fingerprint, scenario_digest
from corads_train.evaluation.loop import AgentSpec, simulator
from corads_train.evaluation.version import package_version
from corads_train.evaluation.workers import Failure, Workers
from corads_train.results.folder import Plan
from corads_train.results.significance import estimate
from corads_train.studies.comparison.blocks import Block, cut_into_blocks
from corads_train.studies.comparison.run import MAX_EPISODES, default_episodes
from corads_train.studies.recording.block import Contents, record_block
from corads_train.studies.recording.parquet_log import (
    FORMAT,
    BlockWriter,
    parquet_log,
    stored_settings,
)
from corads_train.studies.recording.players import states_propensities
from corads_train.studies.recording.result import Recording

_BLOCK_ROWS, _BLOCK_NUMBERS = 2**18, 2**23
"""The most steps in a block, and the most numbers in their covariances, but for one episode's."""
_MOST_EPISODE_NUMBERS = 2**27


def record(
    scenario: ScenarioLike = "people",
    agents: AgentSpecs = "thompson",
    *,
    out: PathLike | None = None,
    minari: str | None = None,
    episodes: int | None = None,
    explore: float = 0.0,
    true_means: bool = False,
    beliefs: bool = False,
    observation: str | None = None,
    overwrite: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **overrides: Unpack[Overrides],
) -> Recording:
    """Play `agents`, and write a row for each showing, with the chance that its ad had.

    Args:
        agents: Names as for `make_agent`, or factories. Several play the same episodes in turn.
        out: A Parquet file.
        minari: The id of a Minari data set, such as "corads/people/thompson-v0".
        episodes: By default 4,000, and fewer on large scenarios.
        explore: The share of the chance that is spread evenly over the available ads.
        true_means: Add the ads' true means at each step.
        beliefs: Add the mean and the covariance of the exact belief before each choice.
        observation: The form of a Minari data set's observations; by default "belief".
        overwrite: Replace a file or a data set that is there.
        seed: The log depends on it, and not on `jobs` or `scheduler`, which are as in `compare`.
        overrides: Those of `load_scenario`, such as `horizon=` or `truth=`.
    """
    workers, found = Workers(jobs, scheduler, progress), load_scenario(scenario, **overrides)
    if out is None and minari is None:
        raise InputError("Say where the log goes: --out FILE.parquet, --minari ID, or both.")
    contents = Contents(
        checks.real_number("explore", explore, minimum=0, maximum=1),
        checks.boolean("true_means", true_means),
        checks.boolean("beliefs", beliefs),
        _observation_form(observation, found, is_kept=minari is not None),
    )
    _check_fit(found, contents)
    if episodes is None:
        episodes = default_episodes(found)
    episodes = checks.whole_number("episodes", episodes, maximum=MAX_EPISODES)
    seed, specs = checks.whole_number("seed", seed, minimum=0), named_agents(agents)
    notes = _check_agents(specs, found, episodes)
    settings = _settings(found, specs, episodes, seed, contents)
    overwrite = checks.boolean("overwrite", overwrite)
    code = Plan(settings, {name: fingerprint(spec) for name, spec in specs.items()}).code
    is_repeatable = not (code or has_function(found))
    path = None if out is None else _checked_path(out, overwrite, settings, is_repeatable)

    with ExitStack() as stack:
        writers: list[BlockWriter] = []
        if minari is not None and contents.observation is not None:
            from corads_train.studies.recording.minari_dataset import minari_dataset

            dataset = minari_dataset(minari, found, contents.observation, settings, overwrite)
            writers.append(stack.enter_context(dataset))
        if path is not None:
            writers.append(stack.enter_context(parquet_log(path, settings)))
        blocks = _blocks(found, episodes, seed)
        regrets = _play(specs, found, blocks, contents, workers, code, writers)
    rows = len(specs) * episodes * found.horizon * len(found.problem().weights)
    estimates = {name: estimate(regret) for name, regret in regrets.items()}
    return Recording(path, minari, episodes, rows, tuple(notes), settings, estimates)


def _play(
    specs: Mapping[str, AgentSpec],
    scenario: Scenario,
    blocks: list[Block],
    contents: Contents,
    workers: Workers,
    code: set[str],
    writers: list[BlockWriter],
) -> dict[str, Floats]:
    """Write each agent's blocks in order. Returns their episodes' regrets."""
    tasks = {
        (name, block.number): partial(record_block, spec, scenario, block, contents)
        for name, spec in specs.items()
        for block in blocks
    }
    regrets: dict[str, list[Floats]] = {name: [] for name in specs}
    with closing(workers.run(tasks, "Recording", code, in_order=True)) as finished:
        for (name, number), recorded in finished:
            if isinstance(recorded, Failure):
                raise InputError(f"{name} failed, so nothing was written: {recorded.message}")
            for write in writers:
                write(recorded, number * blocks[0].size, name if len(specs) > 1 else None)
            regrets[name].append(recorded.regret)
    return {name: np.concatenate(parts) for name, parts in regrets.items()}


def _blocks(scenario: Scenario, episodes: int, seed: int) -> list[Block]:
    """Their size allows for the labels, so that asking for those changes no other column."""
    rows = min(_BLOCK_ROWS, _BLOCK_NUMBERS // scenario.problem().num_arms ** 2)
    return cut_into_blocks(scenario, episodes, seed, largest=max(rows // scenario.horizon, 1))


def _observation_form(form: str | None, scenario: Scenario, is_kept: bool) -> str | None:
    if not is_kept:
        if form is not None:
            raise InputError("--observation is for a Minari data set. Add --minari, or drop it.")
        return None
    return form or ("payoff" if scenario.problem().is_large else "belief")


def _check_fit(scenario: Scenario, contents: Contents) -> None:
    problem = scenario.problem()
    if problem.traffic:
        raise InputError(
            "This scenario splits traffic, and a log has a row for each showing of one ad. Record "
            "another, such as bernoulli."
        )
    per_step = contents.true_means * problem.num_ads + contents.beliefs * problem.num_arms**2
    if contents.observation is not None:
        space = make_observer(contents.observation, problem).space()
        per_step += space.shape[0] if space.shape else problem.num_arms**2
    if per_step * problem.horizon > _MOST_EPISODE_NUMBERS:
        raise InputError(
            f"The labels and observations of one episode would be {per_step * problem.horizon:,} "
            f"numbers, and the limit is {_MOST_EPISODE_NUMBERS:,}. Leave out --beliefs or "
            "--true-means, take --observation payoff, or use fewer ads or steps."
        )


def _check_agents(specs: Mapping[str, AgentSpec], scenario: Scenario, episodes: int) -> list[str]:
    """Build each agent before any long work. Returns a note on each that gives no propensities."""
    built = build_each(specs, simulator(scenario, 1, observation="payoff"), by_default=False)
    for name, why in built.failures.items():
        raise InputError(f"{name} failed, so nothing was written: {why}")
    built.check_effort(episodes)
    return [
        f"{name} does not say with what chance it chose, so its propensities are empty. Give it a "
        "method propensities() to fill them."
        for name, agent in built.ready.items()
        if not states_propensities(agent, scenario.problem())
    ]


def _settings(
    scenario: Scenario, specs: Mapping[str, AgentSpec], episodes: int, seed: int, contents: Contents
) -> dict[str, Any]:
    """What a log says of itself. It holds nothing that differs between two runs."""
    described = {"name": scenario.name}
    if not has_function(scenario):
        described = scenario_settings(scenario, with_prior=False)
        described["digest"] = scenario_digest(scenario)
    return {
        "format": FORMAT,
        "version": package_version(),
        "scenario": described,
        "agents": list(specs),
        "episodes": episodes,
        "seed": seed,
        **contents._asdict(),
    }


def _checked_path(
    out: PathLike, overwrite: bool, settings: Mapping[str, Any], is_repeatable: bool
) -> Path:
    """A file that is there may be replaced by itself, which loses nothing."""
    path = Path(out).expanduser()
    if path.suffix.lower() not in (".parquet", ".pq") or path.is_dir():
        raise InputError(f"{path} must be a Parquet file. Give it a name such as log.parquet.")
    if path.exists() and not (overwrite or (is_repeatable and stored_settings(path) == settings)):
        raise already_exists(path)
    make_folder(path.parent)
    return path
