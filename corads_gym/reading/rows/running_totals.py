"""Running totals: knowing them from a campaign that grows, and turning them into periods."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.rows.records import ADDITIVE, Records

_JUDGED_ADS = 50
_RISES_PER_DIP = 4
_FEW_STEPS, _MANY_STEPS = 4, 12
_SMOOTH, _NOISY = 0.3, 0.6
"""Bounds on the mean squared surprise, which is about 1 if each row counts a period of its own."""


class _Verdict(Enum):
    PERIODS = auto()
    LIKELY_PERIODS = auto()
    UNCLEAR = auto()
    LIKELY_RUNNING = auto()


class _Steps(NamedTuple):
    """One figure in each two periods in a row of the same ad, and whether that is a late step."""

    before: Floats
    after: Floats
    is_late: np.ndarray[tuple[int], np.dtype[np.bool_]]
    first: float

    @property
    def gains(self) -> Floats:
        return self.after - self.before

    @property
    def rises(self) -> int:
        return int(np.count_nonzero(self.gains > 0))

    @property
    def climbs(self) -> bool:
        """Whether it rises with hardly a dip."""
        dips = np.count_nonzero(self.gains < 0)
        return bool(self.rises >= max(_RISES_PER_DIP * dips, 2) and self.gains.sum() > 0)

    @property
    def age(self) -> float:
        """How many of the usual gains the first row holds: about 1 if it starts with the test."""
        return self.first / float(self.gains.mean())

    @property
    def speeds_up(self) -> bool:
        early = self.gains[~self.is_late]
        return bool(len(early) and self.gains[self.is_late].mean() > 2 * early.mean())

    @property
    def is_a_line(self) -> bool:
        return len(np.unique(self.gains.round(9))) <= max(len(self.gains) // 4, 1)


def holds_running_totals(
    records: Records, rows: str | None, headers: Sequence[str], notes: list[str]
) -> bool:
    """Whether each row holds all that its ad has had so far. `headers` are of the columns in use.

    Raises:
        AmbiguousFileError: If the figures fit a growing campaign as well.
    """
    if rows == "running-totals" and records.is_rate:
        raise InputError("A running rate needs its running traffic. Name that column with --per.")
    if rows or records.is_impression_log or records.is_rate or not np.ptp(records.periods):
        return rows == "running-totals"
    says_so = any(vocabulary.mentions("running", name) for name in headers)
    verdict = _judge(records, says_so)
    if verdict is _Verdict.UNCLEAR:
        raise AmbiguousFileError(
            "The figures rise from each period to the next, so they may be running totals, or "
            "those of a campaign that grows. Choose with --rows.",
            [{"rows": "running-totals"}, {"rows": "totals"}],
        )
    if verdict is _Verdict.LIKELY_PERIODS:
        notes.append(
            Caveat(
                "The figures rise from each period to the next. If they are running totals, pass "
                "--rows running-totals; --rows totals confirms that they are not."
            )
        )
    elif verdict is _Verdict.LIKELY_RUNNING and not says_so:
        notes.append(
            Caveat(
                "The figures rise as running totals do, so they were read as such. --rows "
                "running-totals confirms that, and --rows totals reads each period as it stands."
            )
        )
    return verdict is _Verdict.LIKELY_RUNNING


def as_periods(records: Records, notes: list[str]) -> Records:
    """What each period added. An ad's periods sum to its last row."""
    cells = records.by_cell()
    gains = {
        name: _gains(values, cells.ads)
        for name in ADDITIVE
        if (values := getattr(cells, name)) is not None
    }
    notes.append("Each period holds what it added to the running totals.")
    return replace(cells, **gains)


def with_late_payoffs_spread(cells: Records, notes: list[str]) -> Records:
    """Payoffs that a period's own traffic cannot have earned go to all of their ad's traffic.

    `cells` are as `Records.by_cell` gives them.
    """
    paid, shown = cells.amounts, cells.divisors
    if shown is None:
        return cells
    traffic = cells.sum_by_ad(shown)
    rates = (cells.sum_by_ad(paid) / traffic.clip(1e-300))[cells.ads]
    is_chance = (cells.event_size == 1 or _are_whole(paid)) & (rates < 0.9)
    is_late = ((shown == 0) & (paid != 0)) | (is_chance & (paid > shown))
    if not (is_late := is_late & (traffic[cells.ads] > 0)).any():
        return cells
    kept = np.where(is_late, np.floor(rates * shown), paid)
    late = cells.sum_by_ad(paid - kept)[cells.ads]
    so_far = late * pd.Series(shown).groupby(cells.ads).cumsum() / traffic[cells.ads].clip(1e-300)
    spread = _gains(np.asarray(so_far.round() if _are_whole(paid) else so_far), cells.ads)
    notes.append(
        "Some periods have more payoffs than their traffic can have earned. They came late, and "
        "count for all of their ad's traffic."
    )
    return replace(cells, amounts=kept + spread)


def _gains(totals: Floats, ads: Ints) -> Floats:
    """A dip corrects the rows before it, unless the figure can be a loss."""
    if totals.min(initial=0) >= 0:
        totals = pd.Series(totals[::-1]).groupby(ads[::-1]).cummin().to_numpy()[::-1]
    starts_ad = np.diff(ads, prepend=-1) != 0
    return np.where(starts_ad, totals, np.diff(totals, prepend=0.0))


def _judge(records: Records, says_so: bool) -> _Verdict:
    cells = _sample(records)
    traffic = cells.traffic if cells.divisors is None else cells.divisors
    paid = _steps(cells.amounts, cells.ads)
    shown = None if traffic is None else _steps(traffic, cells.ads)
    if says_so and paid.climbs:
        return _Verdict.LIKELY_RUNNING
    leader = shown or paid
    can_lose = cells.amounts.min(initial=0) < 0
    if not leader.climbs or not (
        paid.climbs or (shown and (can_lose or not (paid.gains < 0).any()))
    ):
        return _Verdict.PERIODS
    if leader.rises < (_FEW_STEPS if shown else 2 * _FEW_STEPS):
        starts_anew = shown is not None and 0.3 < leader.age <= 1.5 and not (leader.gains <= 0).any()
        return _Verdict.LIKELY_PERIODS if starts_anew else _Verdict.PERIODS
    if leader.is_a_line and (leader.age > 3 or shown is None):
        return _Verdict.LIKELY_PERIODS if leader.age <= 1.5 else _Verdict.PERIODS

    is_count = _are_whole(cells.amounts) and cells.event_size != 0
    surprise = _surprise(paid, shown) if is_count else None
    if surprise is not None and surprise > _NOISY:
        is_growth = leader.speeds_up or leader.age > 3
        return _Verdict.PERIODS if is_growth else _Verdict.LIKELY_PERIODS
    is_smooth = surprise is None or surprise < _SMOOTH
    if is_smooth and leader.rises >= _MANY_STEPS and not leader.speeds_up:
        return _Verdict.LIKELY_RUNNING
    if leader.rises < _MANY_STEPS and leader.age > 3:
        return _Verdict.LIKELY_PERIODS if shown and is_smooth else _Verdict.PERIODS
    return _Verdict.UNCLEAR


def _sample(records: Records) -> Records:
    """The cells of the first ads, which are enough to judge by."""
    if len(records.keys) <= _JUDGED_ADS and len(records.ads) < 100_000:
        return records.by_cell()
    rows = np.flatnonzero(records.ads < max(min(_JUDGED_ADS, len(records.keys) // 20), 2))
    figures = {n: values[rows] for n in ADDITIVE if (values := getattr(records, n)) is not None}
    return replace(
        records, periods=records.periods[rows], ads=records.ads[rows], **figures
    ).by_cell()


def _steps(values: Floats, ads: Ints) -> _Steps:
    same_ad = ads[1:] == ads[:-1]
    places = np.arange(len(ads)) - np.searchsorted(ads, ads)
    is_late = 2 * places >= np.bincount(ads)[ads]
    first = float(values[places == 0].mean()) if len(values) else 0.0
    return _Steps(values[:-1][same_ad], values[1:][same_ad], is_late[1:][same_ad], first)


def _surprise(paid: _Steps, shown: _Steps | None) -> float:
    """How far each later count is from what the one before predicts, against a count's own noise.

    Running totals share nearly all of their events with the row before, so they are far too smooth.
    """
    if shown is None:
        errors, variances = paid.gains - np.median(paid.gains), paid.before + paid.after
    else:
        growth = shown.after / shown.before.clip(1)
        rates = (paid.before + paid.after) / (shown.before + shown.after).clip(1)
        errors = paid.after - paid.before * growth
        variances = rates * (1 - rates).clip(0.1) * shown.after * (1 + growth)
    judged = paid.is_late & (variances > 0)
    return (
        float(np.mean((errors[judged] ** 2 / variances[judged]).clip(max=4)))
        if judged.any()
        else 0.0
    )


def _are_whole(values: Floats) -> bool:
    return bool(np.allclose(values, np.rint(values), rtol=0, atol=1e-6))
