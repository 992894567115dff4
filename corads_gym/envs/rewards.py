"""Rewards that rank policies as the payoff does, with less noise. They use the belief alone."""

from collections.abc import Callable

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.belief import NO_AD, Belief
from corads_gym.model.knowledge_gradient import knowledge_gradient
from corads_gym.model.problem import Problem

Reward = Callable[[Belief, Ints, Floats, int], Floats]
"""From the belief before a step, its arms (slots, B), their weights and the steps left: (B,)."""


def expected_reward(belief: Belief, arms: Ints, weights: Floats, steps_left: int) -> Floats:
    """θ_a: the payoff, with the noise and the hidden mean integrated out."""
    means = belief.mean[np.arange(arms.shape[1]), arms]
    earned: Floats = weights @ np.where(arms == NO_AD, 0.0, means)
    return earned


def shaped_reward(belief: Belief, arms: Ints, weights: Floats, steps_left: int) -> Floats:
    """θ_a − max θ + (steps left after this one) × the knowledge gradient of a.

    It is shaping by the potential (steps left) × max θ, with the noise integrated out, so every
    policy's expected return is lower by the same T × max θ of the prior. The potential ranges over
    all ads, available or not, so that it moves only with the belief.
    """
    shown = arms[0, :, None] == np.arange(belief.mean.shape[1])
    gradient = knowledge_gradient(belief, np.ones_like(shown), shown)
    gap = expected_reward(belief, arms, weights, steps_left) - belief.mean.max(axis=1)
    shaped: Floats = gap + (steps_left - 1) * gradient.sum(axis=1)
    return shaped


REWARDS: dict[str, Reward | None] = {
    "payoff": None,
    "expected": expected_reward,
    "shaped": shaped_reward,
}


def order_preserving_rewards(problem: Problem) -> tuple[str, ...]:
    """The rewards that rank policies as the payoff does on `problem`, the least noisy last."""
    if problem.misspecified or problem.traffic:
        return ("payoff",)
    # The knowledge gradient is the change of the potential only after one prompt payoff, and
    # while the means stay those of the same visitors.
    moves = problem.drift or problem.context
    if moves or problem.delay or problem.weights != (1.0,) or problem.is_large:
        return ("payoff", "expected")
    return tuple(REWARDS)


def checked_reward(name: str, problem: Problem, has_truth: bool) -> Reward | None:
    """The function for `name`, or `None` for the payoff itself."""
    if name == "shaped" and problem.is_large:
        raise InputError(
            f"reward='shaped' takes at most {checks.MAX_ADS:,} ads. Use 'payoff' or 'expected'."
        )
    if checks.one_of("reward", name, REWARDS) not in (sound := order_preserving_rewards(problem)):
        raise InputError(
            f"reward={name!r} would rank policies wrongly on a problem with "
            f"{' and '.join(problem.departures)}. Use {' or '.join(map(repr, sound))}."
        )
    if has_truth and name != "payoff":
        raise InputError(
            f"reward={name!r} rests on the announced prior, which the truth makes wrong. "
            "Use 'payoff'."
        )
    return REWARDS[name]
