"""Counts by inverting uniform draws, so that all splits share their random numbers."""

import math

import numpy as np
from scipy.special import ndtri

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel

# Past this variance, the normal quantile with its first correction is right to a small fraction.
_LARGE_VARIANCE = 2500.0


def binomials(trials: Ints, chances: Floats, uniforms: Floats) -> Ints:
    return _binomials(trials, chances, uniforms, ndtri(uniforms.clip(1e-16)))


def multinomials(totals: Ints, shares: Floats, uniforms: Floats) -> Ints:
    """Each row's total, dealt out by its `shares` (B, N)."""
    return _multinomials(totals, shares, uniforms, ndtri(uniforms.clip(1e-16)))


@kernel
def _binomials(trials: Ints, chances: Floats, uniforms: Floats, normals: Floats) -> Ints:
    counts = np.empty_like(trials)
    for b in range(len(trials)):
        for i in range(trials.shape[1]):
            counts[b, i] = _quantile(trials[b, i], chances[b, i], uniforms[b, i], normals[b, i])
    return counts


@kernel
def _multinomials(totals: Ints, shares: Floats, uniforms: Floats, normals: Floats) -> Ints:
    counts = np.zeros(shares.shape, np.int64)
    for b in range(len(shares)):
        left, rests = totals[b], np.cumsum(shares[b, ::-1])[::-1]
        for i in range(shares.shape[1]):
            if shares[b, i] > 0:
                counts[b, i] = _quantile(
                    left, shares[b, i] / rests[i], uniforms[b, i], normals[b, i]
                )
                left -= counts[b, i]
    return counts


@kernel
def _quantile(trials: int, chance: float, uniforms: float, normal: float) -> int:
    if trials == 0 or chance <= 0 or chance >= 1:
        return trials if chance >= 1 else 0
    mean, variance = trials * chance, trials * chance * (1 - chance)
    if variance > _LARGE_VARIANCE:
        return round(mean + normal * math.sqrt(variance) + (1 - 2 * chance) * (normal**2 - 1) / 6)
    count = max(int(mean - 7 * math.sqrt(variance) - 10), 0)
    ways = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
    mass = math.exp(
        ways * (count > 0) + count * math.log(chance) + (trials - count) * math.log1p(-chance)
    )
    uniforms -= mass
    while uniforms > 0 and count < min(trials, mean + 10 * math.sqrt(variance) + 20):
        mass *= (trials - count) / (count + 1) * chance / (1 - chance)
        uniforms, count = uniforms - mass, count + 1
    return count
