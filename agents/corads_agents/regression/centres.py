"""Centres are the inducing points of a sparse process: Nyström's approximation of the Matérn."""

import math

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.compilation import summing_kernel

LEAST_RESIDUAL = 1e-3
"""A visitor of whom less than this is unexplained makes no useful centre."""


class Centres:
    """Gives a point a loading on each centre. Two points' loadings multiply to about their Matérn.

    Attributes:
        points: Shape (room, D). The first `count` are in use.
        whitener: L⁻¹, where L Lᵀ is the Matérn between the centres.
    """

    def __init__(self, room: int, num_features: int) -> None:
        self.points = np.zeros((room, num_features))
        self.whitener = np.zeros((room, room))
        self.count = 0

    @property
    def has_room(self) -> bool:
        return self.count < len(self.points)

    def write_loadings(self, point: Floats, loadings: Floats) -> float:
        """Fill in the first `count` loadings. Returns the residual: the variance that they miss."""
        return _write_loadings(self.points, self.whitener, self.count, point, loadings)

    def loadings(self, points: Floats) -> Floats:
        """Those of n `points` at once, shape (n, `count`)."""
        centres = self.points[: self.count]
        # Single precision suffices for the Matérn, and its exponential is far quicker.
        squares = (
            (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * points @ centres.T
        )
        reach = np.sqrt(3 * squares.astype(np.float32).clip(0))
        materns = (1 + reach) * np.exp(-reach)
        return np.asarray(materns @ self.whitener[: self.count, : self.count].T)

    def add(self, point: Floats, loadings: Floats, residual: float) -> None:
        """Make `point` a centre, and write its own loading on itself."""
        new, root = self.count, math.sqrt(residual)
        self.points[new] = point
        self.whitener[new, :new] = -(loadings[:new] @ self.whitener[:new, :new]) / root
        self.whitener[new, new] = 1 / root
        loadings[new] = root
        self.count += 1

    def choose_among(self, points: Floats, worth: Floats, most: int) -> tuple[Floats, Floats]:
        """Add up to `most` of n `points`, each time the one with the most residual × `worth`.

        Returns the points' loadings (n, room) and residuals (n,). It is a pivoted Cholesky.
        """
        loadings, residuals = np.zeros((len(points), len(self.points))), np.ones(len(points))
        while self.count < most:
            pivot = int(np.argmax(residuals * worth * (residuals > LEAST_RESIDUAL)))
            if residuals[pivot] <= LEAST_RESIDUAL:
                break
            new = self.count
            self.add(points[pivot], loadings[pivot], residuals[pivot])
            explained = loadings[:, :new] @ loadings[pivot, :new]
            loadings[:, new] = (_materns(points, points[pivot]) - explained) / loadings[pivot, new]
            residuals = (residuals - loadings[:, new] ** 2).clip(0)
        return loadings, residuals


@summing_kernel
def _materns(points: Floats, point: Floats) -> Floats:
    """Of smoothness 3/2, between `point` and each of `points`."""
    values = np.empty(len(points))
    for i in range(len(points)):
        square = 0.0
        for j in range(len(point)):
            square += (points[i, j] - point[j]) ** 2
        reach = math.sqrt(3 * square)
        values[i] = (1 + reach) * math.exp(-reach)
    return values


@summing_kernel
def _write_loadings(
    points: Floats, whitener: Floats, count: int, point: Floats, loadings: Floats
) -> float:
    materns, residual = _materns(points[:count], point), 1.0
    for i in range(count):
        loading = 0.0
        for j in range(i + 1):
            loading += whitener[i, j] * materns[j]
        loadings[i] = loading
        residual -= loading * loading
    return max(residual, 0.0)
