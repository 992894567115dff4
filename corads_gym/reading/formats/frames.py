"""Data frames and Parquet files as sheets."""

import io
from collections.abc import Hashable

import numpy as np
import pandas as pd

from corads_gym.errors import InputError
from corads_gym.phrases import counted, listed
from corads_gym.reading import limits
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import to_cell, to_text
from corads_gym.reading.values.texts import Numbers


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """The columns of `frame`, after its index if that says anything. Rows count from 1."""
    if frame.empty:
        raise InputError(f"It is empty: its shape is {frame.shape}. Give it rows and columns.")
    limits.check_shape(*frame.shape)
    levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
    named = [
        (_name(level.name), pd.Series(level))
        for level in levels
        if level.name is not None or level.dtype.kind not in "iuf"
    ]
    # A pivot leaves a level that only repeats the name of the values.
    while frame.columns.nlevels > 1 and frame.columns.get_level_values(0).nunique() == 1:
        frame = frame.droplevel(0, axis="columns")
    named += [(_name(label), frame.iloc[:, j]) for j, label in enumerate(frame.columns)]
    columns = [_column(name, j, values) for j, (name, values) in enumerate(named)]
    return Sheet(columns, np.arange(1, len(frame) + 1, dtype=np.int64))


def parquet_sheet(raw: bytes, notes: list[str]) -> Sheet:
    """The table in a Parquet file, without its columns of lists, maps and structures."""
    import pyarrow
    from pyarrow import parquet

    try:
        metadata = parquet.read_metadata(io.BytesIO(raw))
        limits.check_shape(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups))
        fields = list(metadata.schema.to_arrow_schema())
        flat = [field.name for field in fields if not pyarrow.types.is_nested(field.type)]
        if nested := [field.name for field in fields if field.name not in flat]:
            notes.append(f"Left out {counted(len(nested), 'nested column')}: {listed(nested)}.")
        # Text stays dictionary-coded: a long name on every row would take far more than the file.
        leaves = {metadata.schema.column(j).path for j in range(metadata.num_columns)}
        file = parquet.ParquetFile(io.BytesIO(raw), read_dictionary=leaves.intersection(flat))
        table = file.read(flat if nested else None, use_threads=False)
        frame = table.to_pandas(integer_object_nulls=True, use_threads=False, split_blocks=True)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"It is not a sound Parquet file ({error}). Export it again.") from error
    return frame_sheet(frame)


def _name(label: Hashable) -> str:
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_name, label)))
    return to_text(to_cell(label))


def _column(name: str, position: int, values: pd.Series) -> Column:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if values.dtype in (np.float32, np.float64):
        codes, numbers = pd.factorize(values.to_numpy(np.float64), use_na_sentinel=False)
        return Column(name, position, Numbers(numbers), codes.astype(np.int32))
    try:
        codes, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):
        codes, distinct = pd.factorize(values.map(str))
    # A missing value has the code -1, which picks the last entry.
    cells = [*distinct.tolist(), *([""] if (codes < 0).any() else [])]
    return Column.of(name, position, cells, codes.astype(np.int32))
