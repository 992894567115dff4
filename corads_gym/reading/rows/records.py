"""Turning a sheet of either layout into one record for each period and ad."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import Layout, find_layout
from corads_gym.reading.columns.payoff_column import find_impressions, is_count
from corads_gym.reading.columns.reshaping import reshaped
from corads_gym.reading.options import Options
from corads_gym.reading.result import Source
from corads_gym.reading.rows.ad_names import AdKey, note_merged_ids, read_ads
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.attributes import RowAttributes, note_likeness, read_attributes
from corads_gym.reading.rows.leaks import refuse_outcomes
from corads_gym.reading.rows.non_data_rows import without_non_data
from corads_gym.reading.rows.ragged_rows import check_length, check_overflow
from corads_gym.reading.rows.repeats import find_repeats
from corads_gym.reading.rows.row_periods import Periods, read_periods
from corads_gym.reading.rows.totals import find_totals
from corads_gym.reading.rows.traffic import (
    event_size,
    is_impression_log,
    note_odd_rows,
    note_unequal_traffic,
    read_impressions,
)
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank, to_text

ALL_TIME = "all time"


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
        has_impressions: Whether the `divisors` are the impressions behind the amounts.
        is_impression_log: Whether each record is a single impression.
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
    has_impressions: bool = False
    is_impression_log: bool = False
    event_size: float | None = None
    attributes: RowAttributes = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        return [name for name, _ in self.keys]


def read_records(
    sheet: Sheet, source: Source, options: Options, notes: list[str]
) -> tuple[Records, Source]:
    """The records in `sheet`, and `source` with the columns that they came from."""
    sheet = without_non_data(sheet, notes)
    check_overflow(sheet)
    sheet = reshaped(sheet, options, notes)
    layout = find_layout(sheet, options, notes)
    if layout.is_totals:
        periods = Periods(np.zeros(len(sheet), np.int64), dated=False)
        sheet = replace(sheet, period_names=(ALL_TIME,))
        notes.append("There are no dates, so the rows are each ad's totals, as one period.")
    else:
        periods = read_periods(sheet, layout.date, options.date_order, notes)
    totals = find_totals(sheet, layout, periods.keys, notes)
    if totals.all():
        raise InputError("It holds only totals. Export it with a row for each day and ad.")
    kept = sheet.without(totals, "of totals or comments", notes)
    layout = layout.moved(dict(zip(sheet.columns, kept.columns, strict=True)))
    check_length(kept, layout)
    periods = replace(periods, keys=periods.keys[~totals])
    if layout.ad is None:
        records = _wide(kept, layout, periods, options, notes)
    else:
        records = _long(kept, layout, layout.ad, periods, options, notes)
        source = replace(
            source,
            layout="long",
            ad_column=layout.ad.name,
            payoff_column=layout.payoffs[0].name,
            per=layout.per.name if layout.per else None,
            cost_column=layout.cost.name if layout.cost else None,
        )
    kind = (
        "impressions" if records.is_impression_log else "totals" if layout.is_totals else "periods"
    )
    date_column = layout.date.name if layout.date else None
    return records, replace(source, date_column=date_column, rows=len(kept), row_kind=kind)


def _wide(
    sheet: Sheet, layout: Layout, periods: Periods, options: Options, notes: list[str]
) -> Records:
    values, units = read_numbers(sheet, layout.payoffs, options.decimal, notes)
    amounts, keys = np.concatenate(values), periods.keys
    if blanks := int(np.isnan(amounts).sum()):
        meaning = (
            "0"
            if options.missing == "zero"
            else "an ad that was not available then; --missing zero reads them as no payoff"
        )
        notes.append(f"Read {counted(blanks, 'cell')} with no value as {meaning}.")
    names = [column.name for column in layout.payoffs]
    is_rate = any("%" in unit for unit in units) or all(map(vocabulary.is_rate, names))
    logs = is_impression_log(sheet, layout, periods, None, options, notes)
    if not logs and (repeats := find_repeats(sheet, keys, np.zeros_like(keys))):
        notes.append(repeats.combine(is_rate, None))
    return Records(
        np.tile(keys, len(names)),
        periods.dated,
        np.repeat(np.arange(len(names)), len(keys)),
        [(name, "") for name in names],
        amounts,
        np.ones(len(amounts)) if logs else None,
        is_rate,
        frozenset(set().union(*units) - {"%"}),
        has_impressions=logs,
        is_impression_log=logs,
    )


def _long(
    sheet: Sheet, layout: Layout, ad: Column, periods: Periods, options: Options, notes: list[str]
) -> Records:
    names, ads = read_ads(sheet, ad, None if options.ad_column else layout.ad_id, notes)
    if options.ad_column and layout.ad_id:
        note_merged_ids(sheet, ad, layout.ad_id, notes)
    amounts, divisors, is_rate, units = _amounts(sheet, layout, options, notes)
    payoff, logs = layout.payoffs[0], is_impression_log(sheet, layout, periods, ads, options, notes)
    if logs:
        divisors = np.ones(len(amounts))
    has_impressions = divisors is not None
    if not (is_rate or has_impressions):
        note_unequal_traffic(sheet, payoff, ads, options.decimal, notes)
    if not logs and (repeats := find_repeats(sheet, periods.keys, ads)):
        weights = find_impressions(sheet, payoff.name) if is_rate else None
        notes.append(repeats.combine(is_rate, weights))
        if weights:
            (_, impressions), _ = read_numbers(sheet, [payoff, weights], options.decimal, [])
            divisors = read_impressions(sheet, weights, impressions)
            amounts, is_rate = amounts * divisors, False
    for column in sheet.columns:
        if vocabulary.is_named("currency", column.name):
            codes = {to_text(cell) for cell in column.cells if not is_blank(cell)}
            units = codes if len(codes) > 1 else units
    refuse_outcomes(sheet, layout, ads, options.decimal)
    note_likeness(sheet, layout, ads, notes)
    return Records(
        periods.keys,
        periods.dated,
        ads,
        names,
        amounts,
        divisors,
        is_rate,
        frozenset(units - {"%"}),
        sheet.period_names,
        has_impressions,
        logs,
        event_size(sheet, layout, amounts, options.decimal) if has_impressions else None,
        read_attributes(sheet, layout, options.decimal),
    )


def _amounts(
    sheet: Sheet, layout: Layout, options: Options, notes: list[str]
) -> tuple[Floats, Floats | None, bool, set[str]]:
    """Each row's payoff less any cost, any impressions, whether it is a rate, and its units."""
    payoff, per, cost = layout.payoffs[0], layout.per, layout.cost
    columns = [column for column in (payoff, per, cost) if column]
    (amounts, *others), (units, *other_units) = read_numbers(sheet, columns, options.decimal, notes)
    is_rate = "%" in units or vocabulary.is_rate(payoff.name)
    is_weighted = layout.is_totals and not cost and find_impressions(sheet, payoff.name) is per
    if is_rate and (per or cost) and not is_weighted:
        flag = "--cost-column" if cost else "--per"
        raise InputError(
            f"Column {payoff.label} is already a rate. Leave out {flag}, or "
            "name a column of amounts with --payoff-column."
        )
    if (blank := np.isnan(amounts)).any():
        meaning = "not available" if is_rate else "0: the ad ran and earned nothing"
        cells = counted(int(blank.sum()), "cell")
        notes.append(f"Read {cells} with no value in {payoff.label} as {meaning}.")
        amounts = amounts if is_rate else np.nan_to_num(amounts)
    impressions = read_impressions(sheet, per, others[0]) if per else None
    if impressions is not None:
        amounts, is_rate = amounts * impressions if is_rate else amounts, False
        note_odd_rows(sheet, layout, amounts, impressions, notes)
    if cost:
        if is_count(payoff.name) or vocabulary.is_rate(cost.name):
            raise InputError(
                f"{cost.label} cannot be subtracted from {payoff.label}, as both must be sums of "
                "money. Name a revenue with --payoff-column, and a total cost with --cost-column."
            )
        amounts, units = amounts - np.nan_to_num(others[-1]), units | other_units[-1]
    return amounts, impressions, is_rate, units
