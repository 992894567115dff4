"""The knowledge gradient, or what one more payoff is worth, from the updated means' envelope.

Showing ad s moves every mean along a line in one standard normal Z,

    θ_i + b_i Z,    b = Σ[:, s] / √(Σ[s, s] + σ₀²),

and the best mean afterwards is the upper envelope of those lines. Its expectation is a sum over
the envelope's corners. The paper calls the stretches between corners dominance regions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import inlined, kernel
from corads_gym.model.belief import Belief

# A corner further out adds under 1e-16 of its change in slope to the expectation.
_REACH = 8.0
# Unsigned indices spare the tests for negative ones.
_Places = NDArray[np.uint64]


def knowledge_gradient(belief: Belief, available: Bools, wanted: Bools | None = None) -> Floats:
    """E[max θ after showing the ad] − max θ, among the `available` ads. Shapes (B, N).

    It is computed for the `wanted` ads, by default the available ones, and is 0 for the rest.
    """
    return shared_knowledge_gradient(
        belief.mean[:, None],
        belief.covariance,
        belief.noise_variance,
        available,
        available if wanted is None else wanted,
    )[:, 0]


def dominance_regions(mean: Floats, slope: Floats) -> list[tuple[int, float, float]]:
    """(line, from z, to z) for each stretch of the envelope of `mean` + `slope` z, left first."""
    order = np.argsort(-mean, kind="stable").astype(np.uint64)
    halves = []
    for side in (-1.0, 1.0):
        lines, corners = np.empty_like(order), np.empty(len(mean))
        found = _half_envelope(mean, slope[None], 0, side, order, len(order), lines, corners)
        halves.append((lines[1:found].tolist(), (side * corners[1:found]).tolist()))
    (left, left_corners), (right, right_corners) = halves
    ads = [*reversed(left), int(order[0]), *right]
    edges = [-math.inf, *reversed(left_corners), *right_corners, math.inf]
    return [(ad, a, b) for ad, a, b in zip(ads, edges, edges[1:], strict=False) if a < b]


@kernel
def expected_excess(z: float) -> float:
    """E[max(Z − z, 0)] for a standard normal Z."""
    density = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    return density - 0.5 * z * math.erfc(z / math.sqrt(2))


@kernel
def best_ad(scores: Floats, available: Bools) -> int:
    """The first available ad with the largest score."""
    best = -1
    for i in range(len(scores)):
        if available[i] and (best < 0 or scores[i] > scores[best]):
            best = i
    return best


@inlined
def _half_envelope(
    mean: Floats,
    slopes: Floats,
    row: int,
    side: float,
    order: _Places,
    count: int,
    lines: _Places,
    corners: Floats,
) -> int:
    """The envelope from z = 0 outwards, of the lines `order[:count]`, the highest mean first.

    Returns a number k. `lines[:k]` then holds the envelope's lines, and `corners[:k]` the distance
    from zero at which each takes over.
    """
    top, steepest = 0, side * slopes[row, order[0]]
    lines[0], corners[0] = order[0], 0.0
    for k in range(1, count):
        line = order[k]
        if side * slopes[row, line] > steepest:
            steepest = side * slopes[row, line]
            while True:
                last = lines[top]
                corner = (mean[last] - mean[line]) / (steepest - side * slopes[row, last])
                if top == 0 or corner > corners[top]:
                    break
                top -= 1
            top += 1
            lines[top], corners[top] = line, corner
    return top + 1


@inlined
def _contenders(slopes: Floats, row: int, order: _Places, count: int, kept: _Places) -> int:
    """Keep those of `order[:count]` that rise or fall faster than all before them, and count them.

    No other line can reach the envelope. Few are kept, and on each side they come in order of
    slope, so one sort of the means serves every row of `slopes`.
    """
    found, low, high = 0, math.inf, -math.inf
    for k in range(count):
        slope = slopes[np.uint64(row), order[k]]
        if slope > high or slope < low:
            kept[found], low, high = order[k], min(low, slope), max(high, slope)
            found += 1
    return found


@inlined
def _rank(mean: Floats, available: Bools, first_order: Ints, order: _Places) -> int:
    """Put the available ads in `order`, the highest mean first. Returns their number."""
    count = 0
    for k in range(len(mean)):
        ad, place = first_order[k] if len(first_order) else k, count
        if available[ad]:
            while place and mean[order[place - 1]] < mean[ad]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = ad
            count += 1
    return count


def shared_knowledge_gradient(
    mean: Floats, covariance: Floats, noise_variance: Floats, available: Bools, wanted: Bools
) -> Floats:
    """`knowledge_gradient` for K means (B, K, N) that share each episode's covariance."""
    # The kernel sorts by insertion, which is quick on few ads, or on ads that are in order.
    to_sort = mean if mean.shape[2] > 32 else mean[:, :, :0]
    orders, gradient = np.argsort(-to_sort, kind="stable"), np.zeros(mean.shape)
    _write_gradient(mean, covariance, noise_variance, available, wanted, orders, gradient)
    return gradient


@kernel
def _write_gradient(
    mean: Floats,
    covariance: Floats,
    noise_variance: Floats,
    available: Bools,
    wanted: Bools,
    orders: Ints,
    gradient: Floats,
) -> None:
    count, width, num_ads = mean.shape
    places, corners = np.empty((3, num_ads), np.uint64), np.empty(num_ads)
    order, kept, lines = places[0], places[1], places[2]
    for index in range(count * width):
        b, k = divmod(index, width)
        means, slopes = mean[b, k], covariance[b]
        ranked = _rank(means, available[b], orders[b, k], order)
        for s in range(num_ads):
            if not wanted[b, s]:
                continue
            # The row of Σ serves as the slopes, so distances are in units of `scale`.
            scale, gain = math.sqrt(slopes[s, s] + noise_variance[b]), 0.0
            few = _contenders(slopes, s, order, ranked, kept)
            for side in (-1.0, 1.0):
                found = _half_envelope(means, slopes, s, side, kept, few, lines, corners)
                for c in range(1, found):
                    if corners[c] * scale < _REACH:
                        bend = abs(slopes[s, lines[c]] - slopes[s, lines[c - 1]])
                        gain += bend * expected_excess(corners[c] * scale)
            gradient[b, k, s] = gain / scale
