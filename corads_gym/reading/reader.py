"""The two ways in: files and data frames."""

import os
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import pandas as pd

from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import caveats, prefixed
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.formats.file_types import open_sheet
from corads_gym.reading.formats.frames import frame_sheet
from corads_gym.reading.options import AdviceOptions, Options, check_options
from corads_gym.reading.result import Reading, Source
from corads_gym.reading.rows.ad_identity import identify_ads
from corads_gym.reading.rows.attributes import attribute_histories, note_varying
from corads_gym.reading.rows.breakdowns import checked_by, label_records
from corads_gym.reading.rows.chosen_experiment import choose_experiment
from corads_gym.reading.rows.joined_files import join
from corads_gym.reading.rows.pivot import pivot_records
from corads_gym.reading.rows.running_totals import (
    as_periods,
    holds_running_totals,
    with_late_payoffs_spread,
)
from corads_gym.reading.rows.sheet_records import read_records
from corads_gym.reading.sheet import Sheet
from corads_gym.reading.sheet_choice import choose_sheet
from corads_gym.table import with_context

_Path = str | os.PathLike[str]
_MOST_TRIALS = 16


class _File(NamedTuple):
    sheet: Sheet
    source: Source
    notes: list[str]


def read_payoffs(path: _Path | Sequence[_Path], **options: Unpack[AdviceOptions]) -> Reading:
    """Read a CSV, workbook, JSON or Parquet report, or join several, with any `ReadOptions`.

    `by`, `test_column` and `test` are for `recommend`.

    Raises:
        InputError: If a file cannot be read, or can be read in two ways that differ.
    """
    settings = check_options(options)
    return _read_or_ask([_opened(name, settings) for name in _paths(path)], settings)


def read_frame(frame: pd.DataFrame, **options: Unpack[AdviceOptions]) -> Reading:
    """Read a data frame as `read_payoffs` reads a file. Its index may hold the dates."""
    settings = check_options(options)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"frame must be a pandas DataFrame, got {type(frame).__name__}.")
    return _read_or_ask([_opened(frame, settings)], settings)


def open_source(given: object, options: Options, notes: list[str]) -> tuple[Sheet, Source]:
    """The sheet in one file, or in a data frame."""
    if isinstance(given, pd.DataFrame):
        with naming_source("the data frame"):
            return frame_sheet(given), Source("the data frame", "data frame")
    [name] = _paths([given])
    with naming_source(name):
        return open_sheet(name, options, partial(choose_sheet, options), notes)


def _paths(given: object) -> list[str]:
    paths = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    names = [os.fsdecode(path) for path in paths if isinstance(path, str | os.PathLike)]
    if not names or len(names) < len(paths):
        raise InputError(
            f"path must be a file's path or a list of paths, got {reprlib.repr(given)}."
        )
    return names


@contextmanager
def naming_source(name: str) -> Iterator[None]:
    try:
        yield
    except AmbiguousFileError as error:
        raise AmbiguousFileError(f"{name}: {error.question}", error.readings) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__


@contextmanager
def _adding_to_errors(warnings: Sequence[str]) -> Iterator[None]:
    """What was left out as a file was opened may be what it then lacks."""
    try:
        yield
    except InputError as error:
        if isinstance(error, AmbiguousFileError) or not warnings:
            raise
        raise InputError(" ".join([*warnings, str(error)])) from None


def _opened(given: object, options: Options) -> _File:
    notes: list[str] = []
    return _File(*open_source(given, options, notes), notes)


def _read_or_ask(files: list[_File], options: Options) -> Reading:
    """A question offers only readings that work, each with all the options that it needs."""
    try:
        return _read(files, options)
    except AmbiguousFileError as error:
        question = error
    waiting, working = [dict(reading) for reading in question.readings], []
    failures: list[InputError] = []
    for _ in range(_MOST_TRIALS):
        if not waiting:
            break
        choice: dict[str, Any] = waiting.pop(0)
        try:
            _read(files, replace(options, **choice))
        except AmbiguousFileError as error:
            waiting[:0] = [choice | dict(reading) for reading in error.readings]
        except InputError as error:
            failures.append(error)
        else:
            working.append(choice)
    if not (working or waiting):
        raise failures[0] if failures else InputError(question.question)
    raise AmbiguousFileError(question.question, [*working, *waiting][:_MOST_TRIALS])


def _read(files: list[_File], options: Options) -> Reading:
    earlier = None
    if options.test_column is not None:
        if files[1:]:
            raise InputError("--test-column takes one file. Put all the tests in it.")
        sheet, source, notes = files[0]
        with naming_source(source.name):
            sheet, options, earlier = choose_experiment(sheet, options, notes := list(notes))
        files = [_File(sheet, source, notes)]
    parts, sources, notes = [], [], []
    for sheet, source, first_notes in files:
        own_notes = list(first_notes)
        with naming_source(source.name), _adding_to_errors(caveats(first_notes)):
            records, source = read_records(sheet, source, options, own_notes)
        parts.append(records)
        sources.append(source)
        notes += [prefixed(source.name, note) for note in own_notes] if files[1:] else own_notes
    parts = identify_ads(parts, options.exact_names, notes)
    records = join(parts, sources, options.overlap, notes)
    labelled = label_records(parts, sources, options.overlap)
    rows_by_file = [(part.attributes, part.periods, part.ads) for part in parts]
    attributes = attribute_histories(rows_by_file, len(records.keys))
    rule = "Each takes its latest. A back-test takes the one that was known at the time."
    note_varying(attributes, rule, notes)
    with naming_source(", ".join(source.name for source in sources)):
        headers = [
            name for source in sources for name in (source.payoff_column, source.per) if name
        ]
        if holds_running_totals(records, options.rows, headers or records.names, notes):
            sources = [replace(source, row_kind="running-totals") for source in sources]
            records = with_late_payoffs_spread(as_periods(records, notes), notes)
            labelled = labelled.as_periods()
        elif sources[0].row_kind == "events":
            records = with_late_payoffs_spread(records.by_cell(), notes)
        table, frequency = pivot_records(records, attributes, labelled, options, notes)
        by = checked_by(options.by, table)
    per_money = vocabulary.measure(sources[0].per or "") == "cost"
    table = with_context(table, table._context._replace(per_money=per_money))
    if table._context.segments is not None:
        names = listed(list(table._context.segments.breakdowns))
        notes.append(f"Advice compares the ads within each segment of {names}.")
    has_gaps = any(source.layout == "long" and source.row_kind == "periods" for source in sources)
    if has_gaps and table.available.any() and not table.available.all():
        notes.append(
            f"{int((~table.available).sum()):,} of the table's {table.payoffs.size:,} cells have "
            "no row, so those ads were not available then; --missing zero reads them as 0."
        )
    return Reading(
        table,
        tuple(map(str, notes)),
        tuple(sources),
        frequency,
        caveats(notes),
        _by=by,
        _earlier=earlier,
    )
