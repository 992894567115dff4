"""The optimal choices that a grid finds, kept in little memory."""

import numpy as np
from scipy.ndimage import map_coordinates

from corads_agents.solvers.grid import Grid, StageValues, state_counts, state_index
from corads_gym.arrays import Floats, Ints

# The means leave this many standard deviations in under one episode in 100,000.
_KEPT = 4.6
_TABLE_POINTS = 128


class GridPolicy:
    """Runs a grid's backward induction, and keeps what an agent needs.

    With two ads that is the x at which the choice flips in each state. With three it is a thinned
    table of each ad's value less the best one's.

    Attributes:
        action_values: Those of the first step.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        num_ads = grid.prior.num_ads
        sizes = [len(state_counts(num_ads, step)) for step in range(grid.horizon)]
        self._starts = np.cumsum([0, *sizes])
        stride = 1 if num_ads == 2 else max(2 * grid.points // _TABLE_POINTS, 1)
        margin = round((-_KEPT - grid.origin) / grid.cell)
        self._inner = slice(margin, grid.points - margin, stride)
        self._first, self._cell = grid.origin + margin * grid.cell, stride * grid.cell
        self._size = len(range(grid.points)[self._inner])
        if num_ads == 2:
            self._kept = np.empty(self._starts[-1])
        else:
            self._kept = np.empty((self._starts[-1], num_ads, self._size, self._size), np.float32)
        for stage in grid.backward():
            rows = self._kept[self._starts[stage.step] :][stage.states]
            rows[:] = self._flips(stage) if num_ads == 2 else self._table(stage)
        self.action_values = grid.at_the_prior(stage)

    def scores(self, mean: Floats, counts: Ints) -> Floats:
        """Numbers (B, N) whose largest is the optimal ad, after these `counts` of showings."""
        grid, steps = self._grid, counts.sum(axis=1)
        if steps.max() >= grid.horizon - 1:
            return mean.copy()
        states = self._starts[steps] + state_index(counts)
        cells = ((mean - grid.prior.mean) @ grid.to_position.T - self._first) / self._cell
        if grid.prior.num_ads == 2:
            past = cells - self._kept[states, None]
            return past * np.sign(grid.to_position)
        ads = np.arange(3)
        where = np.broadcast_arrays(states[:, None], ads, cells[:, :1], cells[:, 1:])
        return map_coordinates(self._kept, np.array(where), np.float64, order=1, mode="nearest")

    def _flips(self, stage: StageValues) -> Floats:
        """Where the ad that a larger x favours takes the lead, in cells."""
        rising = int(np.argmax(self._grid.to_position))
        lead = stage.values[:, rising, self._inner] - stage.values[:, 1 - rising, self._inner]
        behind = (lead < 0).sum(axis=1)
        rows, after = np.arange(len(lead)), behind.clip(1, self._size - 1)
        low, high = lead[rows, after - 1], lead[rows, after]
        crossing = after - np.divide(high, high - low, out=np.zeros(len(lead)), where=high > low)
        return np.where(behind == 0, -np.inf, np.where(behind == self._size, np.inf, crossing))

    def _table(self, stage: StageValues) -> Floats:
        values = stage.values[:, :, self._inner, self._inner]
        shortfall: Floats = values - values.max(axis=1, keepdims=True)
        return shortfall
