"""What Stable-Baselines3's `predict` learns from observations, as it is given no `info`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from corads_agents.base.choice import checked_mask
from corads_agents.base.episode_start import EpisodeStart
from corads_gym.arrays import Bools, Floats, Info, Ints
from corads_gym.envs.observations import read_observation
from corads_gym.model.prior import PriorBatch
from corads_gym.model.problem import Problem


class Cohort(NamedTuple):
    """The episodes of a batch that are at the same step.

    Attributes:
        rows: Their places in the batch. The arrays below have a row for each.
        start: Their beliefs as priors, for an agent that joins them at this step.
        next_step: The `page`, `context` or `budget_left` that an `info` would hold.
    """

    rows: Ints
    steps_left: int
    belief: PriorBatch
    start: EpisodeStart
    last_arms: Ints
    last_payoffs: Floats
    mask: Bools
    next_step: Info


def read_cohorts(
    observation: Any, action_masks: ArrayLike | None, problem: Problem
) -> list[Cohort]:
    """The episodes in one observation or in a batch, grouped by their steps left."""
    observed = read_observation(observation, problem)
    all_steps_left = np.rint(observed.time_left * problem.horizon).astype(np.int64)
    shape = (len(all_steps_left), problem.num_ads)
    mask = np.ones(shape, dtype=np.bool_) if observed.available is None else observed.available
    if action_masks is not None:
        mask = checked_mask(action_masks, shape, len(problem.weights))

    def cohort(steps_left: int) -> Cohort:
        rows = np.flatnonzero(all_steps_left == steps_left)
        belief = PriorBatch(*(part[rows] for part in observed.belief))
        steps_taken = max(problem.horizon - steps_left, 0)
        parts = {key: getattr(observed, key) for key in ("page", "context", "budget_left")}
        next_step: Info = {key: part[rows] for key, part in parts.items() if part is not None}
        priors = _as_prior(belief, next_step.get("context"), problem)
        start = EpisodeStart(priors, max(steps_left, 1), observed.is_batch, steps_taken=steps_taken)
        last_report = observed.last_arms[rows], observed.last_payoffs[rows]
        return Cohort(rows, steps_left, belief, start, *last_report, mask[rows], next_step)

    return [cohort(steps_left) for steps_left in np.unique(all_steps_left).tolist()]


def _as_prior(belief: PriorBatch, context: Floats | None, problem: Problem) -> PriorBatch:
    """The prior of μ under which these visitors' payoffs have the observed `belief`."""
    if context is None:
        return belief
    growth = 1 + problem.context_variance * (context**2).mean(axis=1)
    return belief._replace(covariance=belief.covariance / growth[:, None, None])
