"""Outcomes that are written as something else: as their time, or as a flag beside a count."""

from dataclasses import replace

import numpy as np

from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import holds_unix_times
from corads_gym.reading.columns.payoff_column import holds_flags, is_binary
from corads_gym.reading.columns.traffic_column import find_traffic
from corads_gym.reading.columns.visitor_column import names_visitors
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet, number_combinations

_NOTHING = r"(?i)^(?:|0|0\.0|-+|n/?a|nan|nat|null|none)$"
_FEWEST_WITHOUT, _MOST_UNPAIRED = 0.2, 0.1


def with_times_as_flags(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """In a log of visitors, "converted_at" is filled for those who converted."""
    if not any(map(names_visitors, sheet.columns)):
        return sheet

    def as_flags(column: Column) -> Column:
        if not vocabulary.mentions("response", column.name) or column.name == options.date_column:
            return column
        if len(column.cells) <= 3 or vocabulary.is_earlier(column.name):
            return column
        happened = ~column.matches(_NOTHING, b"0-nN")
        if not 0 < happened.mean() <= 1 - _FEWEST_WITHOUT:
            return column
        times = column.take(happened)
        if times.kind != "date" and not holds_unix_times(times):
            return column
        notes.append(f"A row counts as 1 in {column.label} if it has a time there, and else as 0.")
        return replace(column, cells=["0", "1"], codes=happened.astype(np.int32))

    return replace(sheet, columns=[*map(as_flags, sheet.columns)])


def with_flags_counted(sheet: Sheet, notes: list[str]) -> Sheet:
    """Rows such as "A, no, 960" and "A, yes, 40" say that 40 of 1,000 converted."""
    counts = find_traffic(sheet.columns)
    if counts is None or holds_flags([counts]):
        return sheet
    flags = [
        column
        for column in sheet.columns
        if vocabulary.is_outcome(column.name) and is_binary(column)
    ]
    if len(flags) != 1:
        return sheet
    [flag] = flags
    keys = [c for c in sheet.columns if c not in (flag, counts) and not vocabulary.is_rate(c.name)]
    # Rows that come in pairs repeat their keys, so a log of visitors need not be grouped.
    if not all(column.repeats for column in keys):
        return sheet
    is_yes = flag.as_flags().matches("^1")
    groups = number_combinations(np.zeros(len(sheet), np.int64), keys)
    sizes, yeses = np.bincount(groups), np.bincount(groups, is_yes)
    if sizes.max() > 2 or np.mean((sizes != 2) | (yeses != 1)) > _MOST_UNPAIRED:
        return sheet
    codes = np.where(is_yes, counts.codes, len(counts.cells)).astype(np.int32)
    payoffs = Column.of(flag.name, flag.position, [*counts.cells, "0"], codes).pruned()
    notes.append(f"Each row stands for its {counts.label}, with or without {flag.label}.")
    return replace(sheet, columns=[payoffs if c is flag else c for c in sheet.columns])
