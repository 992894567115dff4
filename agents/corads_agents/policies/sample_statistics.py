"""Each ad's own record, for the UCB1 family."""

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.model.belief import NO_AD


class SampleStatistics:
    """Running statistics of shape (B, N), starting from a `history` of shape (periods, N).

    Attributes:
        plays: How many payoffs each ad has had.
        mean: Their mean.
        squares: Their summed squared deviations from that mean.
    """

    def __init__(self, shape: tuple[int, ...], history: Floats | None) -> None:
        self.plays, self.mean, self.squares = np.zeros((3, *shape))
        if history is not None:
            self.plays += np.isfinite(history).sum(axis=0)
            self.mean += np.nansum(history, axis=0) / self.plays.clip(1)
            self.squares += np.nansum((history - self.mean[0]) ** 2, axis=0)

    def add(self, ads: Ints, payoffs: Floats) -> None:
        _add(self.plays, self.mean, self.squares, ads, payoffs)


@kernel
def _add(plays: Floats, mean: Floats, squares: Floats, ads: Ints, payoffs: Floats) -> None:
    """Welford's update, which keeps its digits when the payoffs dwarf their spread."""
    for b, ad in enumerate(ads):
        if ad != NO_AD:
            surprise = payoffs[b] - mean[b, ad]
            plays[b, ad] += 1
            mean[b, ad] += surprise / plays[b, ad]
            squares[b, ad] += surprise * (payoffs[b] - mean[b, ad])
