"""Tables that have their ads across the top, and yet several measures of each."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import find_date
from corads_gym.reading.columns.figures import holds_amounts, numeric
from corads_gym.reading.columns.measures import lists_measures
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import to_text

_AD_COLUMN = "ad"


def with_ads_down(sheet: Sheet, notes: list[str]) -> Sheet:
    """If `sheet` is such a table, the same with a row for each ad and a column for each measure."""
    return _from_paired_columns(sheet, notes) or _from_measure_rows(sheet, notes) or sheet


def _from_paired_columns(sheet: Sheet, notes: list[str]) -> Sheet | None:
    """Columns such as "A visitors", "A orders", "B visitors" and "B orders"."""
    by_ad: dict[str, dict[str, Column]] = defaultdict(dict)
    for column in sheet.columns:
        if (parts := _ad_and_measure(column.name)) and holds_amounts(column):
            by_ad[parts[0]][parts[1]] = column
    measures = list(next(iter(by_ad.values()), ()))
    if min(len(by_ad), len(measures)) < 2 or any({*own} != {*measures} for own in by_ad.values()):
        return None
    paired = {column for own in by_ad.values() for column in own.values()}
    rest = [column for column in sheet.columns if column not in paired]
    date = find_date(rest, [])
    if any(c is not date and c.kind == "text" and vocabulary.ad_level(c.name) for c in rest):
        return None
    if any(vocabulary.beside_measure(column.name) == "" for column in numeric(rest)):
        return None

    rows, ads = np.divmod(np.arange(len(sheet) * len(by_ad)), len(by_ad))
    columns = [
        *([date.take(rows)] if date else []),
        Column.of(_AD_COLUMN, 0, by_ad, ads.astype(np.int32)),
        *(interleaved(name, [own[name] for own in by_ad.values()]) for name in measures),
    ]
    notes.append(f"Each of {listed(list(by_ad))} has a column of {listed(measures)}, so is an ad.")
    return Sheet([replace(c, position=k) for k, c in enumerate(columns)], sheet.rows[rows])


def _ad_and_measure(name: str) -> tuple[str, str] | None:
    words = re.findall(r"[^\s_:.()\[\]-]+", name)
    for size in range(1, len(words)):
        for ad, measure in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            is_measure = vocabulary.beside_measure(" ".join(measure)) == ""
            if is_measure and not vocabulary.measure(" ".join(ad)):
                return " ".join(ad), " ".join(measure)
    return None


def _from_measure_rows(sheet: Sheet, notes: list[str]) -> Sheet | None:
    """Rows such as "Visitors, 900, 870" and "Orders, 31, 40", under a name for each ad."""
    kinds, *others = sheet.columns
    ads = [
        column
        for column in others
        if not any(vocabulary.mentions(topic, column.name) for topic in ("comparison", "verdict"))
        and not vocabulary.is_total(column.name)
    ]
    if len(ads) < 2 or len(kinds.cells) < len(sheet) or not lists_measures(kinds):
        return None
    if not all(holds_amounts(c) and vocabulary.beside_measure(c.name) is None for c in ads):
        return None
    places = np.arange(len(ads), dtype=np.int32)
    columns = [Column.of(_AD_COLUMN, 0, [ad.name for ad in ads], places)] + [
        Column.of(to_text(kinds[row]), row + 1, [ad[row] for ad in ads], places)
        for row in range(len(sheet))
    ]
    notes.append(f"Column {kinds.label} lists measures, so each other column was read as an ad.")
    return Sheet(columns, np.full(len(ads), sheet.rows[0]))


def interleaved(name: str, columns: list[Column], position: int = 0) -> Column:
    """One column with the first cell of each of `columns`, then the second of each, and so on."""
    stacked = Column.stacked(name, position, columns)
    return replace(stacked, codes=stacked.codes.reshape(len(columns), -1).T.ravel())
