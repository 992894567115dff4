"""From scores to ads: masks, visitors and tie-breaking."""

import numpy as np
from numpy.typing import ArrayLike

from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.errors import InputError
from corads_gym.model.belief import FEW_ADS


def checked_mask(mask: ArrayLike, shape: tuple[int, ...], slots: int = 1) -> Bools:
    """A new mask of `shape` (B, N), with an ad available in every episode."""
    flags = np.asarray(mask)
    if flags.shape[-1:] == (slots * shape[1],):
        # `action_masks()` repeats the ads for each slot.
        flags = flags[..., : shape[1]]
    if flags.shape not in (shape, shape[1:]) or not (
        flags.dtype == np.bool_ or np.isin(flags, (0, 1)).all()
    ):
        raise InputError(
            f"mask must be true or false for each of the {shape[1]} ads; "
            f"got {flags.dtype.name} of shape {flags.shape}."
        )
    available = np.empty(shape, dtype=np.bool_)
    available[:] = flags
    if not available.any(axis=1).all():
        raise InputError("mask leaves no ad to choose. Make at least one available.")
    return available


def checked_context(context: ArrayLike, count: int, num_features: int) -> Floats:
    """A new array of the features of `count` visitors, shape (B, D)."""
    if not num_features:
        raise InputError(
            "context was given, but this problem's visitors have no features. Leave it out, or "
            "make the agent for Problem(…, context=D)."
        )
    features = checks.finite_array("context", context, checks.MAX_FEATURE_VALUE)
    if features.shape != (count, num_features) and (count > 1 or features.size != num_features):
        raise InputError(
            f"context must hold {num_features} feature(s) for each of {count} episode(s); "
            f"got shape {features.shape}."
        )
    return features.reshape(count, num_features)


def checked_budget_left(budget_left: ArrayLike, shape: tuple[int, ...]) -> Ints:
    """A new array of the showings that are left, of `shape` (B, N)."""
    counts = checks.finite_array("budget_left", budget_left)
    if counts.shape not in (shape, shape[1:]) or counts.min() < 0:
        raise InputError(
            f"budget_left must count the showings left, 0 or more, for each of the {shape[1]} ads; "
            f"got shape {counts.shape}."
        )
    return np.broadcast_to(counts, shape).astype(np.int64)


def choose_slate(scores: Floats, available: Bools, slots: int, rng: np.random.Generator) -> Ints:
    """The top ads in order, shape (B, slots). Once they run out, the last one is repeated."""
    slates, left = np.empty((len(scores), slots), dtype=np.int64), available.copy()
    for slot in range(slots):
        slates[:, slot] = choose(scores, left, rng.random(len(scores)))
        strike_off(left, slates[:, slot])
    return slates


def strike_off(left: Bools, ads: Ints) -> None:
    """Take each row's ad from those that are `left` for the later slots, unless it is the last."""
    spare = np.flatnonzero(left.sum(axis=1) > 1)
    left[spare, ads[spare]] = False


def choose(scores: Floats, available: Bools, uniforms: Floats) -> Ints:
    """The available ad with the largest score; `uniforms` in [0, 1) picks among equals."""
    ads = (_among_few if scores.shape[1] <= FEW_ADS else _among_many)(scores, available, uniforms)
    if not len(ads):
        raise ValueError("evaluate() gave an available ad a score of NaN.")
    return ads


@kernel
def _among_few(scores: Floats, available: Bools, uniforms: Floats) -> Ints:
    """It has no branch, as the processor could not foresee one. A NaN gives no ads."""
    count, num_ads = scores.shape
    ads, tied = np.empty(count, np.int64), np.empty(num_ads, np.int64)
    for b in range(count):
        best, ties, unscored = -np.inf, 0, False
        for i in range(num_ads):
            score = scores[b, i] if available[b, i] else -np.inf
            best, unscored = score if score > best else best, unscored | np.isnan(score)
        if unscored:
            return ads[:0]
        for i in range(num_ads):
            tied[ties] = i
            ties += available[b, i] & (scores[b, i] == best)
        ads[b] = tied[int(uniforms[b] * ties)]
    return ads


@kernel
def _among_many(scores: Floats, available: Bools, uniforms: Floats) -> Ints:
    """The same in one pass, which skips nearly every ad."""
    count, num_ads = scores.shape
    ads, tied = np.empty(count, np.int64), np.empty(num_ads, np.int64)
    for b in range(count):
        best, ties, row = -np.inf, 0, scores[b]
        for i in range(num_ads):
            if not row[i] < best and available[b, i]:
                if row[i] > best:
                    best, ties = row[i], 0
                elif np.isnan(row[i]):
                    return ads[:0]
                tied[ties] = i
                ties += 1
        ads[b] = tied[int(uniforms[b] * ties)]
    return ads
