"""The payoffs' noise. In a large batch, NumPy's draw of it would take over half of a step."""

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.compilation import kernel

_FEWEST_COMPILED = 1024
"""Fewer numbers in a row do not repay the compilation."""


def gaussian_noise(rng: np.random.Generator, steps: int, spread: Floats) -> Floats:
    """A row for each step, with these standard deviations."""
    if len(spread) < _FEWEST_COMPILED or type(rng) is not np.random.Generator:
        return rng.standard_normal((steps, len(spread))) * spread
    noise = np.empty((steps, len(spread)))
    _fill(noise, rng, spread)
    return noise


@kernel
def _fill(noise: Floats, rng: np.random.Generator, spread: Floats) -> None:
    """Numba draws the very numbers that NumPy does, and over twice as fast."""
    for step in range(len(noise)):
        for i in range(len(spread)):
            noise[step, i] = rng.standard_normal() * spread[i]
