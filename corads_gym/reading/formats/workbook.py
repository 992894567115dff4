"""Finding and reading the data sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from corads_gym.errors import InputError, unknown_name
from corads_gym.reading import limits
from corads_gym.reading.gathering import gather
from corads_gym.reading.header import HEAD_ROWS, Row
from corads_gym.reading.layout import find_layout
from corads_gym.reading.options import Options
from corads_gym.reading.phrases import listed
from corads_gym.reading.remarks import without_remarks
from corads_gym.reading.sheet import Sheet

_MAX_PACKING = 100
"""Sheets pack about tenfold. Far more than that is padding, which is slow to parse."""
_CHUNK = 2**22
_UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_sheet(raw: bytes, options: Options, notes: list[str]) -> tuple[Sheet, str]:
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
                name = _choose(sheets, options)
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


def _choose(sheets: dict[str, Any], options: Options) -> str:
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise unknown_name("--sheet", options.sheet, sheets)
        return options.sheet
    visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    names = visible or list(sheets)
    if len(names) == 1:
        return names[0]
    merits = {name: _merit(sheets[name], options) for name in names}
    best = max(names, key=merits.__getitem__)
    rivals = [name for name in names if merits[name][0] == merits[best][0] > 0]
    if len(rivals) > 1:
        raise InputError(f"The sheets {listed(rivals)} all hold tables. Choose one with --sheet.")
    return best


def _merit(worksheet: Any, options: Options) -> tuple[int, int]:
    """2 for a table with dates, 1 for one without and else 0; then how much the sheet holds."""
    size = 0
    try:
        sheet = without_remarks(gather(islice(_rows(worksheet), HEAD_ROWS), []), [])
        size = len(sheet) * len(sheet.columns)
        layout = find_layout(sheet, options, [])
    except InputError:
        return 0, size
    return (2 if layout.date else int(len(layout.payoffs) > 1)), size


def _rows(worksheet: Any) -> Iterator[Row]:
    # Exporters often state a wrong size, which would cut rows off.
    worksheet.reset_dimensions()
    for number, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
        limits.check_shape(number)
        # True would otherwise be taken for the equal cell 1.
        yield number, [str(value) if isinstance(value, bool) else value for value in values]
