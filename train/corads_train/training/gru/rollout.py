"""A round of whole episodes that the GRU plays, with all that its losses need."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from corads_agents import Agent
from corads_agents.networks.layers import Weights, gru_step, mlp
from corads_train.training.normalised_env import NormalisedEnv


class Rollout(NamedTuple):
    """Each part has the axes (T, B, …).

    Attributes:
        beliefs: Each ad's posterior mean and then its spread, in the unit of the inputs.
        scores: The network's, from which `ads` were sampled.
        taught: The teacher's scores; zeros if there is no teacher.
    """

    inputs: Tensor
    available: Tensor
    beliefs: Tensor
    scores: Tensor
    taught: Tensor
    ads: Tensor
    rewards: Tensor


def play_round(
    weights: Weights, env: NormalisedEnv, teacher: Agent | None, rng: np.random.Generator
) -> Rollout:
    """The pupil makes every choice, as in DAgger, so it learns to recover from its mistakes."""
    inputs, memory = env.reset(), None
    if teacher is not None:
        teacher.reset(env.info)
    steps: list[tuple[Any, ...]] = []
    for step in range(env.problem.horizon):
        if teacher is not None and step:
            teacher.observe(env.info)
        available, belief = env.available(), env.scaled_belief()
        memory = gru_step(weights, inputs, memory)
        scores = mlp(weights, memory)
        taught = np.zeros_like(scores) if teacher is None else teacher.scores()
        ads = np.where(available, scores + rng.gumbel(size=scores.shape), -np.inf).argmax(axis=1)
        later_inputs, rewards, _, _ = env.step(ads)
        steps.append((inputs, available, belief, scores, taught, ads, rewards))
        inputs = np.asarray(later_inputs)
    parts = (torch.from_numpy(np.array(part)) for part in zip(*steps, strict=True))
    return Rollout(*(part.float() if part.is_floating_point() else part for part in parts))
