"""Running a sweep. Here, of one agent option, on a scenario or on recorded payoffs."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np

from corads_gym import checks, fit_prior, load_scenario
from corads_gym.errors import InputError
from corads_gym.forecasting.prior_fit import usual_training_periods
from corads_gym.scenarios.loading import ScenarioLike
from corads_train.evaluation.agents import AgentSpecs
from corads_train.evaluation.datasets import named_datasets
from corads_train.studies.backtest.result import Backtest
from corads_train.studies.backtest.run import run_backtest
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.comparison.run import run_comparison
from corads_train.studies.runner import Runner, ScenarioRunOptions, documents_run_options
from corads_train.studies.sweep.problems import sweep_problems, varied_scenarios
from corads_train.studies.sweep.result import Sweep, setting_name

# The agents of the paper's study of the noise factor.
DEFAULT_AGENTS = ("vi-cor", "ucb1-normal-cor")
_NOISE_FACTORS = 10.0 ** np.arange(-3, 3)


@documents_run_options
def sweep(
    option: str = "noise_variance",
    values: Iterable[Any] | None = None,
    agents: AgentSpecs | None = None,
    *,
    vary: str | None = None,
    scenario: ScenarioLike | None = None,
    payoffs: Any = None,
    episodes: int | None = None,
    precise: bool = False,
    **overrides: Unpack[ScenarioRunOptions],
) -> Sweep:
    """Play each of `agents` with `option` at each of `values`, all on the same episodes.

    Args:
        values: For `noise_variance` they default to powers of ten around the problem's own.
        scenario: By default `burst`. Or give `payoffs`, as for `backtest`.
        vary: Give the values to this part of the problem instead: an argument of the environment,
            such as `"horizon"`, or `"truth.KEY"`. The scenario is then `people` by default.

    The other arguments are those of `compare`.
    """
    option = option.replace("-", "_")
    runner, changes = Runner.from_keywords(overrides)
    simulated = [scenario, episodes, vary, precise or None, *changes.values()]
    if payoffs is not None and any(each is not None for each in simulated):
        raise InputError(
            "A sweep runs on recorded payoffs or on a scenario. With a file, leave out the "
            "scenario and its settings."
        )
    given = [] if values is None else values
    tried = [each.item() if isinstance(each, np.generic) else each for each in given]
    if not tried and (vary or values is not None or option != "noise_variance"):
        raise InputError(
            f"There are no values to try for {vary or option}. Give some with --values."
        )

    if vary is not None:
        if option != "noise_variance":
            raise InputError("A sweep varies an agent's option, or the problem. Name only one.")
        base = "people" if scenario is None else scenario
        vary, scenarios = varied_scenarios(vary.replace("-", "_"), tried, base, changes)
        result = sweep_problems(vary, tried, scenarios, agents, episodes, precise, runner)
        return runner.finish(result)

    ranking: Comparison | Backtest
    if payoffs is None:
        found = load_scenario("burst" if scenario is None else scenario, **changes)
        tried = tried or _noises_around(found.prior.noise_variance or 1.0)
        names = _names("splitter" if agents is None and found.traffic else agents)
        ranking = run_comparison(found, _settings(names, option, tried), episodes, precise, runner)
    else:
        datasets, names = named_datasets(payoffs), _names(agents)
        first = next(iter(datasets.values())).table
        training = first[: usual_training_periods(first)]
        tried = tried or _noises_around(fit_prior(training).noise_variance)
        ranking = run_backtest(datasets, _settings(names, option, tried), runner)
    return runner.finish(Sweep(option, tuple(tried), names, ranking))


def _noises_around(own: float) -> list[float]:
    return [float(f"{own * factor:.2g}") for factor in _NOISE_FACTORS]


def _names(agents: Any) -> tuple[str, ...]:
    listed = checks.one_or_many(DEFAULT_AGENTS if agents is None else agents)
    if not all(isinstance(agent, str | os.PathLike) for agent in listed):
        raise InputError("To sweep an option, give each agent by name, or as module:factory.")
    return tuple(map(os.fspath, listed))


def _settings(names: Sequence[str], option: str, values: Sequence[Any]) -> list[str]:
    return [setting_name(name, option, value) for name in names for value in values]
