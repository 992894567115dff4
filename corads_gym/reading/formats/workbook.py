"""Reading a sheet of an xlsx, xls or ods workbook."""

import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from corads_gym.errors import InputError
from corads_gym.reading import limits
from corads_gym.reading.formats.header import Row
from corads_gym.reading.formats.workbook_xml import checked_workbook
from corads_gym.reading.sheet import Sheet


class Tab(NamedTuple):
    """One sheet of a workbook, which is not read until its `rows` are asked for."""

    is_visible: bool
    rows: Callable[[], Iterator[Row]]


SheetChooser = Callable[[Mapping[str, Tab], list[str]], tuple[Sheet, str]]


def workbook_sheet(
    raw: bytes, kind: str, choose: SheetChooser, notes: list[str]
) -> tuple[Sheet, str]:
    """The table that `choose` finds among the workbook's sheets, and where it was."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(
            io.BytesIO(raw if kind == "xls" else checked_workbook(raw, notes))
        )
        tabs = {
            each.name: Tab(
                each.visible == SheetVisibleEnum.Visible, partial(_rows, book, each.name)
            )
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        }
        return choose(tabs, notes)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # Damage can make the parser panic, which is no `Exception`.
    except BaseException as error:
        raise InputError(
            f"It is not a sound {kind} workbook, or it has a password ({error}). Export it again, "
            "or save it as CSV."
        ) from error


def _rows(book: Any, name: str) -> Iterator[Row]:
    sheet = book.get_sheet_by_name(name)
    if sheet.end is None:
        return
    limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
    for number, values in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        yield number, [_cell(value) for value in values]


def _cell(value: object) -> object:
    """Whole numbers become text, like those of a text file; True would be taken for 1."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return str(value) if isinstance(value, bool) else value
