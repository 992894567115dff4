"""Turning a sheet of either layout into records."""

from dataclasses import replace

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.layout import MANY_ROWS, Layout, find_layout
from corads_gym.reading.columns.payoff_column import holds_flags, is_count
from corads_gym.reading.columns.reshaping import reshaped
from corads_gym.reading.columns.traffic_column import find_impressions, find_traffic
from corads_gym.reading.options import Options
from corads_gym.reading.result import ALL_TIME, Source
from corads_gym.reading.rows.ad_names import note_merged_ids, read_ads
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.attributes import note_likeness, read_attributes
from corads_gym.reading.rows.blank_payoffs import with_blanks_read
from corads_gym.reading.rows.breakdowns import find_labels
from corads_gym.reading.rows.leaks import refuse_outcomes
from corads_gym.reading.rows.logs import is_impression_log
from corads_gym.reading.rows.non_data_rows import without_non_data
from corads_gym.reading.rows.percentages import as_fractions
from corads_gym.reading.rows.ragged_rows import check_length, without_overflow
from corads_gym.reading.rows.records import Records
from corads_gym.reading.rows.repeats import find_repeats
from corads_gym.reading.rows.row_periods import Periods, read_periods, start_of_day
from corads_gym.reading.rows.totals import find_totals
from corads_gym.reading.rows.traffic import (
    event_size,
    note_odd_rows,
    read_impressions,
    with_unused_cost,
    with_unused_traffic,
)
from corads_gym.reading.rows.visitors import (
    ads_by_visitor,
    number_visitors,
    per_visitor,
    with_variances,
)
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank, to_text


def read_records(
    sheet: Sheet, source: Source, options: Options, notes: list[str]
) -> tuple[Records, Source]:
    """The records in `sheet`, and `source` with the columns that they came from."""
    sheet = without_non_data(sheet, notes)
    sheet = without_overflow(sheet, notes)
    sheet = reshaped(sheet, options, notes)
    sheet, layout = _with_flags_and_ads(sheet, find_layout(sheet, options, notes), notes)
    periods = _periods(sheet, layout, options, notes)
    totals = find_totals(sheet, layout, periods.keys, notes)
    if totals.all():
        raise InputError("It holds only totals. Export it with a row for each day and ad.")
    kept = sheet.without(totals, "of totals or comments", notes)
    layout = layout.moved(dict(zip(sheet.columns, kept.columns, strict=True)))
    check_length(kept, layout)
    periods = replace(periods, keys=periods.keys[~totals])
    source = replace(source, date_column=_name(layout.date), rows=len(kept))
    if layout.ad is None:
        records = _wide(kept, layout, periods, options, notes)
        return records, replace(source, row_kind=_row_kind(layout, records))

    records, layout = _long(kept, layout, layout.ad, periods, options, notes)
    return records, replace(
        source,
        layout="long",
        row_kind=_row_kind(layout, records),
        ad_column=_name(layout.ad),
        payoff_column=layout.payoffs[0].name,
        per=_name(layout.per),
        cost_column=_name(layout.cost),
        visitor_column=_name(layout.visitor),
        per_visitor=_is_per_visitor(layout, options),
    )


def _name(column: Column | None) -> str | None:
    return None if column is None else column.name


def _with_flags_and_ads(sheet: Sheet, layout: Layout, notes: list[str]) -> tuple[Sheet, Layout]:
    """With payoffs of true and false as 1 and 0, and with an ad for each of a visitor's rows."""
    twins = {column: column for column in sheet.columns}
    if layout.ad:
        twins[layout.payoffs[0]] = layout.payoffs[0].as_flags()
    if layout.ad and layout.visitor and layout.is_log:
        twins[layout.ad] = ads_by_visitor(layout.ad, layout.visitor, notes)
    return replace(sheet, columns=list(twins.values())), layout.moved(twins)


def _periods(sheet: Sheet, layout: Layout, options: Options, notes: list[str]) -> Periods:
    if layout.is_totals:
        notes.append("There are no dates, so the rows are each ad's totals, as one period.")
    elif layout.date or not (layout.is_log and (layout.visitor or layout.events)):
        return read_periods(sheet, layout.date, options.date_order, notes)
    return Periods(np.zeros(len(sheet), np.int64), dated=False, names=(ALL_TIME,))


def _row_kind(layout: Layout, records: Records) -> str:
    if layout.events:
        return "events"
    if layout.is_totals:
        return "totals"
    return "impressions" if records.is_impression_log else "periods"


def _is_per_visitor(layout: Layout, options: Options) -> bool:
    return layout.visitor is not None and layout.per is None and options.rows != "impressions"


def _wide(
    sheet: Sheet, layout: Layout, periods: Periods, options: Options, notes: list[str]
) -> Records:
    values, units = read_numbers(sheet, layout.payoffs, options.decimal, notes)
    amounts, keys = np.concatenate(values), periods.keys
    if blanks := int(np.isnan(amounts).sum()):
        meaning = (
            "0"
            if options.missing == "zero"
            else "an ad that was not available then; --missing zero reads them as 0"
        )
        notes.append(f"Read {counted(blanks, 'cell')} with no value as {meaning}.")
    names = [column.name for column in layout.payoffs]
    is_rate = any("%" in unit for unit in units) or all(map(vocabulary.is_rate, names))
    logs = is_impression_log(sheet, layout, periods, np.zeros_like(keys), amounts, options, notes)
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
        periods.names,
        has_impressions=logs,
        is_impression_log=logs,
    )


def _long(
    sheet: Sheet, layout: Layout, ad: Column, periods: Periods, options: Options, notes: list[str]
) -> tuple[Records, Layout]:
    """The records, and `layout` without the visitors or the traffic that prove to be none."""
    names, ads = read_ads(sheet, ad, None if options.ad_column else layout.ad_id, notes)
    if options.ad_column and layout.ad_id:
        note_merged_ids(sheet, ad, layout.ad_id, notes)
    if layout.events and not options.per and _outcomes_replace_showings(layout):
        layout = replace(layout, per=None)
    amounts, divisors, is_rate, units = _amounts(sheet, layout, periods.keys, options, notes)
    for column in sheet.columns:
        if vocabulary.is_named("currency", column.name):
            codes = {to_text(cell) for cell in column.cells if not is_blank(cell)}
            units = codes if len(codes) > 1 else units
    refuse_outcomes(sheet, layout, ads, options.decimal)
    records = Records(
        periods.keys,
        periods.dated,
        ads,
        names,
        amounts,
        divisors,
        is_rate,
        frozenset(units - {"%"}),
        periods.names,
        attributes=read_attributes(sheet, layout, options.decimal),
    )
    if is_impression_log(sheet, layout, periods, ads, amounts, options, notes):
        records = replace(records, divisors=np.ones(len(amounts)), is_rate=False)
        records = _of_log(records, layout, options, notes)
    elif layout.is_log and layout.per:
        records = _of_log(records, layout, options, notes)
    else:
        layout = replace(layout, visitor=None)
        records = _of_report(records, sheet, layout, options, notes)
    note_likeness(sheet, layout, ads, notes)
    if records.has_impressions:
        records = replace(records, event_size=event_size(sheet, layout, amounts, options.decimal))
        records = replace(records, labels=find_labels(sheet, layout, records, options.by, notes))
    return records, layout


def _outcomes_replace_showings(layout: Layout) -> bool:
    """Whether a visitor who clicked has a click in place of a view, as some logs have it."""
    if layout.per is None or layout.visitor is None or not holds_flags(layout.payoffs):
        return False
    has_showing = np.bincount(layout.visitor.codes, layout.per.equals("1")) > 0
    return bool(has_showing[layout.visitor.codes[layout.payoffs[0].equals("1")]].mean() < 0.5)


def _of_log(records: Records, layout: Layout, options: Options, notes: list[str]) -> Records:
    records = replace(records, has_impressions=True, is_impression_log=True)
    if records.dated and (layout.visitor or layout.events):
        records = replace(records, periods=start_of_day(records.periods))
    units = number_visitors(layout.visitor, records.ads, notes)
    if _is_per_visitor(layout, options):
        records = per_visitor(records, units, layout.payoffs[0], bool(layout.events), notes)
    # With no ids, nothing says which view an event belongs to.
    return records if layout.events and not layout.visitor else with_variances(records, units)


def _of_report(
    records: Records, sheet: Sheet, layout: Layout, options: Options, notes: list[str]
) -> Records:
    payoff, ads = layout.payoffs[0], records.ads
    if layout.events and records.dated:
        records = replace(records, periods=start_of_day(records.periods))
    elif repeats := find_repeats(sheet, records.periods, ads):
        weights = _weights(sheet, payoff) if records.is_rate else None
        notes.append(repeats.combine(records.is_rate, weights))
        if weights:
            (_, impressions), _ = read_numbers(sheet, [payoff, weights], options.decimal, [])
            divisors = read_impressions(sheet, weights, impressions)
            return replace(
                records, amounts=records.amounts * divisors, divisors=divisors, is_rate=False
            )
    if layout.is_totals and layout.per and _are_samples(sheet, layout, len(records.keys)):
        records = with_variances(records, np.arange(len(ads)))
    if layout.per:
        return with_unused_cost(replace(records, has_impressions=True), sheet, layout, options)
    if records.is_rate:
        return records
    return with_unused_traffic(records, sheet, layout, options.decimal)


def _are_samples(sheet: Sheet, layout: Layout, num_ads: int) -> bool:
    """Whether each ad has many rows of measures alone, as days that have lost their dates are."""
    others = [column for column in sheet.columns if column not in layout.columns]
    return len(sheet) >= MANY_ROWS * num_ads and all(vocabulary.measure(c.name) for c in others)


def _weights(sheet: Sheet, rate: Column) -> Column | None:
    find = find_traffic if vocabulary.is_chance(rate.name) else find_impressions
    return find(sheet.columns, rate.name)


def _amounts(
    sheet: Sheet, layout: Layout, periods: Ints, options: Options, notes: list[str]
) -> tuple[Floats, Floats | None, bool, set[str]]:
    """Each row's payoff less any cost, any impressions, whether it is a rate, and its units."""
    payoff, per, cost = layout.payoffs[0], layout.per, layout.cost
    columns = [column for column in (payoff, per, cost) if column]
    (amounts, *others), (units, *other_units) = read_numbers(sheet, columns, options.decimal, notes)
    is_rate = "%" in units or vocabulary.is_rate(payoff.name)
    is_share = "%" in units or vocabulary.is_chance(payoff.name)
    is_weighted = is_share or (layout.is_totals and _weights(sheet, payoff) is per)
    if is_rate and (cost or (per and not is_weighted)):
        flag = "--cost-column" if cost else "--per"
        raise InputError(
            f"Column {payoff.label} is already a rate. Leave out {flag}, or "
            "name a column of amounts with --payoff-column."
        )
    if is_rate and "%" not in units:
        amounts = as_fractions(sheet, payoff, amounts, options.decimal, notes)
    amounts = with_blanks_read(amounts, layout, periods, is_rate, notes)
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
