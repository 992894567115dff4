"""How large a report may be."""

from corads_gym.errors import InputError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000
"""The limit on a file's rows × columns, and on the table's periods × ads."""
MAX_BYTES = 2**30
"""The limit on a file's size once it is unpacked."""
MAX_NESTING = 16
"""The limit on the lists and records within each other in a JSON file."""

SMALLER = "Export fewer days, ads or columns."


def check_shape(rows: int, columns: int = 1) -> None:
    """Refuse a file that has reached this many rows and columns."""
    for count, limit, unit in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"It is past the limit of {limit:,} {unit}. {SMALLER}")
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    """Refuse a file that spans this many cells."""
    if cells > MAX_CELLS:
        raise InputError(f"It is past the limit of {MAX_CELLS:,} cells. {SMALLER}")


def check_bytes(size: int) -> None:
    """Refuse a file that holds, or unpacks to, this many bytes."""
    if size > MAX_BYTES:
        raise InputError(f"It is past the limit of {MAX_BYTES:,} bytes, unpacked. {SMALLER}")
