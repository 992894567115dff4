"""Reading a log with a row for each showing, to ask what another policy would have earned."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow

from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.logs import Log
from corads_gym.notes import Caveat, caveats
from corads_gym.phrases import counted, listed, plain
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import holds_unix_times
from corads_gym.reading.columns.log_columns import (
    FEWEST_VISITORS,
    LogColumns,
    LogFlags,
    find_log_columns,
)
from corads_gym.reading.options import Options, check_options, unused_flag
from corads_gym.reading.reader import naming_source, open_source
from corads_gym.reading.rows.amounts import lenient_numbers
from corads_gym.reading.rows.feature_leaks import refuse_leaking_names, refuse_leaks_of_log
from corads_gym.reading.rows.features import encoded_features, read_features
from corads_gym.reading.rows.log_values import (
    offered_ads,
    read_propensities,
    read_row_payoffs,
    read_rule,
    read_shown_ads,
)
from corads_gym.reading.rows.non_data_rows import without_non_visitors, without_units
from corads_gym.reading.rows.ragged_rows import without_overflow
from corads_gym.reading.rows.randomisation import randomisation_faults
from corads_gym.reading.rows.row_periods import read_periods
from corads_gym.reading.rows.visitors import number_visitors
from corads_gym.reading.sheet import Column, Sheet

_USED = (
    *("date_column", "ad_column", "payoff_column", "cost_column", "visitor_column", "rows"),
    *("ads", "exclude", "exact_names", "missing", "minimise", "layout"),
    *("date_order", "decimal", "encoding", "separator", "sheet"),
)


class LogReading(NamedTuple):
    """The log, in a few lines how it was read, and the reasons to doubt that.

    Attributes:
        is_negated: Whether less was better, so that the log holds the payoffs' negatives.
        is_confounded: Whether it was said to be randomised, and shows that it was not.
    """

    log: Log
    name: str
    payoff_name: str
    lines: list[str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    is_negated: bool
    is_randomised: bool
    is_confounded: bool


def read_log(
    source: Any,
    propensity_column: str | None = None,
    randomised: bool = False,
    context: Iterable[str] | str = (),
    policy_column: Iterable[str] | str = (),
    **given: Any,
) -> LogReading:
    """Read a file or a data frame, with those of `ReadOptions` that apply to single showings."""
    if isinstance(source, LogReading):
        return source
    options = _checked_options(given)
    if checks.boolean("randomised", randomised) and propensity_column is not None:
        raise InputError("--propensity-column and --randomised each give the chances. Keep one.")
    flags = LogFlags(propensity_column, randomised, _names(context), _names(policy_column))
    reading = _read(source, flags, options)
    # The cells of a large file take more memory than all that follows.
    pyarrow.default_memory_pool().release_unused()
    return reading


def _checked_options(given: dict[str, Any]) -> Options:
    options = check_options(given)
    flag = unused_flag(options, _USED)
    if options.rows not in (None, "impressions") or options.layout == "wide":
        flag = "--layout wide" if options.layout == "wide" else f"--rows {options.rows}"
    if flag:
        raise InputError(
            f"{flag} does not apply to a log, which has a row for each showing. Leave it out, or "
            "use corads recommend."
        )
    return options


def _names(names: Iterable[str] | str | None) -> tuple[str, ...]:
    return () if names is None else tuple(map(str, checks.one_or_many(names)))


def _read(source: Any, flags: LogFlags, options: Options) -> LogReading:
    notes: list[str] = []
    sheet, found = open_source(source, options, notes)
    with naming_source(found.name):
        sheet = without_units(without_non_visitors(without_overflow(sheet, notes), notes), notes)
        columns = find_log_columns(sheet, flags, options, notes)
        sheet.refuse_short_rows(columns.used)
        log = _log(sheet, columns, options, notes)
        measured = ~np.isnan(log.payoffs)
        log = _checked(log if measured.all() else _measured_rows(log, measured, notes))
        faults: list[str] = []
        if flags.randomised:
            log, dates = log.at_own_shares(), _dates(sheet, columns, options)
            others = {name: values[measured] for name, values in _traits(sheet, columns).items()}
            faults = randomisation_faults(log, None if dates is None else dates[measured], others)
    lines = [f"Read {found.name}: {counted(len(log), 'row')}.", *_described(sheet, columns, log)]
    remarks = tuple(note for note in notes if not isinstance(note, Caveat))
    lines += [f"Note: {note}" for note in remarks]
    return LogReading(
        log,
        found.name,
        _payoff_name(columns),
        [*map(plain, lines)],
        remarks,
        (*faults, *caveats(notes)),
        options.minimise,
        flags.randomised,
        bool(faults),
    )


def _log(sheet: Sheet, columns: LogColumns, options: Options, notes: list[str]) -> Log:
    layout = columns.layout
    refuse_leaking_names(columns.features, layout.payoffs, None)
    ads, shown = read_shown_ads(sheet, columns.ad, options, notes)
    payoffs = read_row_payoffs(sheet, layout, options, notes)
    propensities: Floats = np.ones(len(sheet))
    if columns.propensity is not None:
        propensities = read_propensities(sheet, columns.propensity, options.decimal)
    features = read_features(sheet, columns.features, options, notes)
    refuse_leaks_of_log(features, shown, layout.payoffs[0].name, payoffs, notes)
    return Log(
        ads,
        offered_ads(ads, options),
        shown,
        -payoffs if options.minimise else payoffs,
        propensities,
        *encoded_features(features, len(sheet), len(ads), notes, filled_from="the others'"),
        number_visitors(layout.visitor, np.zeros(len(sheet), np.int64), notes),
        {c.name: read_rule(sheet, c, ads, options, notes) for c in columns.rules},
    )


def _dates(sheet: Sheet, columns: LogColumns, options: Options) -> Ints | None:
    """They only sort the rows into runs, so either reading of 01/02 will do."""
    times = (column for column in _unused(sheet, columns) if holds_unix_times(column))
    if (date := columns.layout.date or next(times, None)) is None:
        return None
    try:
        return read_periods(sheet, date, options.date_order, []).keys
    except AmbiguousFileError as error:
        return read_periods(sheet, date, str(error.readings[0]["date_order"]), []).keys


def _traits(sheet: Sheet, columns: LogColumns) -> dict[str, Floats]:
    """The unused columns whose names describe the visitor, such as "device", as numbers."""
    traits = {}
    for column in _unused(sheet, columns):
        name = column.name
        if vocabulary.describes_visitors(name) or vocabulary.is_named("segment", name):
            is_number = column.kind == "number"
            values = lenient_numbers(sheet, column, None) if is_number else column.codes
            traits[name] = np.nan_to_num(values.astype(np.float64))
    return traits


def _unused(sheet: Sheet, columns: LogColumns) -> list[Column]:
    return [column for column in sheet.columns if column not in columns.used]


def _measured_rows(log: Log, measured: Bools, notes: list[str]) -> Log:
    if not measured.any():
        raise InputError("No row has a payoff. Name their column with --payoff-column.")
    notes.append(
        Caveat(
            f"Left out {counted(int((~measured).sum()), 'row')} with no payoff. If an ad changes "
            "which payoffs are missing, the estimates are wrong. --missing zero reads them as 0."
        )
    )
    return log.take(measured)


def _checked(log: Log) -> Log:
    if log.num_visitors < FEWEST_VISITORS:
        raise InputError(
            f"It has {counted(log.num_visitors, 'visitor')}, and an estimate needs at least "
            f"{FEWEST_VISITORS}. Give a longer log."
        )
    if not np.ptp(log.payoffs):
        raise InputError(
            "Every row has the same payoff, so there is nothing to compare. Give a longer log, or "
            "name another column with --payoff-column."
        )
    return log


def _payoff_name(columns: LogColumns) -> str:
    payoff, cost = columns.layout.payoffs[0].name or "payoff", columns.layout.cost
    return payoff if cost is None else f"{payoff} less {cost.name}"


def _described(sheet: Sheet, columns: LogColumns, log: Log) -> list[str]:
    propensity, names = columns.propensity, [column.name for column in columns.features]
    chances = f"in {propensity.label}" if propensity else "each ad's share of the rows"
    lines = [
        f"{counted(len(log.ads), 'ad')} in {columns.ad.label}: {listed(log.ads, 12)}.",
        f"The payoff is {_payoff_name(columns)!r}, and the propensities are {chances}.",
        f"{counted(len(log.feature_names), 'feature')} from {listed(names)}."
        if names
        else "No features.",
    ]
    if unused := [column.name for column in _unused(sheet, columns)]:
        lines.append(f"Did not use {listed(unused)}.")
    return lines
