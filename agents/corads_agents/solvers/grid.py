"""Two or three ads over many steps: backward induction on a grid.

The covariance depends only on how often each ad was shown, and the decision only on the gaps
between the means. So a state is a vector of counts and a point on a grid with one axis less than
there are ads. A payoff moves that point by a Gaussian step along one direction, and the expected
value after such a step is one multiplication in Fourier space.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import erfc

from corads_agents.solvers.refinement import KINK_OFFSET
from corads_gym.arrays import Floats, Ints
from corads_gym.model.prior import Prior

REACH = 6.4
"""Half of the grid's width, in standard deviations of where the posterior means can get to."""
_CELLS_AT_ONCE = 2**16


class StageValues(NamedTuple):
    """The action values (states, N, *grid) of some states after `step` steps."""

    step: int
    states: slice
    values: Floats


def state_counts(num_ads: int, step: int) -> Ints:
    """Every way to share `step` showings among the ads, in the order of `state_index`."""
    if num_ads == 2:
        return np.column_stack([step - np.arange(step + 1), np.arange(step + 1)])
    others, last = np.tril_indices(step + 1)
    return np.column_stack([step - others, others - last, last])


def state_index(counts: Ints) -> Ints:
    """The place of each row of `counts` among the states of its step."""
    if counts.shape[1] == 2:
        return counts[:, 1]
    others = counts[:, 1] + counts[:, 2]
    index: Ints = others * (others + 1) // 2 + counts[:, 2]
    return index


class Grid:
    """`points` on each axis, in coordinates x in which the gaps' whole movement is N(0, I).

    Values are relative to the ad with the best prior mean, whose own mean is a martingale.
    """

    def __init__(self, prior: Prior, horizon: int, points: int) -> None:
        self.prior, self.horizon, self.points = prior, horizon, points
        num_ads, self._leader = prior.num_ads, int(np.argmax(prior.mean))
        self.axes = tuple(range(1 - num_ads, 0))

        to_gaps = np.eye(num_ads) - np.eye(num_ads)[self._leader]
        learnt = prior.covariance - self._posterior(np.full((1, num_ads), horizon))[0]
        others = np.arange(num_ads) != self._leader
        spreads, directions = np.linalg.eigh(to_gaps[others] @ learnt @ to_gaps[others].T)
        # Where the gaps cannot move at all, any small scale will do.
        floor = 1e-12 * (spreads[-1] if spreads[-1] > 0 else prior.noise_variance)
        root = np.zeros((num_ads, num_ads - 1))
        root[others] = directions * np.sqrt(spreads.clip(floor))
        self.to_position: Floats = np.linalg.pinv(root) @ to_gaps
        """Turns a change of the means into a change of x."""

        self.cell = 2 * REACH / points
        gaps = to_gaps @ prior.mean
        # With two ads, the late kinks all lie where the means tie.
        tie = -gaps.sum() / root.sum() / self.cell if num_ads == 2 else 0.0
        self.origin = (tie + KINK_OFFSET) % 1 * self.cell - REACH
        """The x of the first node."""

        axis = self.origin + self.cell * np.arange(points)
        x = np.array(np.meshgrid(*[axis] * len(self.axes), indexing="ij"))
        # The transform wraps around, so the rewards fade out where the means all but never go.
        window = (erfc((np.abs(x) - 5.7) / 0.2) / 2).prod(axis=0)
        self._rewards = np.moveaxis(np.tensordot(x, root, (0, 1)) + gaps, -1, 0) * window
        waves = [fft.fftfreq(points, self.cell)] * (num_ads - 2) + [fft.rfftfreq(points, self.cell)]
        self._waves = 2 * np.pi * np.array(np.meshgrid(*waves, indexing="ij"))

    def backward(self) -> Iterator[StageValues]:
        """The action values of every state, from the last step to the first."""
        num_ads, shape = self.prior.num_ads, self._rewards.shape[1:]
        stride = max(_CELLS_AT_ONCE // self._rewards[0].size, 1)
        later = None
        for step in reversed(range(self.horizon)):
            counts = state_counts(num_ads, step)
            moves = self._moves(counts)
            after = np.column_stack([state_index(counts + ad) for ad in np.eye(num_ads, dtype=int)])
            spectra = np.empty((len(counts), *self._waves.shape[1:]), dtype=np.complex128)
            for start in range(0, len(counts), stride):
                states = slice(start, min(start + stride, len(counts)))
                if later is None:
                    values = np.broadcast_to(self._rewards, (*after[states].shape, *shape))
                else:
                    blurred = later[after[states]]
                    blurred *= self._blur(moves[states])
                    values = fft.irfftn(blurred, shape, self.axes, overwrite_x=True)
                    values += self._rewards
                spectra[states] = fft.rfftn(values.max(axis=1), axes=self.axes)
                yield StageValues(step, states, values)
            later = spectra

    def at_the_prior(self, stage: StageValues) -> Floats:
        """The first step's action values at the prior mean, which lies between the nodes."""
        shift = np.exp(-1j * self.origin * self._waves.sum(axis=0))
        spectrum = fft.rfftn(stage.values[0] - self._rewards, axes=self.axes) * shift
        later = fft.irfftn(spectrum, self._rewards.shape[1:], self.axes)
        mean = self.prior.mean
        values: Floats = mean + (self.horizon - 1) * mean[self._leader]
        return values + later.reshape(len(mean), -1)[:, 0]

    def _posterior(self, counts: Ints) -> Floats:
        """Σ after each row of `counts`, in a form that needs no inverse of the prior's."""
        covariance = self.prior.covariance
        precision = counts[:, None, :] / self.prior.noise_variance
        system = np.eye(len(covariance)) + covariance * precision
        return np.linalg.solve(system, covariance[None]).astype(np.float64, copy=False)

    def _moves(self, counts: Ints) -> Floats:
        """The step in x for a payoff one standard deviation high, shape (states, N, axes)."""
        covariance = self._posterior(counts)
        spread = np.sqrt(covariance.diagonal(axis1=1, axis2=2).clip(0) + self.prior.noise_variance)
        moves: Floats = covariance @ self.to_position.T / spread[:, :, None]
        return moves

    def _blur(self, moves: Floats) -> Floats:
        """The characteristic function of each Gaussian step."""
        phase = np.tensordot(moves, self._waves, 1)
        phase *= phase
        # Below e⁻⁶⁰ nothing is left, and denormal numbers would slow the transform.
        np.minimum(phase, 120, out=phase)
        phase *= -0.5
        blur: Floats = np.exp(phase, out=phase)
        return blur
