"""Reading a file of experiments, to replay them."""

from typing import Any, NamedTuple

from corads_gym.errors import InputError
from corads_gym.experiments import Experiments
from corads_gym.phrases import counted, plain
from corads_gym.reading.options import check_options, unused_flag
from corads_gym.reading.reader import naming_source, open_source
from corads_gym.reading.rows.experiment_rows import (
    as_experiments,
    experiment_layout,
    row_days,
    rows_of_experiments,
)
from corads_gym.reading.rows.ragged_rows import check_length

_USED = (
    *("date_column", "ad_column", "payoff_column", "per", "like", "test_column"),
    *("minimise", "missing", "exact_names"),
    *("date_order", "decimal", "encoding", "separator", "sheet"),
)


class ExperimentsReading(NamedTuple):
    """The tests, whether their days are dates, and in a few lines how they were read."""

    tests: Experiments
    dated: bool
    lines: list[str]


def read_experiments(source: Any, test_column: str, **given: Any) -> ExperimentsReading:
    """Read a file or a data frame. Of `ReadOptions`, those that name columns and formats apply."""
    options, notes = check_options(given), list[str]()
    if flag := unused_flag(options, _USED):
        raise InputError(f"{flag} does not apply to tests. Leave it out.")
    sheet, found = open_source(source, options, notes)
    with naming_source(found.name):
        sheet, test = rows_of_experiments(sheet, test_column, notes)
        layout = experiment_layout(sheet, test, options, notes)
        check_length(sheet, layout)
        days, dated = row_days(sheet, layout.date, options, notes)
        tests = as_experiments(sheet, test, layout, days, options, notes)
    assert layout.per is not None
    dates = f"column {layout.date.label}" if layout.date else "none"
    lines = [
        f"Read {found.name}: {counted(len(tests), 'test')} of {counted(len(tests.clicks), 'ad')}.",
        f"Dates: {dates}. Clicks: column {layout.payoffs[0].label} per {layout.per.label}.",
        *(f"Note: {note}" for note in notes),
    ]
    return ExperimentsReading(tests, dated, [*map(plain, lines)])
