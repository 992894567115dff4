"""`.npz` files of a JSON header and arrays of numbers, in which nothing is pickled."""

import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from corads_agents.networks.layers import Singles, Weights
from corads_gym.errors import InputError
from corads_gym.files import write_atomically

MAX_BYTES = 2**31

_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_archive(path: Path, header: Mapping[str, Any], arrays: Weights) -> None:
    archive = io.BytesIO()
    members: dict[str, Any] = {"header": np.array(json.dumps(header)), **arrays}
    np.savez(archive, **members)
    write_atomically(path, archive.getvalue())


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, Singles]]:
    """The header and the arrays. Call it under `reporting_damage`."""
    with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        assert archive.zip is not None
        if sum(member.file_size for member in archive.zip.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_BYTES:,} bytes")
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").item())
    for name, array in arrays.items():
        if array.dtype != np.float32 or not np.isfinite(array).all():
            raise ValueError(f"{name} must hold finite float32 numbers")
    return dict(header), arrays


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in making sense of `path` into an error that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Restore it, or train again."
        ) from error
