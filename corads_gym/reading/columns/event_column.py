"""Logs with a row for each event, such as a view or a click. Each kind becomes a column."""

from dataclasses import replace

import numpy as np

from corads_gym.errors import InputError
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.figures import numeric
from corads_gym.reading.columns.named_columns import named_column
from corads_gym.reading.columns.payoff_column import only_payoff
from corads_gym.reading.columns.visitor_column import names_visitors
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank, to_text

_MOST_KINDS = 60


def with_event_counts(sheet: Sheet, options: Options) -> Sheet:
    """If the rows are events, `sheet` with a column of 0 and 1 for each kind, named after it."""
    if options.rows not in (None, "events") or options.layout == "wide":
        return sheet
    if (events := _find_events(sheet, options)) is None:
        return sheet
    spellings: dict[str, list[int]] = {}
    for code, cell in enumerate(events.cells):
        if not is_blank(cell):
            spellings.setdefault(to_text(cell).casefold().rstrip("."), []).append(code)
    counts = []
    for codes in spellings.values():
        is_kind = np.isin(np.arange(len(events.cells)), codes).astype(np.int32)
        name = to_text(events.cells[codes[0]])
        counts.append(Column(name, events.position, ["0", "1"], is_kind[events.codes]))
    return replace(sheet, columns=[*sheet.columns, *counts], event_position=events.position)


def find_showing(counts: list[Column]) -> Column | None:
    """The kind of event in which an ad is shown."""
    ranks = {c: rank for c in counts if (rank := _showing_rank(c.name)) is not None}
    return min(ranks, key=ranks.__getitem__, default=None)


def find_outcome(sheet: Sheet, counts: list[Column], minimise: bool, notes: list[str]) -> Column:
    """The kind of event that pays: purchases come before sign-ups, and those before clicks."""
    others = [c for c in counts if _showing_rank(c.name) is None] or counts
    ranks = {c: rank for c in others if (rank := _outcome_rank(c.name)) is not None}
    best = [c for c in ranks if ranks[c] == min(ranks.values())]
    unwanted = [c for c in others if minimise and vocabulary.mentions("less", c.name)]
    outcome = only_payoff(sheet, unwanted or best or others, minimise)
    money = [c for c in numeric(sheet.columns) if vocabulary.is_money(c.name) and c not in counts]
    if rivals := [c.name for c in (*others, *money) if c is not outcome]:
        notes.append(f"{listed(rivals)} could also be the payoff; --payoff-column chooses.")
    return outcome


def _find_events(sheet: Sheet, options: Options) -> Column | None:
    ad = named_column(sheet, options.ad_column, "--ad-column")
    texts = [
        column
        for column in sheet.columns
        if column is not ad and column.kind == "text" and 1 < len(column.cells) <= _MOST_KINDS
    ]
    texts.sort(key=lambda c: (not vocabulary.mentions("event", c.name), -_known_share(c)))
    if options.rows is None:
        return next((column for column in texts if _lists_events(sheet, column)), None)
    if texts and (vocabulary.mentions("event", texts[0].name) or _known_share(texts[0])):
        return texts[0]
    raise InputError(
        f"--rows events takes a column that says what happened in each row, such as 'view' or "
        f"'click'. {sheet.found()} Call that column 'event'."
    )


def _lists_events(sheet: Sheet, column: Column) -> bool:
    names = [to_text(cell) for cell in column.cells]
    has_showing = any(_showing_rank(name) is not None for name in names)
    has_outcome = any(_outcome_rank(name) is not None for name in names)
    has_visitors = any(map(names_visitors, sheet.columns))
    figures = [
        c for c in numeric(sheet.columns) if len(c.cells) > 1 and not vocabulary.ad_level(c.name)
    ]
    if vocabulary.is_named("event", column.name):
        # With a count on each row, it is a report that is broken down by event.
        is_report = any(vocabulary.measure(c.name) == "impressions" for c in figures) or (
            not has_visitors and any(vocabulary.is_tally(c.name) for c in figures)
        )
        # A bandit's log calls its ads "action", and has their payoffs beside them.
        has_payoffs = any(vocabulary.mentions("payoff", c.name) for c in figures)
        is_sure = has_showing and has_outcome
        is_likely = not has_payoffs and (has_showing or has_outcome or has_visitors)
        return not is_report and (is_sure or is_likely)
    if vocabulary.ad_level(column.name) or not (has_showing and has_outcome):
        return False
    return _known_share(column) >= 0.5 and (has_visitors or not figures)


def _known_share(column: Column) -> float:
    names = [to_text(cell) for cell in column.cells]
    known = (_showing_rank(name) is not None or _outcome_rank(name) is not None for name in names)
    return sum(known) / len(names)


def _showing_rank(name: str) -> tuple[int, int] | None:
    level = 0 if vocabulary.mentions("impressions", name) else None
    level = vocabulary.level_mentioned("showing", name) if level is None else level
    return None if level is None or _outcome_rank(name) is not None else (level, len(name))


def _outcome_rank(name: str) -> int | None:
    if vocabulary.mentions("less", name) or vocabulary.mentions("negation", name):
        return None
    return vocabulary.level_mentioned("response", name)
