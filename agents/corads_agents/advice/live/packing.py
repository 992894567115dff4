"""A long record's figures as one block of text, which loads far faster than JSON's numbers."""

import base64
import binascii
from itertools import compress

import numpy as np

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
