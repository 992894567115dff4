"""Opening a file by what it holds, whatever its name."""

import gzip
import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import limits
from corads_gym.reading.formats.delimited import split_text, text_sheet
from corads_gym.reading.formats.encodings import as_utf8
from corads_gym.reading.formats.frames import parquet_sheet
from corads_gym.reading.formats.json_records import is_json, json_sheet
from corads_gym.reading.formats.workbook import SheetChooser, workbook_sheet
from corads_gym.reading.options import Options
from corads_gym.reading.result import Source
from corads_gym.reading.sheet import Sheet

_ZIP, _GZIP, _PARQUET, _OLD_OFFICE = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"


def open_sheet(
    path: str, options: Options, choose: SheetChooser, notes: list[str]
) -> tuple[Sheet, Source]:
    """The table in the file at `path`, and what kind of file that is."""
    raw = _unpack(_read(path))
    if raw.startswith((_ZIP, _OLD_OFFICE)):
        kind = "xls" if raw.startswith(_OLD_OFFICE) else "ods" if _is_ods(raw) else "xlsx"
        sheet, name = workbook_sheet(raw, kind, choose, notes)
        # A workbook does not store the empty cells at the end of a row.
        return replace(sheet, widths=None), Source(path, kind, sheet=name)
    if raw.startswith(_PARQUET):
        return parquet_sheet(raw, notes), Source(path, "Parquet")
    text, encoding = as_utf8(raw, options.encoding, notes)
    del raw
    if is_json(text):
        sheet, key = json_sheet(text, options.sheet, notes)
        return sheet, Source(path, "JSON", encoding, key)
    cells = split_text(text, options.separator)
    del text
    return text_sheet(cells, notes), Source(path, "text", encoding)


def _is_ods(raw: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            return {"mimetype", "content.xml"} <= set(archive.namelist())
    except zipfile.BadZipFile:
        return False


def _read(path: str) -> bytes:
    try:
        location = Path(path).expanduser()
        limits.check_bytes(size := location.stat().st_size)
        with location.open("rb") as file:
            return file.read(size) + _drain(file)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read it: {reason}. Check the path.") from error


def _drain(file: io.BufferedIOBase) -> bytes:
    """All of a stream whose size is not known beforehand, such as a pipe."""
    content = io.BytesIO()
    while chunk := file.read(2**22):
        content.write(chunk)
        limits.check_bytes(content.tell())
    return content.getvalue()


def _unpack(raw: bytes) -> bytes:
    """The report in a gzip or zip archive, as Ad Manager and Microsoft deliver them."""
    try:
        if raw.startswith(_GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(raw)) as file:
                return _drain(file)
        if not raw.startswith(_ZIP):
            return raw
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            names = [name for name in names if not name.endswith("/")]
            if "[Content_Types].xml" in names or _is_ods(raw):
                return raw
            if len(names) != 1:
                raise InputError(
                    f"It is an archive of {listed(names, 4)}, not one report. Unpack it, or "
                    "save it as xlsx or CSV."
                )
            limits.check_bytes(archive.getinfo(names[0]).file_size)
            return archive.read(names[0])
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"It cannot be unpacked ({error}). Export it again.") from error
