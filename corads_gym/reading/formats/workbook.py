"""Finding and reading the data sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import limits
from corads_gym.reading.formats.header import Row
from corads_gym.reading.formats.raw_rows import gather
from corads_gym.reading.sheet import Sheet

_MAX_PACKING = 100
"""Sheets pack about tenfold. Far more than that is padding, which is slow to parse."""
_CHUNK = 2**22
_UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class Tab(NamedTuple):
    """One sheet of a workbook, which is not read until its `rows` are asked for."""

    is_visible: bool
    rows: Callable[[], Iterator[Row]]


SheetChooser = Callable[[Mapping[str, Tab]], str]


def workbook_sheet(raw: bytes, choose: SheetChooser, notes: list[str]) -> tuple[Sheet, str]:
    """The table in the workbook's data sheet, and that sheet's name."""
    import openpyxl

    try:
        _inspect(raw, notes)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that have no bearing on the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                sheets = {sheet.title: sheet for sheet in book.worksheets}
                name = choose(
                    {
                        title: Tab(s.sheet_state == "visible", partial(_rows, s))
                        for title, s in sheets.items()
                    }
                )
                if others := [other for other in sheets if other != name]:
                    notes.append(f"Did not read {listed(others)}; --sheet chooses another sheet.")
                return gather(_rows(sheets[name]), notes), name
    except InputError:
        raise
    # Damaged XML makes openpyxl raise nearly any exception.
    except Exception as error:
        raise InputError(
            f"It is not a sound xlsx workbook ({error}). Export it again, or save it as CSV."
        ) from error


def _inspect(raw: bytes, notes: list[str]) -> None:
    """Check the limits on the bare XML, which is a hundred times faster than parsing it."""
    uncalculated = False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(size)
        if size > max(_MAX_PACKING * len(raw), 8 * _CHUNK):
            raise InputError(
                f"It unpacks from {len(raw):,} to {size:,} bytes, past the limit of "
                f"{_MAX_PACKING} times its size. Save the data sheet as CSV."
            )
        for member in archive.infolist():
            rows = cells = 0
            with archive.open(member) as file:
                while chunk := file.read(_CHUNK):
                    rows += chunk.count(b"</row>")
                    cells += chunk.count(b"</c>")
                    limits.check_shape(rows, cells // max(rows, 1) if rows else 1)
                    uncalculated |= b"<f>" in chunk and bool(_UNCALCULATED.search(chunk))
    if uncalculated:
        notes.append(
            "Some formulas have no stored result, and count as empty cells. To store the "
            "results, open the workbook in a spreadsheet program and save it."
        )


def _rows(worksheet: Any) -> Iterator[Row]:
    # Exporters often state a wrong size, which would cut rows off.
    worksheet.reset_dimensions()
    for number, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
        limits.check_shape(number)
        # True would otherwise be taken for the equal cell 1.
        yield number, [str(value) if isinstance(value, bool) else value for value in values]
