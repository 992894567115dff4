"""The terms of the GRU's loss. Arrays have the axes (T, B, …)."""

import torch
from torch import Tensor

from corads_train.training.shared_network import ABSENT_SCORE


def log_chances(scores: Tensor, available: Tensor) -> Tensor:
    return scores.masked_fill(~available, ABSENT_SCORE).log_softmax(dim=-1)


def softened(scores: Tensor, available: Tensor, softening: float) -> Tensor:
    """A teacher's `scores` as chances, which also show the pupil how close each call was.

    The temperature is `softening` times the scores' average distance from the top one, so that a
    teacher may score in any unit.
    """
    scores = scores.masked_fill(~available, -torch.inf)
    top = scores.amax(dim=-1, keepdim=True)
    gaps = torch.where(scores == top, 0.0, scores - top)
    distance = -gaps[gaps.isfinite()].mean()
    return (gaps / (softening * distance).clamp(min=1e-30)).softmax(dim=-1)


def advantages(rewards: Tensor, values: Tensor, gae_lambda: float) -> Tensor:
    """Generalised advantage estimates, with no discount (Schulman and others, 2016)."""
    estimates = rewards - values
    estimates[:-1] += values[1:]
    for step in reversed(range(len(rewards) - 1)):
        estimates[step] += gae_lambda * estimates[step + 1]
    return estimates


def clipped_surrogate(log_ratio: Tensor, advantage: Tensor, clip_range: float) -> Tensor:
    """PPO's policy loss (Schulman and others, 2017)."""
    ratio = log_ratio.exp()
    clipped = ratio.clamp(1 - clip_range, 1 + clip_range)
    return -torch.minimum(ratio * advantage, clipped * advantage).mean()
