"""A payoff table from whatever a user passes as one."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from corads_gym import checks
from corads_gym.errors import InputError
from corads_gym.notes import IF_LESS_IS_BETTER
from corads_gym.table import PayoffTable

if TYPE_CHECKING:
    from corads_gym.reading import Reading


def as_reading(payoffs: Any, minimise: bool = False, **options: Any) -> "Reading | None":
    """What the reader makes of a file or a DataFrame; `None` for what needs no reading."""
    if isinstance(payoffs, str | os.PathLike):
        from corads_gym.reading import read_payoffs

        return read_payoffs(payoffs, minimise=minimise, **options)
    if hasattr(payoffs, "columns"):
        from corads_gym.reading import read_frame

        return read_frame(payoffs, minimise=minimise, **options)
    if given := [name for name, value in options.items() if value is not None and name != "by"]:
        raise InputError(
            f"{given[0]}= says how to read a file or a DataFrame, and this one has been read. Give "
            "it to read_payoffs or read_frame."
        )
    if not isinstance(getattr(payoffs, "table", None), PayoffTable):
        return None
    reading: Reading = payoffs
    if not minimise:
        return reading
    notes, warnings = (
        tuple(note for note in each if not note.endswith(IF_LESS_IS_BETTER))
        for each in (reading.notes, reading.warnings)
    )
    return replace(reading, notes=notes, warnings=warnings)


def as_table(payoffs: Any) -> PayoffTable:
    """A table from an array, a DataFrame, a file, a `Reading`, or a table."""
    if isinstance(payoffs, PayoffTable):
        return payoffs
    if payoffs is None:
        raise InputError(
            "payoffs is missing. Pass an array or a DataFrame with a row for each period and a "
            "column for each ad, or the path of a file."
        )
    if (reading := as_reading(payoffs)) is not None:
        return reading.table
    try:
        return PayoffTable(checks.finite_array("payoffs", payoffs))
    except InputError as error:
        if "NaN" not in str(error):
            raise
        raise InputError(
            f"{error} If NaN means that the ad was not available, pass PayoffTable(payoffs)."
        ) from None


def check_periods(subject: str, periods: int, fewest: int) -> None:
    """Refuse a table in which only so many `periods` have payoffs, if `subject` needs more."""
    if periods < fewest:
        raise InputError(
            f"{subject} takes at least {fewest} periods with payoffs, and there are {periods}. "
            "Export a longer date range, with a row for each day. `corads recommend` also takes "
            "undated totals."
        )


def checked_lag(lag: object, table: PayoffTable) -> int:
    """How many of the table's last periods are incomplete."""
    periods = checks.whole_number("lag", lag, minimum=0)
    if periods and table.impressions is None:
        raise InputError(
            "--lag compares the ads within each incomplete period, which takes their traffic. Name "
            "it with --per, or leave those periods out of the file."
        )
    return periods
