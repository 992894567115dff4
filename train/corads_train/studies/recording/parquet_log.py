"""A log as a Parquet file, with a row group for each block."""

import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
from pyarrow import parquet

from corads_gym.files import replacing
from corads_train.studies.recording.block import PER_SLOT, RecordedBlock

FORMAT = 1
_METADATA_KEY = b"corads"
_LISTS = ("available", "budget_left", "true_means", "belief_mean", "belief_covariance")

BlockWriter = Callable[[RecordedBlock, int, str | None], None]
"""Takes a block, the number of its first episode, and its agent if there are several."""


def stored_settings(path: Path) -> Any:
    """What a log says of how it was made, or `None` if the file is no such log."""
    try:
        return json.loads((parquet.read_schema(path).metadata or {})[_METADATA_KEY])
    except (pyarrow.ArrowException, OSError, KeyError, ValueError):
        return None


@contextmanager
def parquet_log(path: Path, settings: Mapping[str, Any]) -> Iterator[BlockWriter]:
    """The file appears only once it is whole. A thread writes a block while the next is played."""
    metadata = {_METADATA_KEY: json.dumps(settings)}
    with replacing(path) as file, ExitStack() as stack, ThreadPoolExecutor(1) as thread:
        writer: Any = None
        written: Future[None] = thread.submit(lambda: None)

        def write(block: RecordedBlock, first_episode: int, agent: str | None) -> None:
            nonlocal writer
            table = _table(block, first_episode, agent).replace_schema_metadata(metadata)
            writer = writer or stack.enter_context(_writer(file, table.schema))
            writer.write_table(table, row_group_size=len(table))

        def write_later(block: RecordedBlock, first_episode: int, agent: str | None) -> None:
            nonlocal written
            written.result()
            written = thread.submit(write, block, first_episode, agent)

        yield write_later
        written.result()


def _writer(file: Any, schema: Any) -> Any:
    """Noise does not compress, and looking for repeats in it would take most of the time."""
    whole_numbers = [field.name for field in schema if pyarrow.types.is_integer(field.type)]
    return parquet.ParquetWriter(
        file,
        schema,
        compression=dict.fromkeys([*whole_numbers, "propensity"], "snappy"),
        use_dictionary=["agent"],
        write_statistics=["agent", "episode"],
    )


def _table(block: RecordedBlock, first_episode: int, agent: str | None) -> Any:
    episodes, steps, slots = block.columns["ad"].shape
    rows = episodes * steps * slots

    def by_row(name: str) -> Any:
        values = block.columns[name].reshape(episodes * steps, -1)
        if name in PER_SLOT:
            return values.reshape(rows, 1)
        return values.repeat(slots, axis=0) if slots > 1 else values

    numbers = np.arange(first_episode, first_episode + episodes, dtype=np.int32)
    columns = {
        "episode": numbers.repeat(steps * slots),
        "step": np.tile(np.arange(steps, dtype=np.int32).repeat(slots), episodes),
    }
    if slots > 1:
        columns["slot"] = np.tile(np.arange(slots, dtype=np.int32), episodes * steps)
    columns |= {name: by_row(name).ravel() for name in (*PER_SLOT, "page") if name in block.columns}
    if "context" in block.columns:
        columns |= {f"x{j}": feature for j, feature in enumerate(by_row("context").T)}

    arrays = {} if agent is None else {"agent": pyarrow.repeat(agent, rows)}
    # An unknown propensity is NaN, which becomes an empty cell.
    arrays |= {n: pyarrow.array(c, from_pandas=n == "propensity") for n, c in columns.items()}
    for name in filter(block.columns.__contains__, _LISTS):
        values = by_row(name)
        arrays[name] = pyarrow.FixedSizeListArray.from_arrays(values.ravel(), values.shape[1])
    fields = [pyarrow.field(n, each.type, nullable=n == "propensity") for n, each in arrays.items()]
    return pyarrow.table(list(arrays.values()), schema=pyarrow.schema(fields))
