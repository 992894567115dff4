"""One test out of a file of several, and the tests that came before it."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Ints
from corads_gym.errors import InputError, unknown_name
from corads_gym.experiments import Experiments
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed, quoted
from corads_gym.reading.columns.date_column import find_date
from corads_gym.reading.columns.named_columns import named_column
from corads_gym.reading.options import Options
from corads_gym.reading.rows.experiment_rows import (
    as_experiments,
    experiment_layout,
    row_days,
    rows_of_experiments,
)
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import tidy, to_text


class ChosenExperiment(NamedTuple):
    """Its rows, the options that read them as the other tests' are read, and those tests."""

    sheet: Sheet
    options: Options
    earlier: Experiments | None


def choose_experiment(sheet: Sheet, options: Options, notes: list[str]) -> ChosenExperiment:
    """The test that `options` name, or the latest. One that went on after it is not earlier."""
    sheet, test = rows_of_experiments(sheet, str(options.test_column), notes)
    others = [column for column in sheet.columns if column is not test]
    date = named_column(sheet, options.date_column, "--date-column") or find_date(others, [])
    days, _ = row_days(sheet, date, options, [])
    ends, last_rows = np.full((2, len(test.cells)), min(days.min(), 0))
    np.maximum.at(ends, test.codes, days)
    last_rows[test.codes] = np.arange(len(sheet))
    chosen = _chosen(test, options.test, ends, last_rows, notes)
    is_earlier = ends <= ends[chosen] if date else last_rows < last_rows[chosen]
    is_earlier[chosen] = False

    # One test has too few rows to show which column is what, so the whole file decides.
    with suppress(InputError):
        layout = experiment_layout(sheet, test, options, [])
        if options.cost_column is None and options.rows != "impressions" and layout.per:
            options = replace(options, per=layout.per.name, payoff_column=layout.payoffs[0].name)
            options = replace(options, ad_column=layout.ad.name if layout.ad else None)
    earlier = _earlier(
        sheet.take(is_earlier[test.codes]), days[is_earlier[test.codes]], options, notes
    )
    own = replace(sheet, columns=others).take(test.codes == chosen)
    return ChosenExperiment(own, options, earlier)


def _chosen(test: Column, name: str | None, ends: Ints, last_rows: Ints, notes: list[str]) -> int:
    names = [to_text(cell) for cell in test.cells]
    if name is not None:
        if tidy(name) not in names:
            raise unknown_name("--test", name, [names[each] for each in np.argsort(-ends)])
        return names.index(tidy(name))
    latest = np.flatnonzero(ends == ends.max())
    chosen = int(latest[last_rows[latest].argmax()])
    note = f"The advice is on the latest test, {quoted(names[chosen])}."
    if len(latest) > 1:
        rivals = listed([names[each] for each in latest if each != chosen], 3)
        note = Caveat(
            f"The advice is on the test {quoted(names[chosen])}, which stands last. No date sets "
            f"it after {rivals}: --test names the one that you mean."
        )
    notes.append(note)
    return chosen


def _earlier(sheet: Sheet, days: Ints, options: Options, notes: list[str]) -> Experiments | None:
    if not len(sheet):
        return None
    try:
        if options.cost_column or options.rows == "running-totals":
            raise InputError("They teach only through each period's counts, such as clicks.")
        sheet, test = rows_of_experiments(sheet, str(options.test_column), [])
        layout = experiment_layout(sheet, test, options, [])
        # The model is of the events as they were recorded, whether more or fewer are better.
        tests = as_experiments(sheet, test, layout, days, replace(options, minimise=False), [])
    except InputError as error:
        notes.append(Caveat(f"The earlier tests were not used. {error}"))
        return None
    is_sound = ~tests.has_excess_clicks & (tests.sizes > 1) & (tests.smallest > 0)
    tests = tests.take(np.flatnonzero(is_sound))
    hint = "" if options.like else "; --like lets them teach which kinds of ad do well"
    notes.append(f"It starts from {counted(len(tests), 'earlier test')}{hint}.")
    return tests if len(tests) else None
