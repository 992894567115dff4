"""What episodes have reported, kept where no belief follows them, so that one can catch up."""

from collections.abc import Iterator

import numpy as np

from corads_gym.arrays import Floats, Ints

MOST_REPORTS = 2**23
"""Longer episodes keep no log, which would take over 128 MB."""


class ReportLog:
    """Arms and their payoffs, or impressions and their clicks. Bytes are quick to add and share."""

    def __init__(self, largest: int) -> None:
        """No arm, or count of impressions, passes `largest`. Narrow integers speed a step up."""
        self._largest, self._integers = largest, np.min_scalar_type(-largest - 1)
        self._shown: list[bytes] = []
        self._paid: list[bytes] = []

    def add(self, shown: Ints, paid: Floats) -> None:
        self._shown.append(shown.astype(self._integers).tobytes())
        self._paid.append(paid.tobytes())

    def steps(self) -> Iterator[tuple[Ints, Floats]]:
        """Each step's reports, as flat arrays."""
        for shown, paid in zip(self._shown, self._paid, strict=True):
            integers = np.frombuffer(shown, self._integers).astype(np.int64)
            yield integers, np.frombuffer(paid, np.float64).copy()

    def __deepcopy__(self, memo: object) -> "ReportLog":
        twin = ReportLog(self._largest)
        twin._shown, twin._paid = self._shown.copy(), self._paid.copy()
        return twin
