"""Which columns of a log hold the ad, the payoff, the propensity, the features and the rules."""

from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.ad_column import find_ad
from corads_gym.reading.columns.context_columns import ONLY_KNOWN_BEFORE, labels_rows
from corads_gym.reading.columns.date_column import find_date
from corads_gym.reading.columns.layout import Layout, find_impressions_of_log, named_layout
from corads_gym.reading.columns.named_columns import is_pattern, named_column, named_columns
from corads_gym.reading.columns.payoff_column import (
    find_payoff,
    is_binary,
    usual_payoff,
)
from corads_gym.reading.columns.traffic_column import find_traffic
from corads_gym.reading.columns.visitor_column import find_unnamed_visitor, find_visitor
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import to_text

FEWEST_VISITORS = 10
_MANY_SHOWINGS, _MOST_EVENTS = 10, 50
_SHOWING_TOPICS = ("showing", "impressions")
_OF_SIMULATIONS = ("episode", "step", "best_ad")


class LogFlags(NamedTuple):
    """What a user says of a log, beyond the reader's options."""

    propensity_column: str | None
    randomised: bool
    context: tuple[str, ...]
    policy_columns: tuple[str, ...]


@dataclass(frozen=True)
class LogColumns:
    """The columns in use. A randomised log has no `propensity`."""

    ad: Column
    layout: Layout
    propensity: Column | None
    features: list[Column]
    rules: list[Column]

    @property
    def used(self) -> list[Column]:
        own = [self.propensity, *self.features, *self.rules]
        return [*self.layout.columns, *filter(None, own)]


def find_log_columns(
    sheet: Sheet, flags: LogFlags, options: Options, notes: list[str]
) -> LogColumns:
    propensity = _propensity_column(sheet, flags, notes)
    rules = [*dict.fromkeys(named_columns(sheet, flags.policy_columns, "--policy-column"))]
    layout = named_layout(sheet, options, notes)
    simulated = _simulation_columns(sheet)
    named = [name for name in flags.context if not is_pattern(sheet, name)]
    by_name = named_columns(sheet, named, "--context")
    by_pattern = [c for c in named_columns(sheet, flags.context, "--context") if c not in by_name]

    # A pattern such as "*" also fits the ad and the payoff, which their names tell apart.
    taken = {propensity, *layout.columns, *rules, *by_name, *simulated.values()}
    taken |= {column for column in by_pattern if not _may_have_role(column)}
    free = [column for column in sheet.columns if column not in taken]
    if not layout.payoffs and not usual_payoff(free) and (payoff := usual_payoff(by_name)):
        _refuse_as_feature(payoff, "the payoff")
    layout = _completed(sheet, layout, free, options, notes)
    ad = layout.ad
    assert ad is not None
    if simulated and options.visitor_column is None:
        layout = replace(layout, visitor=_episodes(simulated["episode"], notes))

    roles = {ad: "the ad that was shown", layout.payoffs[0]: "the payoff"}
    roles |= {c: "not known before the ad is drawn" for c in (propensity, layout.cost) if c}
    for column in by_name:
        if column in roles:
            _refuse_as_feature(column, roles[column])
    others = {*layout.columns, propensity, *rules, *simulated.values()}
    if passed := [c for c in by_pattern if c in others or labels_rows(c)]:
        notes.append(f"--context also fits {listed([c.name for c in passed])}: not a feature.")
    features = [c for c in sheet.columns if c in (*by_name, *by_pattern) and c not in passed]
    return LogColumns(ad, layout, propensity, features, rules)


def _propensity_column(sheet: Sheet, flags: LogFlags, notes: list[str]) -> Column | None:
    if flags.propensity_column is not None:
        return named_column(sheet, flags.propensity_column, "--propensity-column")
    likely = [c for c in sheet.columns if vocabulary.is_named("propensity", c.name)]
    if flags.randomised:
        if varying := [column.label for column in likely if len(column.cells) > 1]:
            notes.append(
                Caveat(
                    f"--randomised passes over {varying[0]}. If that is the chance of the ad that "
                    "was shown, name it with --propensity-column instead."
                )
            )
        return None
    if exact := [column for column in likely if column.name == "propensity"]:
        return exact[0]
    raise InputError(
        "Say how the ads were drawn. Name the column of each shown ad's chance with "
        f"--propensity-column{f', such as {likely[0].label}' if likely else ''}. Or pass "
        f"--randomised, if all visitors had the same chances, as in an A/B test. {sheet.found()}"
    )


def _simulation_columns(sheet: Sheet) -> dict[str, Column]:
    """Those that `corads record` adds, if this is such a log."""
    found = {c.name: c for c in sheet.columns if c.name in (*_OF_SIMULATIONS, "agent", "slot")}
    return found if found.keys() >= set(_OF_SIMULATIONS) else {}


def _episodes(episode: Column, notes: list[str]) -> Column | None:
    """An episode's rows share their true means, as a visitor's rows share a visitor."""
    if (count := len(episode.cells)) == 1:
        return None
    finding = f"The log holds {counted(count, 'episode')}, each with true means of its own"
    if count >= FEWEST_VISITORS:
        notes.append(Caveat(f"{finding}. The values are those of one policy for all of them."))
        return episode
    notes.append(Caveat(f"{finding}. The values and their intervals are for these episodes alone."))
    return None


def _may_have_role(column: Column) -> bool:
    name = column.name
    is_outcome = vocabulary.is_outcome(name) and not vocabulary.is_earlier(name)
    return vocabulary.is_known(name) or vocabulary.arm_level(name) is not None or is_outcome


def _refuse_as_feature(column: Column, role: str) -> NoReturn:
    raise InputError(f"--context {column.label} is {role}. {ONLY_KNOWN_BEFORE}")


def _completed(
    sheet: Sheet, named: Layout, free: list[Column], options: Options, notes: list[str]
) -> Layout:
    """`named`, with the columns that no flag names."""
    if not named.payoffs:
        _refuse_events(free)
    date = named.date or find_date(free, [])
    free = [column for column in free if column is not date]
    ad = named.ad or find_ad(free, date, True, notes)
    if ad is None:
        raise InputError(
            f"No column names the ad that was shown. {sheet.found()} Choose one with --ad-column."
        )
    free = [column for column in free if column is not ad]
    visitor = named.visitor or find_visitor(free, ad, date) or find_unnamed_visitor(free, ad)
    free = [column for column in free if column is not visitor]
    payoffs = named.payoffs or [find_payoff(sheet, free, notes, minimise=options.minimise)]
    if options.rows is None:
        _refuse_totals([column for column in free if column not in payoffs], payoffs[0], visitor)
    return replace(named, date=date, ad=ad, payoffs=payoffs, visitor=visitor, is_log=True)


def _refuse_events(columns: list[Column]) -> None:
    for column in columns:
        if not vocabulary.is_named("event", column.name):
            continue
        kinds = [to_text(cell) for cell in column.cells[:_MOST_EVENTS]]
        showings = [k for k in kinds if any(vocabulary.mentions(t, k) for t in _SHOWING_TOPICS)]
        if showings and any(vocabulary.is_outcome(kind) for kind in kinds):
            raise InputError(
                f"Column {column.label} lists events, and a log needs a row for each showing. Keep "
                f"the rows of {listed(showings[:1])}, with a column for what each led to. Or use "
                "corads recommend, which reads events."
            )


def _refuse_totals(columns: list[Column], payoff: Column, visitor: Column | None) -> None:
    """A visitor may have had a few sessions or views, but a report's row has many."""
    counts = find_impressions_of_log(columns)
    if counts is None and visitor is None and not is_binary(payoff):
        counts = find_traffic(columns, payoff.name)
        sample = None if counts is None else counts.plain_numbers
        if sample is not None and np.median(sample) < _MANY_SHOWINGS:
            return
    if counts is not None:
        raise AmbiguousFileError(
            f"{counts.label} seems to count showings, and a log has a row for each. For a report "
            "of totals, use corads recommend. If each row is one showing, pass --rows impressions.",
            [{"rows": "impressions"}],
        )
