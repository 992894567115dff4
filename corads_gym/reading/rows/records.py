"""Turning a sheet of either layout into one record for each period and ad."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout, find_layout
from corads_gym.reading.columns.payoff_column import find_impressions
from corads_gym.reading.columns.reshaping import upright
from corads_gym.reading.options import Options
from corads_gym.reading.result import Source
from corads_gym.reading.rows.ad_names import AdKey, note_merged_ids, read_ads
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.non_data_rows import without_remarks
from corads_gym.reading.rows.ragged_rows import check_length, check_overflow
from corads_gym.reading.rows.repeats import find_repeats
from corads_gym.reading.rows.row_periods import read_periods
from corads_gym.reading.rows.totals import find_totals
from corads_gym.reading.rows.traffic import note_unequal_traffic
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import to_text


@dataclass(frozen=True)
class Records:
    """What ads paid, in no order. A period and an ad may have several records.

    Attributes:
        periods: Seconds since 1970 if `dated`, or else step numbers.
        ads: Positions in `keys`.
        amounts: The payoffs, which add up. NaN marks no value.
        divisors: What the summed amounts are divided by, once summed themselves.
        is_rate: Whether the payoffs are ratios that nothing weights, so they do not add up.
        period_names: The name of each step number, where the steps are dates with no year.
    """

    periods: Ints
    dated: bool
    ads: Ints
    keys: list[AdKey]
    amounts: Floats
    divisors: Floats | None = None
    is_rate: bool = False
    currencies: frozenset[str] = frozenset()
    period_names: tuple[str, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        return [name for name, _ in self.keys]


def read_records(
    sheet: Sheet, source: Source, options: Options, notes: list[str]
) -> tuple[Records, Source]:
    """The records in `sheet`, and `source` with the columns that they came from."""
    sheet = without_remarks(sheet, notes)
    check_overflow(sheet)
    sheet = upright(sheet, options, notes)
    layout = find_layout(sheet, options, notes)
    periods = read_periods(sheet, layout.date, options.date_order, notes)
    totals = find_totals(sheet, layout, periods.keys, notes)
    if totals.all():
        raise InputError("It holds only totals. Export it with a row for each day and ad.")
    kept = sheet.without(totals, "of totals or comments", notes)
    layout = layout.moved(dict(zip(sheet.columns, kept.columns, strict=True)))
    check_length(kept, layout)
    keys = periods.keys[~totals]
    date_column = layout.date.name if layout.date else None
    source = replace(source, date_column=date_column, rows=len(kept))
    if layout.ad is None:
        return _wide(kept, layout, keys, periods.dated, options, notes), source
    source = replace(
        source,
        layout="long",
        ad_column=layout.ad.name,
        payoff_column=layout.payoffs[0].name,
        per=layout.per.name if layout.per else None,
    )
    return _long(kept, layout, layout.ad, keys, periods.dated, options, notes), source


def _wide(
    sheet: Sheet, layout: Layout, keys: Ints, dated: bool, options: Options, notes: list[str]
) -> Records:
    values, units = read_numbers(sheet, layout.payoffs, options.decimal, notes)
    amounts = np.concatenate(values)
    if blanks := int(np.isnan(amounts).sum()):
        meaning = (
            "0"
            if options.missing == "zero"
            else "an ad that was not available then; --missing zero reads them as no payoff"
        )
        notes.append(f"Read {counted(blanks, 'cell')} with no value as {meaning}.")
    names = [column.name for column in layout.payoffs]
    is_rate = any("%" in unit for unit in units) or all(map(vocabulary.is_rate, names))
    if repeats := find_repeats(sheet, keys, np.zeros_like(keys)):
        notes.append(repeats.combine(is_rate, None))
    return Records(
        np.tile(keys, len(names)),
        dated,
        np.repeat(np.arange(len(names)), len(keys)),
        [(name, "") for name in names],
        amounts,
        is_rate=is_rate,
        currencies=frozenset(set().union(*units) - {"%"}),
    )


def _long(
    sheet: Sheet,
    layout: Layout,
    ad: Column,
    keys: Ints,
    dated: bool,
    options: Options,
    notes: list[str],
) -> Records:
    payoff = layout.payoffs[0]
    names, ads = read_ads(sheet, ad, None if options.ad_column else layout.ad_id, notes)
    if options.ad_column and layout.ad_id:
        note_merged_ids(sheet, ad, layout.ad_id, notes)
    columns = [payoff, layout.per] if layout.per else [payoff]
    (amounts, *counts), (units, *_) = read_numbers(sheet, columns, options.decimal, notes)
    is_rate = "%" in units or vocabulary.is_rate(payoff.name)
    if layout.per and is_rate:
        raise InputError(
            f"Column {payoff.label} is already a rate. Leave out --per, or name a column of "
            "amounts with --payoff-column."
        )
    blank = np.isnan(amounts)
    if blank.any():
        meaning = "not available" if is_rate else "0: the ad ran and earned nothing"
        cells = counted(int(blank.sum()), "cell")
        notes.append(f"Read {cells} with no value in {payoff.label} as {meaning}.")
        amounts = amounts if is_rate else np.nan_to_num(amounts)
    divisors = _divisors(sheet, layout.per, counts[0]) if layout.per else None
    if not (is_rate or layout.per):
        note_unequal_traffic(sheet, payoff, ads, options.decimal, notes)
    if repeats := find_repeats(sheet, keys, ads):
        weights = find_impressions(sheet, payoff.name) if is_rate else None
        notes.append(repeats.combine(is_rate, weights))
        if weights:
            (_, impressions), _ = read_numbers(sheet, [payoff, weights], options.decimal, [])
            divisors = _divisors(sheet, weights, impressions)
            amounts, is_rate = amounts * divisors, False
    for column in sheet.columns:
        if vocabulary.is_named("currency", column.name) and len(set(column.cells) - {""}) > 1:
            units = {to_text(cell) for cell in column.cells} - {""}
    currencies = frozenset(units - {"%"})
    return Records(
        keys, dated, ads, names, amounts, divisors, is_rate, currencies, sheet.period_names
    )


def _divisors(sheet: Sheet, column: Column, values: Floats) -> Floats:
    if (values < 0).any():
        raise sheet.error(column, values < 0, "is negative, so it cannot be a count. Correct it.")
    return np.nan_to_num(values)
