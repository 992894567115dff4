"""What episodes have reported, kept where no belief follows them, so that one can catch up."""

from collections.abc import Iterator

import numpy as np

from corads_gym.arrays import Floats, Ints

MOST_REPORTS = 2**23
"""Longer episodes keep no log, which would take over 128 MB."""


class ReportLog:
    """Arms and their payoffs, or impressions and their clicks. Bytes are quick to add and copy."""

    def __init__(self) -> None:
        self._shown, self._paid = bytearray(), bytearray()

    def add(self, shown: Ints, paid: Floats) -> None:
        self._shown += shown.tobytes()
        self._paid += paid.tobytes()

    def steps(self, size: int) -> Iterator[tuple[Ints, Floats]]:
        """Each step's `size` reports."""
        shown, paid = np.frombuffer(self._shown, np.int64), np.frombuffer(self._paid, np.float64)
        return zip(shown.reshape(-1, size), paid.reshape(-1, size), strict=True)
