"""The ways in which a scenario can depart from the paper's model, and their checks."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats, frozen
from corads_gym.errors import InputError, check_names
from corads_gym.model.covariance import checked_covariance
from corads_gym.model.problem import Problem

Schedule = tuple[tuple[int, int | None], ...]


@dataclass(frozen=True)
class Burst:
    """The ad with the lowest true mean pays `height` more, for about `steps` steps, unannounced."""

    height: float = 6.0
    steps: int = 20

    def __post_init__(self) -> None:
        height = checks.real_number("burst height", self.height, 0, checks.MAX_PAYOFF)
        steps = checks.whole_number("burst steps", self.steps, maximum=checks.MAX_HORIZON)
        object.__setattr__(self, "height", height)
        object.__setattr__(self, "steps", steps)


def checked_burst(value: Any) -> Burst:
    if not isinstance(value, Mapping):
        raise InputError(
            f"burst must be a table such as {{height = 6, steps = 20}}, got {value!r}."
        )
    check_names("burst key", value, [field.name for field in fields(Burst)])
    return Burst(**value)


def checked_schedule(value: Any) -> Schedule:
    """For each ad `[start, end]`, or `[start]` if it never ends."""
    runs = []
    for run in value if isinstance(value, list | tuple | np.ndarray) else [None]:
        if not isinstance(run, list | tuple | np.ndarray) or len(run) not in (1, 2):
            raise InputError(
                "schedule must give [start, end] for each ad, or [start] if it never ends; "
                f"got {run!r}."
            )
        start = checks.whole_number("schedule's start", run[0], minimum=0)
        ends = len(run) == 2 and run[1] is not None
        runs.append(
            (start, checks.whole_number("schedule's end", run[1], start + 1) if ends else None)
        )
    return tuple(runs)


def check_coverage(schedule: Schedule, num_ads: int, horizon: int) -> None:
    if len(schedule) != num_ads:
        raise InputError(f"schedule has {len(schedule)} runs for {num_ads} ads. Give one for each.")
    covered = 0
    for start, end in sorted(schedule, key=lambda run: run[0]):
        if start <= covered:
            covered = max(covered, end or horizon)
    if covered < horizon:
        raise InputError(f"schedule leaves no ad at step {covered}. Let one run then.")


def check_budgets_last(schedule: Schedule, problem: Problem) -> None:
    """Whatever an agent has chosen, some running ad must have budget left at every step."""
    assert problem.budgets is not None
    horizon, budgets = problem.horizon, np.array(problem.budgets)
    starts, ends = np.array([(start, end or horizon) for start, end in schedule]).T
    # The risk is greatest at the last step before the running ads change.
    for change in np.unique(np.concatenate([starts[starts > 0], ends]).clip(max=horizon)):
        running = (starts < change) & (change <= ends)
        earlier_steps = change - 1 - starts[running]
        can_be_spent = (budgets[running] <= earlier_steps).all()
        if can_be_spent and budgets[running].sum() <= len(problem.weights) * earlier_steps.max():
            raise InputError(
                f"The ads that run at step {change - 1} could all have spent their budgets by "
                "then. Raise their budgets, or let another ad run then."
            )


def checked_slots(value: Any) -> tuple[float, ...]:
    """The slots' weights. A count K stands for 1, 1/2, …, 1/K."""
    weights = checks.finite_array("slots", value)
    if weights.ndim == 0:
        weights = 1 / np.arange(1, checks.whole_number("slots", value, maximum=checks.MAX_ADS) + 1)
    if (
        weights.ndim != 1
        or not weights.size
        or weights.min() < 1e-6
        or (np.diff(weights) > 0).any()
    ):
        raise InputError(
            "slots must be a count, or the slots' weights from the largest down, each at least "
            f"1e-6; got {value!r}."
        )
    return tuple(weights.tolist())


def checked_pages(count: Any, correlation: Any, old: Floats | None) -> Floats:
    """The pages' correlation matrix, from a count, one correlation or a matrix, and the old one."""
    if count is not None:
        count = checks.whole_number("pages", count, maximum=checks.MAX_ADS)
    if isinstance(correlation, list | tuple) or np.ndim(correlation):
        matrix = checked_covariance(correlation, "page_correlation")
        if count not in (None, len(matrix)):
            raise InputError(
                f"pages is {count}, but page_correlation is for {len(matrix)}. Make them agree."
            )
        return frozen(matrix)
    if count is None and old is None:
        raise InputError("page_correlation needs pages, their number. Give both.")
    if correlation is None:
        if old is not None and count == len(old):
            return old
        correlation = 0.0 if old is None else old[0, -1]
    size = count or len(old)  # type: ignore[arg-type]
    shared = checks.real_number("page_correlation", correlation, -1 / max(size - 1, 1), 1)
    return frozen(np.where(np.eye(size), 1.0, shared))
