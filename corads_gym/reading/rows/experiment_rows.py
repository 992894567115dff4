"""The rows of a file of experiments, which has a row for each ad of each one."""

from itertools import chain

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.experiments import Experiments
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.date_column import find_date
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.columns.named_columns import named_attribute, named_column
from corads_gym.reading.columns.payoff_column import find_payoff, is_count
from corads_gym.reading.columns.traffic_column import find_traffic
from corads_gym.reading.options import Options
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.attributes import attribute_histories, note_varying, read_attributes
from corads_gym.reading.rows.leaks import refuse_outcomes, refuse_own_name
from corads_gym.reading.rows.non_data_rows import without_non_data
from corads_gym.reading.rows.ragged_rows import without_overflow
from corads_gym.reading.rows.row_periods import DAY, NO_PERIOD, read_periods
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank, to_text
from corads_gym.table import checked_attributes


def rows_of_experiments(sheet: Sheet, name: str, notes: list[str]) -> tuple[Sheet, Column]:
    """The rows that name their test in the column `name`, and that column."""
    sheet = without_overflow(without_non_data(sheet, notes), notes)
    test = _experiment_column(sheet, name)
    is_total = test.where(vocabulary.says_total)
    sheet = sheet.without(test.where(is_blank) | is_total, "with no test", notes)
    if not len(sheet):
        raise InputError(f"No row names its test in column {test.label}. Check --test-column.")
    return sheet, _experiment_column(sheet, name)


def _experiment_column(sheet: Sheet, name: str) -> Column:
    column = named_column(sheet, str(name), "--test-column")
    assert column is not None
    return column


def experiment_layout(sheet: Sheet, test: Column, options: Options, notes: list[str]) -> Layout:
    free = [column for column in sheet.columns if column is not test]
    per = named_column(sheet, options.per, "--per") or find_traffic(sheet.columns)
    is_wanted = vocabulary.is_less_better if options.minimise else is_count
    counts = [
        c for c in free if c is not per and is_wanted(c.name) and not vocabulary.is_rate(c.name)
    ]
    clicks = named_column(sheet, options.payoff_column, "--payoff-column")
    if per is None or not (clicks or counts):
        raise InputError(
            f"Replaying tests takes each ad's impressions and clicks. {sheet.found()} Name the "
            "columns with --per and --payoff-column."
        )
    # A coarser column, such as the campaign, would sum different ads.
    finest = (c for c in free if (vocabulary.ad_level(c.name) or (2,))[0] < 2)
    ad = named_column(sheet, options.ad_column, "--ad-column") or max(
        finest, key=test.count_pairs, default=None
    )
    like = dict(named_attribute(sheet, name) for name in options.like)
    for column in chain.from_iterable(like.values()):
        refuse_own_name(column.name, holds_names=ad is not None and _are_equal(column, ad))
    return Layout(
        named_column(sheet, options.date_column, "--date-column") or find_date(free, notes),
        ad,
        [clicks or find_payoff(sheet, counts, [], minimise=options.minimise)],
        per,
        like=like,
    )


def _are_equal(one: Column, other: Column) -> bool:
    return list(one.cells) == list(other.cells) and np.array_equal(one.codes, other.codes)


def row_days(
    sheet: Sheet, date: Column | None, options: Options, notes: list[str]
) -> tuple[Ints, bool]:
    if date is None:
        notes.append("There are no dates, so no test is earlier than another, and none teaches.")
        return np.zeros(len(sheet), np.int64), False
    periods = read_periods(sheet, date, options.date_order, notes)
    if (wrong := periods.keys == NO_PERIOD).any():
        raise sheet.error(date, wrong, "is not a date. Write it like 2024-03-31.")
    return periods.keys // (DAY if periods.dated else 1), periods.dated


def as_experiments(
    sheet: Sheet, test: Column, layout: Layout, days: Ints, options: Options, notes: list[str]
) -> Experiments:
    assert layout.per is not None
    columns = [layout.per, layout.payoffs[0]]
    values = read_numbers(sheet, columns, options.decimal, notes)[0]
    shown, clicked = (_counts(sheet, *each) for each in zip(columns, values, strict=True))
    if options.minimise:
        notes.append(
            f"Less is better, so the clicks are the {layout.per.label} with no "
            f"{layout.payoffs[0].label}."
        )
        clicked = shown - clicked
        if (clicked < 0).any():
            raise sheet.error(
                columns[1], clicked < 0, f"is more than {layout.per.label}. Correct it."
            )
    names, places = np.unique([to_text(cell) for cell in test.cells], return_inverse=True)
    experiment_of = places[test.codes]
    own = np.arange(len(sheet)) if layout.ad is None else layout.ad.codes
    keys, ads = np.unique(experiment_of * len(sheet) + own, return_inverse=True)
    if layout.ad and len(keys) < len(sheet):
        repeats = counted(len(sheet) - len(keys), "row")
        notes.append(f"Summed {repeats} with the test and {layout.ad.label} of an earlier row.")
    first, last = np.full(len(names), days.max()), np.full(len(names), days.min())
    np.minimum.at(first, experiment_of, days)
    np.maximum.at(last, experiment_of, days)
    refuse_outcomes(sheet, layout, ads, options.decimal, experiment_of=keys // len(sheet))
    by_row = read_attributes(sheet, layout, options.decimal)
    histories = attribute_histories([(by_row, days, ads)], len(keys))
    note_varying(histories, "Each takes its first, which was known when it started.", notes)
    attributes = {name: history.first for name, history in histories.items()}
    return Experiments(
        tuple(names.tolist()),
        first,
        last,
        np.bincount(keys // len(sheet)),
        np.bincount(ads, shown).astype(np.int64),
        np.bincount(ads, clicked).astype(np.int64),
        checked_attributes(attributes, len(keys)),
    )


def _counts(sheet: Sheet, column: Column, values: Floats) -> Floats:
    counts = np.nan_to_num(values)
    if (wrong := (counts < 0) | (counts != np.rint(counts))).any():
        raise sheet.error(
            column, wrong, "is no count, which is whole and not negative. Correct it."
        )
    return counts
