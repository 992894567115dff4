"""Checks on the bare XML of a workbook, before a parser makes room for every cell that it spans."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO

from corads_gym.errors import InputError
from corads_gym.reading import limits

_MAX_PACKING = 100
"""Sheets pack about tenfold. Far more than that is padding, which is slow to parse."""
_CHUNK = 2**22
_UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_NUMBERED_ROW = re.compile(
    rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)["'][^>]*>\s*<(?:\w+:)?c(?:>|\s(?![^>]*\br=))"""
)
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\bt=["'])e(["'])""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")


def checked_workbook(raw: bytes, notes: list[str]) -> bytes:
    """The workbook, known to be within the limits, and with errors such as #REF! kept as text."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(size)
        if size > max(_MAX_PACKING * len(raw), 8 * _CHUNK):
            raise InputError(
                f"It unpacks from {len(raw):,} to {size:,} bytes, past the limit of "
                f"{_MAX_PACKING} times its size. Save the data sheet as CSV."
            )
        if any(name.endswith("workbook.bin") for name in archive.namelist()):
            raise InputError("It is a binary (xlsb) workbook. Save it as xlsx or CSV.")
        found: set[str] = set()
        for member in archive.infolist():
            with archive.open(member) as file:
                check = _check_ods if member.filename == "content.xml" else _check_xlsx
                found |= check(_pieces(file))
        if "uncalculated" in found:
            notes.append(
                "Some formulas have no stored result, and count as empty cells. To store the "
                "results, open the workbook in a spreadsheet program and save it."
            )
        if "blanked" in found:
            notes.append("Some formulas give errors such as #DIV/0!, and count as empty cells.")
        return _with_errors_as_text(archive) if "errors" in found else raw


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """The file in pieces that end between two tags."""
    rest = b""
    while chunk := file.read(_CHUNK):
        whole, end, rest = (rest + chunk).rpartition(b">")
        yield whole + end


def _check_xlsx(pieces: Iterator[bytes]) -> set[str]:
    found = set()
    rows = cells = last_row = last_column = 0
    for piece in pieces:
        rows += piece.count(b"</row>")
        cells += piece.count(b"</c>")
        limits.check_shape(rows, cells // rows if rows else 1)
        places = _FILLED_CELL.findall(piece)
        numbers = {number for _, number in places}.union(_NUMBERED_ROW.findall(piece))
        last_row = max([last_row, *map(int, numbers)])
        last_column = max([last_column, *map(_column_number, {name for name, _ in places})])
        limits.check_shape(last_row, last_column)
        if b"<f>" in piece and _UNCALCULATED.search(piece):
            found.add("uncalculated")
        if b">#" in piece and _ERROR_CELL.search(piece):
            found.add("errors")
    return found


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _check_ods(pieces: Iterator[bytes]) -> set[str]:
    """A few bytes can repeat a cell a billion times. All sheets are read, so all count."""
    found = set()
    row = column = last_row = last_column = earlier_cells = 0
    for piece in pieces:
        for tag, attributes in _ODS_TAG.findall(piece):
            repeats = int(match[1]) if (match := _ODS_REPEATS.search(attributes)) else 1
            if tag == b"table":
                earlier_cells += last_row * last_column
                row = last_row = last_column = 0
            elif tag == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value" in attributes or not attributes.endswith(b"/"):
                    last_row, last_column = row, max(last_column, column)
        limits.check_shape(last_row, last_column)
        limits.check_cells(earlier_cells + last_row * last_column)
        if b'value-type="error"' in piece:
            found.add("blanked")
    return found


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes:
    """The parser would read an error as an empty cell, which is a payoff of 0."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _ERROR_CELL.sub(rb"\1str\2", archive.read(name)))
    return content.getvalue()
