"""Stable-Baselines3's `predict`: an agent follows its episodes through the observations alone."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from corads_agents.base.choice import checked_mask
from corads_agents.base.episode_start import EpisodeStart
from corads_gym.arrays import Ints
from corads_gym.envs.observations import ObservedStep, read_observation
from corads_gym.model.prior import PriorBatch

if TYPE_CHECKING:
    from corads_agents.base.agent import Agent


def predicted_ads(
    agent: "Agent", observation: Any, episode_start: Any, action_masks: ArrayLike | None
) -> Ints:
    """The agent's choice in each episode. Where it has lost the thread, it starts from there."""
    problem = agent.problem
    seen = read_observation(observation, problem)
    steps_left = np.rint(seen.time_left * problem.horizon).astype(np.int64)
    shape = (len(steps_left), problem.num_ads)
    mask = np.ones(shape, dtype=np.bool_) if seen.available is None else seen.available
    if action_masks is not None:
        mask = checked_mask(action_masks, shape, len(problem.weights))

    ads = np.empty((len(steps_left), len(problem.weights)), dtype=np.int64)
    for steps in np.unique(steps_left).tolist():
        rows = steps_left == steps
        if not rows.all() or np.any(episode_start) or not _catch_up(agent, seen, steps):
            belief = PriorBatch(*(part[rows] for part in seen.belief))
            taken = max(problem.horizon - steps, 0)
            agent._open(EpisodeStart(belief, max(steps, 1), seen.is_batch, steps_taken=taken))
        agent._note_next_step(None, None if seen.page is None else seen.page[rows])
        ads[rows] = np.reshape(agent.act(mask=mask[rows]), (rows.sum(), -1))
    actions = ads if problem.slots else ads[:, 0]
    return np.asarray(actions if seen.is_batch else actions[0])


def _catch_up(agent: "Agent", seen: ObservedStep, steps_left: int) -> bool:
    """Learn from an observation of this step or the next. False if it is of neither."""
    running = agent._count == len(seen.time_left) and steps_left < agent.problem.horizon
    if not running or agent.steps_left - steps_left not in (0, 1):
        return False
    if steps_left < agent.steps_left:
        agent._step(seen.last_arms, seen.last_payoffs)
    return agent._agrees_with(seen.belief)
