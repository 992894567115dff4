"""Refusing rows of text whose cells may have slipped into the wrong columns."""

import numpy as np

from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.sheet import Sheet


def without_overflow(sheet: Sheet, notes: list[str]) -> Sheet:
    """Refuse a row that runs on past the header, unless it says there that it is a total."""
    if sheet.widths is None:
        return sheet
    totals = np.zeros(len(sheet), np.bool_)
    last = max((column.position for column in sheet.columns if column.name), default=0)
    longer = sheet.widths > min(sheet.header_width, int(np.bincount(sheet.widths).argmax()))
    for column in sheet.columns:
        if column.position <= last:
            continue
        totals |= longer & column.where(vocabulary.is_total)
        if (wrong := longer & ~totals & ~column.equals("")).any():
            problem = (
                "lies past the header's last column. Name every column, and put quotation marks "
                "around a cell that holds the separator."
            )
            raise sheet.error(column, wrong, problem)
    return sheet.without(totals, "of totals", notes)


def check_length(sheet: Sheet, layout: Layout) -> None:
    """Refuse a row that ends before a column of `layout`."""
    used = (layout.date, layout.ad, layout.per, layout.cost, *layout.payoffs)
    sheet.refuse_short_rows([column for column in used if column])
