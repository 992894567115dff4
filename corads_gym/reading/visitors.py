"""Reading a table with a row for each visitor, to play it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from corads_gym import checks
from corads_gym.errors import InputError
from corads_gym.notes import Caveat, caveats
from corads_gym.phrases import counted, listed, plain
from corads_gym.reading import limits
from corads_gym.reading.columns.context_columns import context_columns, payoff_columns
from corads_gym.reading.columns.named_columns import named_column
from corads_gym.reading.options import Options, check_options, unused_flag
from corads_gym.reading.reader import naming_source, open_source
from corads_gym.reading.rows.feature_leaks import refuse_leaking_names, refuse_leaking_values
from corads_gym.reading.rows.features import encoded_features, read_features
from corads_gym.reading.rows.non_data_rows import without_non_visitors
from corads_gym.reading.rows.ragged_rows import without_overflow
from corads_gym.reading.rows.visitor_payoffs import payoffs_of_best, payoffs_of_columns
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.visitors import Visitors

_USED = (
    *("ads", "exclude", "exact_names", "missing", "minimise"),
    *("decimal", "encoding", "separator", "sheet"),
)


class VisitorsReading(NamedTuple):
    """The visitors, in a few lines how they were read, and the reasons to doubt that."""

    visitors: Visitors
    name: str
    lines: list[str]
    warnings: tuple[str, ...]
    is_negated: bool


def read_visitors(
    source: Any, context: Iterable[str] | str, best_column: str | None = None, **given: Any
) -> VisitorsReading:
    """Read a file or a data frame. Of `ReadOptions`, those of formats and of ads apply."""
    options = check_options(given)
    _refuse_unused(options, best_column)
    notes: list[str] = []
    sheet, found = open_source(source, options, notes)
    with naming_source(found.name):
        sheet = without_non_visitors(without_overflow(sheet, notes), notes)
        visitors, columns = _visitors(sheet, context, best_column, options, notes)
    names = [column.name for column in columns]
    features = counted(len(visitors.feature_names), "feature")
    lines = [
        f"Read {found.name}: {counted(len(visitors), 'visitor')}.",
        f"{counted(len(visitors.ads), 'ad')}: {listed(visitors.ads, 100)}.",
        f"{features} from {listed(names)}." if names else "No features.",
        *(f"Note: {note}" for note in notes if not isinstance(note, Caveat)),
    ]
    return VisitorsReading(
        visitors, found.name, [*map(plain, lines)], caveats(notes), options.minimise
    )


def _refuse_unused(options: Options, best_column: str | None) -> None:
    if flag := unused_flag(options, _USED):
        raise InputError(
            f"{flag} does not apply to a table of visitors, which holds what every ad would have "
            "paid each of them. Leave it out."
        )
    if best_column is not None and options.minimise:
        raise InputError("--minimise does not apply with --best-column. Leave it out.")


def _visitors(
    sheet: Sheet,
    context: Iterable[str] | str,
    best_column: str | None,
    options: Options,
    notes: list[str],
) -> tuple[Visitors, list[Column]]:
    """The table, and the columns that its features come from."""
    best = named_column(sheet, best_column, "--best-column")
    columns = context_columns(sheet, context, best, options, notes)
    targets = [best] if best else payoff_columns(sheet, columns, options, notes)
    sheet.refuse_short_rows([*columns, *targets])
    refuse_leaking_names(columns, targets, best)
    if best is None:
        ads, payoffs = payoffs_of_columns(sheet, targets, options, notes)
    else:
        ads, payoffs = payoffs_of_best(sheet, best, options, notes)
    checks.check_size(len(ads))
    limits.check_cells(payoffs.size)

    unplayable = np.asarray(np.isnan(payoffs).all(axis=1))
    if unplayable.all():
        raise InputError("No row has a payoff. Check which columns hold the payoffs.")
    payoffs = payoffs[~unplayable]
    places = [sheet.columns.index(column) for column in columns]
    sheet = sheet.without(unplayable, "with no payoff", notes)
    features = read_features(sheet, [sheet.columns[place] for place in places], options, notes)
    refuse_leaking_values(features, ads, payoffs, best, notes)
    names, numbers = encoded_features(features, len(sheet), len(ads), notes)
    return Visitors(ads, names, numbers, -payoffs if options.minimise else payoffs), columns
