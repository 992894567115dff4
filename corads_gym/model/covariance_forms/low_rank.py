"""Σ as the prior's, less a rank-one update for each payoff: Σ = Σ₀ − Σ_k c_k c_kᵀ.

A row of Σ is brought up to date only when its ad is shown, from the columns c_k that have come
since it was last shown. The arithmetic is that of the whole matrix, in the same order, so both
forms give the same digits, and this one never does more work.
"""

import copy
import math

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.model.covariance import square_root

_FIRST_ROOM = 128
_SPARE_NUMBERS = 2**24
"""The columns may take this much room, even where the matrices would take less."""
_DRAWS_AT_ONCE = 256


class LowRankUpdates:
    """The covariances of B episodes. A negative ad stands for no payoff."""

    def __init__(self, prior: Floats) -> None:
        count, num_ads, _ = prior.shape
        self.variance = prior.diagonal(axis1=1, axis2=2).copy()
        # A frozen prior that all episodes share is neither repeated nor copied.
        distinct = prior if prior.strides[0] else prior[:1]
        self._prior = np.array(distinct, np.float64, order="C", copy=prior.flags.writeable or None)
        self._prior.flags.writeable = False
        self._latest = np.full((count, num_ads), -1)
        self._used = 0
        self._columns, self._shown = np.empty((0, count, num_ads)), np.empty((0, count), np.int64)
        self._noise = np.empty((0, count, 2))
        self._root: Floats | None = None
        self._prior_draws = np.empty((0, count, num_ads))

    @property
    def is_full(self) -> bool:
        """Whether the matrices would now be the smaller form."""
        return self._used >= max(self.variance.shape[1], _SPARE_NUMBERS // self.variance.size)

    @property
    def draws_cheaply(self) -> bool:
        """Whether `draw` costs less than keeping a root of each episode's Σ."""
        return len(self._prior) == 1 and self._used < 3 * self.variance.shape[1]

    def condition(
        self, mean: Floats, noise_variance: Floats, ads: Ints, payoffs: Floats, stretch: float
    ) -> None:
        """Take in `payoffs` × `stretch`, whose noise is stretched likewise."""
        if self._used == len(self._columns):
            self._move(max(2 * self._used, _FIRST_ROOM))
        self._shown[self._used] = ads
        _condition(*self._state(), mean, noise_variance, payoffs, stretch)
        self._used += 1

    def matrix(self) -> Floats:
        matrix = np.empty((*self.variance.shape, self.variance.shape[1]))
        if self._used:
            _write_rows(*self._state(), matrix)
        else:
            matrix[:] = self._prior
        return matrix

    def draw(self, rng: np.random.Generator) -> Floats:
        """A draw (B, N) from N(0, Σ): one from the prior, conditioned on noise as on payoffs."""
        count, num_ads = self.variance.shape
        if self._root is None:
            self._root = square_root(self._prior[0])
        if not len(self._prior_draws):
            normals = rng.standard_normal((-(-_DRAWS_AT_ONCE // count) * count, num_ads))
            self._prior_draws = (normals @ self._root.T).reshape(-1, count, num_ads)
        draws, self._prior_draws = self._prior_draws[0], self._prior_draws[1:]
        errors = rng.standard_normal((self._used, count))
        _narrow(draws, self._columns, self._shown, self._noise, errors)
        return np.asarray(draws)

    def copy(self) -> "LowRankUpdates":
        twin = copy.copy(self)
        twin.variance, twin._latest = self.variance.copy(), self._latest.copy()
        twin._prior_draws = self._prior_draws[:0]
        twin._move(self._used + _FIRST_ROOM)
        return twin

    def _state(self) -> tuple[Floats, Floats, Ints, Floats, Ints, Floats, int]:
        parts = self._prior, self._columns, self._shown, self._noise, self._latest, self.variance
        return *parts, self._used

    def _move(self, room: int) -> None:
        for name in ("_columns", "_shown", "_noise"):
            old = getattr(self, name)
            new = np.empty((room, *old.shape[1:]), old.dtype)
            new[: self._used] = old[: self._used]
            setattr(self, name, new)


@kernel
def _condition(
    prior: Floats,
    columns: Floats,
    shown: Ints,
    noises: Floats,
    latest: Ints,
    variance: Floats,
    used: int,
    mean: Floats,
    noise_variance: Floats,
    payoffs: Floats,
    stretch: float,
) -> None:
    """Write column `used`. Beside it, `noises` keeps σ₀² / √d and 1 / √d, for d = Σ_ss + σ₀²."""
    for b in range(len(mean)):
        s = shown[used, b]
        if s < 0:
            continue
        column, means, variances = columns[used, b], mean[b], variance[b]
        _write_row(prior, columns, shown, noises, latest, variance, used, b, s, column)
        noise, own = noise_variance[b] * stretch * stretch, variances[s]
        scale = 1.0 / math.sqrt(own + noise)
        surprise = (payoffs[b] * stretch - means[s]) * scale
        for i in range(len(column)):
            c, bound = column[i], variances[i] * own
            if c * c > bound:
                c = math.copysign(math.sqrt(bound), c)
            column[i] = c = c * scale
            means[i] += c * surprise
            variances[i] = max(variances[i] - c * c, 0.0)
        noises[used, b, 0], noises[used, b, 1] = noise * scale, scale
        variances[s], latest[b, s] = column[s] * (noise * scale), used


@kernel
def _write_row(
    prior: Floats,
    columns: Floats,
    shown: Ints,
    noises: Floats,
    latest: Ints,
    variance: Floats,
    used: int,
    b: int,
    s: int,
    row: Floats,
) -> None:
    last = latest[b, s]
    if last < 0:
        first = prior[b % len(prior), s]
        for i in range(len(row)):
            row[i] = first[i]
    else:
        column, kept = columns[last, b], noises[last, b, 0]
        for i in range(len(row)):
            row[i] = column[i] * kept
    for k in range(last + 1, used):
        if shown[k, b] >= 0:
            column = columns[k, b]
            weight = column[s]
            for i in range(len(row)):
                row[i] -= weight * column[i]
            row[shown[k, b]] = weight * noises[k, b, 0]
    row[s] = variance[b, s]


@kernel
def _write_rows(
    prior: Floats,
    columns: Floats,
    shown: Ints,
    noises: Floats,
    latest: Ints,
    variance: Floats,
    used: int,
    matrix: Floats,
) -> None:
    for b in range(len(matrix)):
        for s in range(matrix.shape[1]):
            _write_row(prior, columns, shown, noises, latest, variance, used, b, s, matrix[b, s])


@kernel
def _narrow(draws: Floats, columns: Floats, shown: Ints, noises: Floats, errors: Floats) -> None:
    """Matheron's rule: take from each draw what its own payoffs, with `errors`, would reveal."""
    for b in range(len(draws)):
        draw = draws[b]
        for k in range(len(errors)):
            if shown[k, b] >= 0:
                column, kept, scale = columns[k, b], noises[k, b, 0], noises[k, b, 1]
                surprise = draw[shown[k, b]] * scale + math.sqrt(kept * scale) * errors[k, b]
                for i in range(len(draw)):
                    draw[i] -= surprise * column[i]
