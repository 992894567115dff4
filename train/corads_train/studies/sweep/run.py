"""Running a sweep. Here, of one agent option, on a scenario or on recorded payoffs."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np

from corads_gym import fit_prior, load_scenario
from corads_gym.errors import InputError
from corads_gym.files import PathLike
from corads_gym.forecasting.prior_fit import TRAINING_SHARE
from corads_gym.scenarios.loading import ScenarioLike
from corads_gym.scenarios.scenario import Overrides
from corads_train.evaluation.agents import AgentSpecs
from corads_train.evaluation.workers import Workers
from corads_train.results.folder import Destination
from corads_train.studies.backtest.run import named_datasets, replay_lineup
from corads_train.studies.comparison.run import arrange, play_contest
from corads_train.studies.sweep.problems import sweep_problems, varied_scenarios
from corads_train.studies.sweep.result import Sweep, setting_name

# The agents of the paper's study of the noise factor.
DEFAULT_AGENTS = ("vi-cor", "ucb1-normal-cor")
_NOISE_FACTORS = 10.0 ** np.arange(-3, 3)


def sweep(
    option: str = "noise_variance",
    values: Iterable[Any] | None = None,
    agents: AgentSpecs | None = None,
    *,
    vary: str | None = None,
    scenario: ScenarioLike | None = None,
    payoffs: Any = None,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    fresh: bool = False,
    precise: bool = False,
    **overrides: Unpack[Overrides],
) -> Sweep:
    """Play each of `agents` with `option` at each of `values`, all on the same episodes.

    Args:
        values: For `noise_variance` they default to powers of ten around the problem's own.
        scenario: By default `burst`. Or give `payoffs`, as for `backtest`.
        vary: Give the values to this part of the problem instead: an argument of the environment,
            such as `"horizon"`, or `"truth.KEY"`. The scenario is then `people` by default.

    The other arguments are those of `compare`.
    """
    option, workers = option.replace("-", "_"), Workers(jobs, scheduler, progress)
    destination = Destination.of(out, fresh)
    simulated = [scenario, episodes, vary, precise or None, *overrides.values()]
    if payoffs is not None and any(each is not None for each in simulated):
        raise InputError(
            "A sweep runs on recorded payoffs or on a scenario. With a file, leave out the "
            "scenario and its settings."
        )
    settings = [
        each.item() if isinstance(each, np.generic) else each
        for each in ([] if values is None else values)
    ]
    if not settings and (vary or values is not None or option != "noise_variance"):
        raise InputError(
            f"There are no values to try for {vary or option}. Give some with --values."
        )

    result: Sweep
    if vary is not None:
        if option != "noise_variance":
            raise InputError("A sweep varies an agent's option, or the problem. Name only one.")
        base = "people" if scenario is None else scenario
        vary, scenarios = varied_scenarios(vary.replace("-", "_"), settings, base, overrides)
        result = sweep_problems(
            vary, settings, scenarios, agents, episodes, seed, precise, workers, destination
        )
    elif payoffs is None:
        problem = load_scenario("burst" if scenario is None else scenario, **overrides)
        settings = settings or _noises_around(problem.prior.noise_variance or 1.0)
        names = _names("splitter" if agents is None and problem.traffic else agents)
        contest = arrange(problem, _lineup(names, option, settings), episodes, seed, precise)
        played = play_contest(contest, workers, destination and destination.claim(contest.plan))
        result = Sweep(option, tuple(settings), names, played)
    else:
        datasets, names = named_datasets(payoffs), _names(agents)
        first = next(iter(datasets.values())).table
        training = first[: max(round(TRAINING_SHARE * len(first)), 2)]
        settings = settings or _noises_around(fit_prior(training).noise_variance)
        lineup = _lineup(names, option, settings)
        replayed = replay_lineup(datasets, lineup, seed, workers, destination)
        result = Sweep(option, tuple(settings), names, replayed)
    if destination is not None:
        result.save(destination.folder)
    return result


def _noises_around(own: float) -> list[float]:
    return [float(f"{own * factor:.2g}") for factor in _NOISE_FACTORS]


def _names(agents: Any) -> tuple[str, ...]:
    listed = DEFAULT_AGENTS if agents is None else agents
    listed = [listed] if isinstance(listed, str) or not isinstance(listed, Iterable) else [*listed]
    if not all(isinstance(agent, str | os.PathLike) for agent in listed):
        raise InputError("To sweep an option, give each agent by name, or as module:factory.")
    return tuple(map(os.fspath, listed))


def _lineup(names: Sequence[str], option: str, values: Sequence[Any]) -> list[str]:
    return [setting_name(name, option, value) for name in names for value in values]
