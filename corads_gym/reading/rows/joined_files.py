"""Joining the records of several files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.result import Source
from corads_gym.reading.rows.frequency import period_labels
from corads_gym.reading.rows.records import Records


def join(
    parts: Sequence[Records], sources: Sequence[Source], overlap: str | None, notes: list[str]
) -> Records:
    """The records of all `parts`, which have one list of names."""
    if len(parts) == 1:
        return parts[0]
    _check_alike(parts, sources, notes)
    names = parts[0].names
    is_rate = any(part.is_rate for part in parts)
    has_divisors = any(part.divisors is not None for part in parts)
    # A file with no variances, or no traffic, leaves those of the others of no use.
    extras = [n for n in ("traffic", "squares") if all(getattr(p, n) is not None for p in parts)]
    frames = [
        pd.DataFrame(
            {
                "period": part.periods,
                "ad": part.ads,
                "file": file,
                "amount": part.amounts,
                "divisor": 1.0 if part.divisors is None else part.divisors,
                **{name: getattr(part, name) for name in extras},
            }
        )
        for file, part in enumerate(parts)
    ]
    rows = pd.concat(frames).dropna().groupby(["period", "ad", "file"], as_index=False).sum()
    if not has_divisors:
        rows["divisor"] = 1.0
    superseded = rows.duplicated(["period", "ad"], keep="last").to_numpy()
    if superseded.any():
        shared = f"{counted(int(superseded.sum()), 'payoff')} that a later file also gives"
        # The rows are sorted, so a superseded row's rival is the next one.
        values = rows[["amount", "divisor"]].to_numpy()
        differs = superseded[:-1] & ~np.isclose(values[:-1], values[1:], 1e-9, 0).all(axis=1)
        if overlap is None and differs.any():
            row = int(np.argmax(differs))
            period = period_labels(rows["period"].to_numpy()[[row]], parts[0].dated)[0]
            first, second = (sources[file].name for file in rows["file"].iloc[row : row + 2])
            raise InputError(
                f"{first} and {second} give different payoffs for {names[rows['ad'].iloc[row]]!r} "
                f"on {period}. Pass --overlap last to keep the later file's, or --overlap sum."
            )
        if overlap != "sum":
            notes.append(f"Left out {shared}; --overlap sum adds them up instead.")
            rows = rows[~superseded]
        elif is_rate:
            raise InputError("The payoff is a rate, which cannot be summed. Pass --overlap last.")
        else:
            notes.append(f"Summed {shared}.")
    return Records(
        rows["period"].to_numpy(np.int64),
        parts[0].dated,
        rows["ad"].to_numpy(np.int64),
        parts[0].keys,
        rows["amount"].to_numpy(np.float64),
        rows["divisor"].to_numpy(np.float64) if has_divisors else None,
        is_rate,
        frozenset().union(*(part.currencies for part in parts)),
        has_impressions=has_divisors and all(part.has_impressions for part in parts),
        is_impression_log=all(part.is_impression_log for part in parts),
        event_size=parts[0].event_size,
        traffic=rows["traffic"].to_numpy(np.float64) if "traffic" in extras else None,
        traffic_name=parts[0].traffic_name,
        squares=rows["squares"].to_numpy(np.float64) if "squares" in extras else None,
    )


def _check_alike(parts: Sequence[Records], sources: Sequence[Source], notes: list[str]) -> None:
    for part, source in zip(parts, sources, strict=True):
        if part.is_impression_log != parts[0].is_impression_log:
            raise InputError(
                f"One of {sources[0].name} and {source.name} seems to be a log of single "
                "impressions, and the other not. Pass --rows impressions or --rows totals."
            )
        if part.period_names and source.date_column is not None:
            raise InputError(
                f"The dates of {source.name} have no year, so they cannot be matched with another "
                "file's. Add the years, or read the files one by one."
            )
        if source.date_column is None or part.dated != parts[0].dated:
            undated = sources[0] if part.dated else source
            raise InputError(
                f"{undated.name} has no dates, so its rows cannot be matched with another "
                "file's. Add a column of dates, or read the files one by one."
            )
    columns = list(dict.fromkeys(s.payoff_column for s in sources if s.payoff_column))
    if len({vocabulary.is_rate(name) for name in columns}) > 1:
        raise InputError(
            f"The files' payoffs mix rates and amounts: {listed(columns)}. Name one column with "
            "--payoff-column."
        )
    if len(columns) > 1:
        notes.append(
            Caveat(f"The files' payoff columns differ: {listed(columns)}. Check their units.")
        )
