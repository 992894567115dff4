"""The two ways in: files and data frames."""

import os
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Unpack

import pandas as pd

from corads_gym.errors import InputError
from corads_gym.reading.formats.file_types import open_sheet
from corads_gym.reading.formats.frames import frame_sheet
from corads_gym.reading.options import Options, ReadOptions, check_options
from corads_gym.reading.result import Reading, Source
from corads_gym.reading.rows.ad_identity import identify_ads
from corads_gym.reading.rows.attributes import attribute_histories, note_varying
from corads_gym.reading.rows.joined_files import join
from corads_gym.reading.rows.pivot import pivot_records
from corads_gym.reading.rows.records import Records, read_records
from corads_gym.reading.sheet import Sheet
from corads_gym.reading.sheet_choice import choose_sheet

_Path = str | os.PathLike[str]


def read_payoffs(path: _Path | Sequence[_Path], **options: Unpack[ReadOptions]) -> Reading:
    """Read a CSV, TSV, workbook or Parquet report, or join several, with any `ReadOptions`.

    Raises:
        InputError: If a file cannot be read, or can be read in two ways that differ.
    """
    settings = check_options(options)
    paths = _paths(path)
    parts, sources, notes = [], [], []
    for name in paths:
        own_notes: list[str] = []
        sheet, source = open_source(name, settings, own_notes)
        with naming_source(name):
            records, source = read_records(sheet, source, settings, own_notes)
        parts.append(records)
        sources.append(source)
        notes += [f"{name}: {note}" for note in own_notes] if len(paths) > 1 else own_notes
    return _finish(parts, sources, settings, notes)


def read_frame(frame: pd.DataFrame, **options: Unpack[ReadOptions]) -> Reading:
    """Read a data frame as `read_payoffs` reads a file. Its index may hold the dates."""
    settings = check_options(options)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"frame must be a pandas DataFrame, got {type(frame).__name__}.")
    notes: list[str] = []
    sheet, source = open_source(frame, settings, notes)
    with naming_source(source.name):
        records, source = read_records(sheet, source, settings, notes)
    return _finish([records], [source], settings, notes)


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
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__


def _finish(
    parts: list[Records], sources: list[Source], options: Options, notes: list[str]
) -> Reading:
    parts = identify_ads(parts, options.exact_names, notes)
    records = join(parts, sources, options.overlap, notes)
    rows_by_file = [(part.attributes, part.periods, part.ads) for part in parts]
    attributes = attribute_histories(rows_by_file, len(records.keys))
    rule = "Each takes its latest. A back-test takes the one that was known at the time."
    note_varying(attributes, rule, notes)
    with naming_source(", ".join(source.name for source in sources)):
        table, frequency = pivot_records(records, attributes, options, notes)
    has_gaps = any(source.layout == "long" and source.row_kind == "periods" for source in sources)
    if has_gaps and not table.available.all():
        notes.append(
            f"{int((~table.available).sum()):,} of the table's {table.payoffs.size:,} cells have "
            "no row, so those ads were not available then; --missing zero reads them as no payoff."
        )
    return Reading(table, tuple(notes), tuple(sources), frequency)
