"""Budgets: the most showings of each ad in an episode."""

import reprlib
from typing import Any

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Ints
from corads_gym.errors import InputError
from corads_gym.model.belief import NO_AD

Budgets = int | tuple[int, ...]
"""One number for all the ads, or one for each."""

_MOST_SHOWINGS = 10**12


def checked_budgets(value: Any) -> Budgets:
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    try:
        if is_list:
            return tuple(checks.whole_number("budgets", each, 0, _MOST_SHOWINGS) for each in value)
        return checks.whole_number("budgets", value, 0, _MOST_SHOWINGS)
    except InputError:
        raise InputError(
            f"budgets must be a whole number of showings, from 0 to {_MOST_SHOWINGS:,}, or a list "
            f"with one for each ad; got {reprlib.repr(value)}."
        ) from None


def budget_of_each_ad(value: Any, num_ads: int) -> tuple[int, ...]:
    budgets = checked_budgets(value)
    if isinstance(budgets, int):
        return (budgets,) * num_ads
    if len(budgets) != num_ads:
        raise InputError(
            f"budgets has {len(budgets):,} numbers for {num_ads:,} ads. Give one for each, or one "
            "number for all."
        )
    return budgets


def check_horizon_is_filled(budgets: tuple[int, ...], horizon: int, slots: int) -> None:
    # An ad fills at most one slot of a step.
    showings = sum(min(budget, horizon) for budget in budgets)
    if showings < horizon * slots:
        in_slots = f" in {slots} slots" if slots > 1 else ""
        raise InputError(
            f"budgets allow {showings:,} showings, and {horizon:,} steps{in_slots} need "
            f"{horizon * slots:,}. Raise the budgets, or shorten the horizon."
        )


def full_budgets(budgets: tuple[int, ...] | None, count: int) -> Ints | None:
    """What is left at the start of `count` episodes, shape (B, N)."""
    return None if budgets is None else np.tile(np.array(budgets, np.int64), (count, 1))


def spend(budget_left: Ints, slate: Ints) -> None:
    """Take a showing off for each arm of `slate`, shape (slots, B), but for `NO_AD`."""
    episodes, num_ads = np.arange(len(budget_left)), budget_left.shape[1]
    for arms in slate:
        ads = arms % num_ads
        budget_left[episodes, ads] -= (arms != NO_AD) & (budget_left[episodes, ads] > 0)
