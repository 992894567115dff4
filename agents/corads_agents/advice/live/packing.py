"""Many figures as one block of text, which loads far faster than JSON's numbers."""

import base64
import binascii
import math
import zlib
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError

_FEWEST_FIGURES, _LEAST_FILLED = 10_000, 0.2


def is_worth_packing(periods: list[dict[str, float]], num_ads: int) -> bool:
    return sum(map(len, periods)) >= max(_FEWEST_FIGURES, _LEAST_FILLED * len(periods) * num_ads)


def packed(figures: Floats) -> str:
    """Base64 of a matrix (periods, ads) of little-endian doubles, with NaN where there is none."""
    return base64.b64encode(figures.astype("<f8").tobytes()).decode()


def unpacked(what: str, text: str, ads: list[str], least: float) -> list[dict[str, float]]:
    """Each period's figures by ad, none of which may be below `least`."""
    try:
        figures = np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, len(ads))
    except (binascii.Error, ValueError):
        raise InputError(f"{what} is damaged. Restore a good copy.") from None
    if ((figures < least) | (figures > checks.MAX_PAYOFF)).any():
        raise InputError(f"{what} holds a figure that is out of range. Restore a good copy.")
    known = ~np.isnan(figures)
    return [
        dict(zip(ads, row, strict=True) if is_full else compress(zip(ads, row, strict=True), kept))
        for row, kept, is_full in zip(figures.tolist(), known, known.all(axis=1), strict=True)
    ]


def packed_array(array: NDArray[Any]) -> str:
    """Base64 of its little-endian doubles, compressed by zlib."""
    return base64.b64encode(zlib.compress(array.astype("<f8").tobytes(), 1)).decode()


def unpacked_array(text: str, shape: tuple[int, ...]) -> Floats:
    """It unpacks no more than `shape` holds, and raises `ValueError` if it holds anything else."""
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(text), 8 * math.prod(shape) + 8)
    except zlib.error as error:
        raise ValueError(error) from None
    array = np.frombuffer(content, "<f8").reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("it holds a number that is not finite")
    return array
