"""Finding the sheet of a workbook that holds the data."""

from collections.abc import Mapping
from itertools import islice

from corads_gym.errors import InputError, unknown_name
from corads_gym.phrases import listed
from corads_gym.reading.columns.layout import find_layout
from corads_gym.reading.columns.reshaping import reshaped
from corads_gym.reading.formats.header import HEAD_ROWS
from corads_gym.reading.formats.raw_rows import sheet_from_rows
from corads_gym.reading.formats.workbook import Tab
from corads_gym.reading.options import Options
from corads_gym.reading.rows.non_data_rows import without_non_data


def choose_sheet(options: Options, tabs: Mapping[str, Tab]) -> str:
    """The sheet that `options` name, or else the one visible sheet that holds a table."""
    if options.sheet is not None:
        if options.sheet not in tabs:
            raise unknown_name("--sheet", options.sheet, tabs)
        return options.sheet
    names = [name for name, tab in tabs.items() if tab.is_visible] or list(tabs)
    if len(names) == 1:
        return names[0]
    fitnesses = {name: _fitness(tabs[name], options) for name in names}
    best = max(names, key=fitnesses.__getitem__)
    rivals = [name for name in names if fitnesses[name][0] == fitnesses[best][0] > 0]
    if len(rivals) > 1:
        raise InputError(f"The sheets {listed(rivals)} all hold tables. Choose one with --sheet.")
    return best


def _fitness(tab: Tab, options: Options) -> tuple[int, int]:
    """2 for a table with dates, 1 for one without and else 0; then how much the sheet holds."""
    size = 0
    try:
        sheet = without_non_data(sheet_from_rows(islice(tab.rows(), HEAD_ROWS), []), [])
        size = len(sheet) * len(sheet.columns)
        layout = find_layout(reshaped(sheet, options, []), options, [])
    except InputError:
        return 0, size
    return (2 if layout.date else int(len(layout.payoffs) > 1)), size
