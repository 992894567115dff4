"""One agent option over a range of values, on a scenario or on recorded payoffs."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np

from corads_gym import fit_prior, load_scenario
from corads_gym.errors import InputError
from corads_gym.files import PathLike
from corads_gym.history.prior_fit import TRAINING_SHARE
from corads_gym.scenarios.loading import ScenarioLike
from corads_gym.scenarios.scenario import Overrides
from corads_train.evaluation.backtest.run import named_datasets, replay_lineup
from corads_train.evaluation.comparison.run import play_lineup
from corads_train.evaluation.sweep.result import Sweep, setting_name
from corads_train.evaluation.workers import Workers
from corads_train.results.folder import Destination

# The agents of the paper's study of the noise factor.
DEFAULT_AGENTS = ("vi-cor", "ucb1-normal-cor")
_NOISE_FACTORS = 10.0 ** np.arange(-3, 3)


def sweep(
    option: str = "noise_variance",
    values: Iterable[Any] | None = None,
    agents: PathLike | Sequence[PathLike] | None = None,
    *,
    scenario: ScenarioLike | None = None,
    payoffs: Any = None,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    fresh: bool = False,
    **overrides: Unpack[Overrides],
) -> Sweep:
    """Play each of `agents` with `option` at each of `values`, all on the same episodes.

    Args:
        values: For `noise_variance` they default to powers of ten around the problem's own.
        scenario: By default `burst`. Or give `payoffs`, as for `backtest`.

    The other arguments are those of `compare`.
    """
    option, workers = option.replace("-", "_"), Workers(jobs, scheduler, progress)
    destination = Destination.of(out, fresh)
    if isinstance(agents, str | os.PathLike):
        agents = [agents]
    simulated = [scenario, episodes, *overrides.values()]
    if payoffs is not None and any(each is not None for each in simulated):
        raise InputError(
            "A sweep runs on recorded payoffs or on a scenario. With a file, leave out the "
            "scenario and its settings."
        )

    if payoffs is None:
        problem = load_scenario("burst" if scenario is None else scenario, **overrides)
        agents = ["splitter"] if agents is None and problem.traffic else agents
        own_noise = problem.prior.noise_variance or 1.0
    else:
        datasets = named_datasets(payoffs)
        first = next(iter(datasets.values())).table
        own_noise = fit_prior(first[: max(round(TRAINING_SHARE * len(first)), 2)]).noise_variance
    if values is None and option == "noise_variance":
        values = [float(f"{own_noise * factor:.2g}") for factor in _NOISE_FACTORS]
    settings = [
        each.item() if isinstance(each, np.generic) else each
        for each in ([] if values is None else values)
    ]
    if not settings:
        raise InputError(f"There are no values to try for {option}. Give some with --values.")

    names = [os.fspath(agent) for agent in (DEFAULT_AGENTS if agents is None else agents)]
    lineup = [setting_name(name, option, value) for name in names for value in settings]
    inner = (
        play_lineup(problem, lineup, episodes, seed, workers, destination)
        if payoffs is None
        else replay_lineup(datasets, lineup, seed, workers, destination)
    )
    result = Sweep(option, tuple(settings), tuple(names), inner)
    if destination is not None:
        result.save(destination.folder)
    return result
