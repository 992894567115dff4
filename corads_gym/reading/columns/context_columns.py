"""Which columns of a table of visitors are their features, and which are the ads' payoffs."""

from collections.abc import Iterable

import numpy as np

from corads_gym import checks
from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.named_columns import (
    fitting_columns,
    is_pattern,
    named_columns,
)
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import to_text

ONLY_KNOWN_BEFORE = "Give --context only what is known of a visitor before an ad is shown."
NEEDS_EVERY_PAYOFF = (
    "A table of visitors has a column for what each ad would have paid. For a log, add "
    "--propensity-column or --randomised, or use corads evaluate or corads recommend."
)


def context_columns(
    sheet: Sheet,
    context: Iterable[str] | str,
    best: Column | None,
    options: Options,
    notes: list[str],
) -> list[Column]:
    """The columns that `--context` names. A pattern passes over payoffs that a flag names."""
    payoffs = [best] if best else named_columns(sheet, options.ads or (), "--ads")
    chosen: list[Column] = []
    for name in map(str, checks.one_or_many(context)):
        if is_pattern(sheet, name):
            fitting = fitting_columns(sheet, name, "--context")
            if passed := [c.name for c in fitting if c in payoffs or labels_rows(c)]:
                notes.append(f"--context {name!r} also fits {listed(passed)}: not a feature.")
            chosen += [column for column in fitting if column.name not in passed]
            continue
        [column] = named_columns(sheet, [name], "--context")
        if column in payoffs:
            raise InputError(
                f"--context {column.label} is the payoff itself, so it gives the answer away. "
                f"{ONLY_KNOWN_BEFORE}"
            )
        chosen.append(column)
    columns = [column for column in sheet.columns if column in chosen]
    if best and (unused := [c.name for c in sheet.columns if c not in (best, *columns)]):
        notes.append(f"Did not use {listed(unused)}.")
        if _names_shown_ad(best.name) and (outcomes := [*filter(_names_measure, unused)]):
            notes.append(
                Caveat(
                    f"Beside {listed(outcomes)}, {best.label} may be the ad that was shown, and "
                    "not the best one. Agents would then only learn to copy the old choices."
                )
            )
    return columns


def payoff_columns(
    sheet: Sheet, context: list[Column], options: Options, notes: list[str]
) -> list[Column]:
    """Those that `--ads` names, or else all the others that do not just label the rows."""
    if options.ads is not None:
        columns = named_columns(sheet, options.ads, "--ads")
    else:
        columns = [column for column in sheet.columns if column not in context]
        labels = [column for column in columns if _is_no_payoff(column)]
        if labels:
            left_out = ", ".join(column.label for column in labels)
            notes.append(f"Left out {left_out}, as ids, dates, totals and remarks are no payoffs.")
        columns = [column for column in columns if column not in labels]
    excluded = named_columns(sheet, options.exclude or (), "--exclude")
    columns = [column for column in dict.fromkeys(columns) if column not in excluded]
    if options.ads is None:
        _refuse_log(sheet, columns)
    if texts := [c.name for c in columns if c.kind == "text" and not c.is_yes_no]:
        raise InputError(
            f"Every column outside --context is read as an ad's payoffs, but there is text in "
            f"{listed(texts)}. Add it to --context or --exclude. If it names each visitor's best "
            "ad, pass it as --best-column. If it is an ad, write its payoffs as numbers."
        )
    names = [column.name for column in columns]
    if len(columns) < 2:
        raise InputError(
            "A table of visitors needs a column of payoffs for each of two or more ads, or "
            f"--best-column. Outside --context there is {listed(names) or 'none'}."
        )
    if options.ads is None:
        _warn_of_features(names, notes)
    return columns


def labels_rows(column: Column) -> bool:
    """Whether it numbers the rows, or holds an id that few rows share."""
    if column.is_unnamed and column.position == 0:
        return True
    is_id = vocabulary.is_id(column.name) or vocabulary.visitor_level(column.name) is not None
    if is_id and not column.repeats:
        return all("." not in to_text(cell) for cell in column.sample) or column.kind != "number"
    head = [to_text(column[row]) for row in range(min(len(column.codes), 20))]
    counts = any(head == [*map(str, np.arange(20) + first)] for first in (0, 1))
    return counts and len(column.cells) == len(column.codes)


def _is_no_payoff(column: Column) -> bool:
    """Text that repeats is not among these: it may be a feature, or the best ad."""
    name = column.name
    if column.kind == "text" and not column.is_yes_no:
        return not column.repeats or vocabulary.is_named("remark", name)
    is_named = any(vocabulary.is_named(topic, name) for topic in ("date", "year", "summary"))
    is_label = is_named or vocabulary.is_total(name) or vocabulary.visitor_level(name) == 0
    return is_label or column.kind == "date" or labels_rows(column)


def _refuse_log(sheet: Sheet, payoffs: list[Column]) -> None:
    """An ad may be called "signup", but not beside a column of ads, and not all ads so."""
    measures = [column.name for column in payoffs if _names_measure(column.name)]
    shown = [column.label for column in sheet.columns if _names_shown_ad(column.name)]
    if measures and (shown or len(measures) == len(payoffs)):
        place = f", in {shown[0]}" if shown else ""
        raise InputError(
            f"It seems to be a log: {listed(measures)} would be the outcome of the one ad that "
            f"was shown{place}. {NEEDS_EVERY_PAYOFF} If these columns "
            "are ads, name them with --ads."
        )


def _names_measure(name: str) -> bool:
    return any(vocabulary.is_named(topic, name) for topic in ("response", "payoff", "outcome"))


def _names_shown_ad(name: str) -> bool:
    is_named = any(vocabulary.is_named(topic, name) for topic in ("arm", "shown"))
    return is_named or vocabulary.ad_level(name) is not None


def _warn_of_features(names: list[str], notes: list[str]) -> None:
    signs = vocabulary.describes_visitors, vocabulary.is_id, vocabulary.is_earlier
    suspects = [name for name in names if any(sign(name) for sign in signs)]
    if suspects and len(suspects) < len(names):
        notes.append(
            Caveat(
                f"{listed(suspects)} may describe the visitors, but was read as an ad's payoffs. "
                "If so, add it to --context or --exclude."
            )
        )
