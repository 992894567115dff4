"""The next period's split: as shares, as whole impressions, and as an ad for each visitor."""

import hashlib
import math
import numbers
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple
from uuid import UUID

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.forecasting.forecast import PlanningBelief
from corads_gym.model.prior import PriorBatch

LOOK_AHEAD = 120
"""The periods that are taken to be left where there is no horizon."""
# The width of the belief behind a split, and how many times as noisy it takes a period to be.
# They were tuned on simulated campaigns, and on the headline tests before those that are reported.
_WIDTH, _NOISE = 0.8, 16.0
_DRAWS = 4000


class SplitRequest(NamedTuple):
    """What is asked of the next period's shares, checked."""

    steps_left: int
    traffic: int | None
    floor: float


def checked_traffic(traffic: object) -> int | None:
    return (
        None if traffic is None else checks.whole_number("traffic", traffic, 1, checks.MAX_TRAFFIC)
    )


def checked_floor(floor: object, num_ads: int, traffic: int | None) -> float:
    least = checks.real_number("floor", floor, minimum=0)
    if least * num_ads > 1 + 1e-9:
        raise InputError(
            f"A floor of {least:g} cannot be met: {num_ads:,} ads would take {least * num_ads:.0%} "
            f"of the traffic. Give a share of at most {1 / num_ads:.3g}, or keep fewer ads."
        )
    if traffic is not None and not can_meet_floor(least, num_ads, traffic):
        raise InputError(
            f"A floor of {least:g} cannot be met with {traffic:,} whole impressions for "
            f"{num_ads:,} ads. Lower it, or raise the traffic."
        )
    return least


def can_meet_floor(floor: float, num_ads: int, traffic: int) -> bool:
    return _least_impressions(floor, traffic) * num_ads <= traffic


def plan_shares(
    planning_belief: PlanningBelief, running: Bools, steps_left: int, floor: float
) -> Floats:
    """The shares (N,), with each running ad raised to the floor at the others' cost."""
    later = min(steps_left - 1, round(planning_belief.memory))
    planned = np.zeros(len(running))
    planned[planning_belief.ads] = sharpened_thompson(planning_belief.belief, later)[0]
    above = (planned - floor).clip(0)
    spare = max(1 - floor * running.sum(), 0.0)
    return np.asarray(floor * running + spare * above / (above.sum() or 1))


def sharpened_thompson(belief: PriorBatch, later_periods: int) -> Floats:
    """Each ad's chance of being best (B, N), under a belief that is narrowed about its mean.

    It is narrowed to the part that the later periods can still learn, so the last period goes
    wholly to the leader. Its noise is that of a whole period on one ad.
    """
    mean, covariance, noise = belief
    num_ads = mean.shape[1]
    centring = np.eye(num_ads) - 1 / num_ads
    variances, axes = np.linalg.eigh(centring @ covariance @ centring)
    variances = variances.clip(0)
    learnable = later_periods * variances / (later_periods * variances + _NOISE * noise[:, None])
    # A trace of spread shares the traffic evenly among ads that tie.
    spreads = (
        _WIDTH * np.sqrt(variances * learnable)
        + 1e-12 * np.abs(mean).max(axis=1, keepdims=True)
        + 1e-150
    )
    root = axes * spreads[:, None] @ axes.mT
    draws = (mean - mean.max(axis=1, keepdims=True))[:, None] + _normals(num_ads) @ root
    wins = np.array([np.bincount(best, minlength=num_ads) for best in draws.argmax(axis=2)])
    return np.asarray(wins / draws.shape[1])


@lru_cache(maxsize=8)
def _normals(num_ads: int) -> Floats:
    """The same in every process, and in mirrored pairs, so that two equal ads get equal shares."""
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, num_ads))
    return np.vstack([half, -half])


def whole_impressions(shares: Floats, traffic: int, floor: float) -> Ints:
    """By largest remainders, so that they sum to `traffic` and none is under the floor."""
    least = _least_impressions(floor, traffic) * (shares > 0)
    wanted = (shares * traffic - least).clip(0)
    exact = least + (traffic - least.sum()) * wanted / (wanted.sum() or 1)
    whole: Ints = np.floor(exact + 1e-9).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: traffic - whole.sum()]] += 1
    return whole


def assigned_ad(shares: Mapping[str, float], visitor: object, salt: str | None = None) -> str:
    """Weighted rendezvous hashing: a visitor moves only to an ad whose share gained on its own."""
    if isinstance(visitor, bool) or not isinstance(visitor, str | bytes | numbers.Integral | UUID):
        raise InputError(f"visitor must be an id, as text or a whole number; got {visitor!r}.")
    key = visitor if isinstance(visitor, bytes) else str(visitor).encode(errors="surrogatepass")
    if salt is not None:
        key = hashlib.blake2b(salt.encode(errors="surrogatepass")).digest() + key
    seeded = hashlib.blake2b(hashlib.blake2b(key).digest(), digest_size=8)

    def wait(ad: str) -> float:
        digest = seeded.copy()
        digest.update(ad.encode(errors="surrogatepass"))
        uniform = (int.from_bytes(digest.digest()) + 0.5) / 2**64
        return -math.log(uniform) / shares[ad]

    return min((ad for ad, share in shares.items() if share > 0), key=wait)


def _least_impressions(floor: float, traffic: int) -> int:
    return math.ceil(floor * traffic * (1 - 1e-12))
