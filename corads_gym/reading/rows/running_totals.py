"""Running totals, and payoffs that came late, as the figures of each period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.rows.growth import Growth, judge_growth
from corads_gym.reading.rows.records import Records

_JUDGED_RECORDS = 20_000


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
    cells = _sample(records)
    traffic = cells.traffic if cells.divisors is None else cells.divisors
    verdict = judge_growth(cells.amounts, traffic, cells.ads, says_so)
    if verdict is Growth.UNCLEAR:
        raise AmbiguousFileError(
            "The figures rise from each period to the next, so they may be running totals, or "
            "those of a campaign that grows. Choose with --rows.",
            [{"rows": "running-totals"}, {"rows": "totals"}],
        )
    if verdict is Growth.LIKELY_PERIODS:
        notes.append(
            Caveat(
                "The figures rise from each period to the next. If they are running totals, pass "
                "--rows running-totals; --rows totals confirms that they are not."
            )
        )
    elif verdict is Growth.LIKELY_RUNNING and not says_so:
        notes.append(
            Caveat(
                "The figures rise as running totals do, so they were read as such. --rows "
                "running-totals confirms that, and --rows totals reads each period as it stands."
            )
        )
    return verdict is Growth.LIKELY_RUNNING


def as_periods(records: Records, notes: list[str]) -> Records:
    """What each period added. An ad's periods sum to its last row."""
    cells = records.by_cell()
    notes.append("Each period holds what it added to the running totals.")
    return cells.with_figures(lambda totals: _gains(totals, cells.ads))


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
        "Some periods have more results than their traffic can have earned. They came late, and "
        "count for all of their ad's traffic."
    )
    return replace(cells, amounts=kept + spread)


def _gains(totals: Floats, ads: Ints) -> Floats:
    """A dip corrects the rows before it, unless the figure can be a loss."""
    if totals.min(initial=0) >= 0:
        totals = np.asarray(pd.Series(totals[::-1]).groupby(ads[::-1]).cummin(), float)[::-1]
    starts_ad = np.diff(ads, prepend=-1) != 0
    return np.where(starts_ad, totals, np.diff(totals, prepend=0.0))


def _sample(records: Records) -> Records:
    """The cells of the first ads, which are enough to judge by."""
    num_ads = max(len(records.keys) * _JUDGED_RECORDS // len(records.ads), 2)
    rows = np.flatnonzero(records.ads < num_ads)
    some = replace(records, periods=records.periods[rows], ads=records.ads[rows])
    return some.with_figures(lambda values: values[rows]).by_cell()


def _are_whole(values: Floats) -> bool:
    return bool(np.allclose(values, np.rint(values), rtol=0, atol=1e-6))
