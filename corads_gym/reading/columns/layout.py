"""Deciding which columns hold the dates, the ads and the payoffs."""

from dataclasses import dataclass, field, replace
from typing import Any

from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.ad_column import find_ad, find_id
from corads_gym.reading.columns.arm_column import LIKELY, arm_score
from corads_gym.reading.columns.date_column import dates_a_log, find_date
from corads_gym.reading.columns.event_column import find_outcome, find_showing
from corads_gym.reading.columns.figures import holds_measures, looks_like_report
from corads_gym.reading.columns.named_columns import named_attribute, named_column
from corads_gym.reading.columns.payoff_column import (
    find_payoff,
    holds_flags,
    is_binary,
    usual_payoff,
    warn_of_named_payoff,
)
from corads_gym.reading.columns.traffic_column import (
    find_impressions,
    find_traffic,
    find_unnamed_traffic,
    only_traffic_of_rate,
)
from corads_gym.reading.columns.visitor_column import find_unnamed_visitor, find_visitor
from corads_gym.reading.columns.wide_columns import NO_DATES, find_wide_ads
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet

MANY_ROWS = 10
"""An ad with this many rows, for a date or with none, may be one in a log of its visitors."""
_NO_ADS = (
    "It has no column that names the ads, so there is nothing to choose between. {found} Export "
    "the report again with a row for each day and ad (add the dimension 'Ad', 'Ad unit' or "
    "'Campaign'), or name the ads with --ad-column. If each column is an ad, pass --layout wide."
)
_MEASURES = (
    "It is about one campaign or ad, and its columns are measures, not ads. {found} Export the "
    "report again with a row for each day and ad (add the dimension 'Ad', 'Ad unit' or "
    "'Campaign'), or name the ads with --ad-column. If the columns are ads after all, pass "
    "--layout wide, and --exclude for any that is not."
)


@dataclass(frozen=True)
class Layout:
    """The columns in use. With no `ad`, each of `payoffs` is an ad; otherwise there is one.

    Attributes:
        like: By the name that the user gave, the column of each attribute, or its columns.
        is_totals: Whether the rows sum up each ad over all time.
        visitor: The visitors' ids, if the rows should prove to be a log.
        is_log: Whether the columns show that each row is a visitor's, or an impression.
        events: The column that says what happened in each row, in a log of events.
    """

    date: Column | None
    ad: Column | None
    payoffs: list[Column]
    per: Column | None = None
    ad_id: Column | None = None
    cost: Column | None = None
    like: dict[str, list[Column]] = field(default_factory=dict)
    is_totals: bool = False
    visitor: Column | None = None
    is_log: bool = False
    events: Column | None = None

    @property
    def columns(self) -> list[Column]:
        """Those in use, but for the attributes."""
        return [*(c for c in vars(self).values() if isinstance(c, Column)), *self.payoffs]

    def moved(self, twins: dict[Column, Column]) -> "Layout":
        """The same layout, in a sheet that has the `twins` of these columns."""
        singles: dict[str, Any] = {
            name: twins[c] for name, c in vars(self).items() if isinstance(c, Column)
        }
        like = {name: [twins[c] for c in columns] for name, columns in self.like.items()}
        return replace(self, payoffs=[twins[c] for c in self.payoffs], like=like, **singles)


def find_layout(sheet: Sheet, options: Options, notes: list[str]) -> Layout:
    """The columns that `options` name, and for the rest those that the sheet suggests."""
    named = named_layout(sheet, options, notes)
    descriptive = {column for columns in named.like.values() for column in columns}
    taken = {*named.columns, *descriptive}
    by = [named_column(sheet, name, "--by") for name in options.by]
    if used := [column for column in named.columns if column in by]:
        raise InputError(f"--by and another flag both name {used[0].label}. Leave one out.")
    for column in filter(None, by):
        is_ad = (vocabulary.ad_level(column.name) or (1,))[0] == 0 and named.ad is None
        if column.kind == "date" or is_ad or vocabulary.measure(column.name):
            raise InputError(
                f"--by takes a column of segments, such as the device or the campaign, and "
                f"{column.label} is not one. Name another, or leave it out."
            )
    others = [
        c for c in sheet.columns if c not in (*taken, *by) and c.position != sheet.event_position
    ]
    date = named.date or find_date(others, notes)
    free = [column for column in others if column is not date]

    asks_for_long = bool(taken - {named.date}) or options.layout == "long"
    if options.layout == "wide":
        if asks_for_long:
            raise InputError(
                "--ad-column, --payoff-column, --per, --cost-column, --visitor-column and --like "
                "need a row per date and ad. Leave them out, or leave out --layout wide."
            )
        return Layout(date, None, find_wide_ads(sheet, date, free, options, notes))
    is_report = asks_for_long or looks_like_report(free, date)
    has_measures = is_report or holds_measures(free)
    ad = named.ad or find_ad(free, date, has_measures, notes)
    # A headline may both name an ad and describe it.
    ad = ad or find_ad([c for c in sheet.columns if c in descriptive], date, has_measures, notes)
    if has_measures and not is_report and (ad is None or len(ad.cells) == 1):
        raise InputError(_MEASURES.format(found=sheet.found()))
    if ad is None:
        if is_report:
            raise InputError(_NO_ADS.format(found=sheet.found()))
        return Layout(date, None, find_wide_ads(sheet, date, free, options, notes))
    if named.ad is None:
        _warn_of_stand_in(sheet, ad, ad in descriptive, notes)
    free = [column for column in free if column is not ad]
    _warn_of_several_tests(free, ad, notes)
    return _long(sheet, replace(named, date=date, ad=ad), free, options, notes)


def named_layout(sheet: Sheet, options: Options, notes: list[str]) -> Layout:
    """As far as `options` name columns, and a log's events are known."""
    events = next((c for c in sheet.columns if c.position == sheet.event_position), None)
    payoff = named_column(sheet, options.payoff_column, "--payoff-column")
    layout = Layout(
        named_column(sheet, options.date_column, "--date-column"),
        named_column(sheet, options.ad_column, "--ad-column") or sheet.sheet_names,
        [payoff] if payoff and payoff is not events else [],
        named_column(sheet, options.per, "--per"),
        cost=named_column(sheet, options.cost_column, "--cost-column"),
        like=dict(named_attribute(sheet, name) for name in options.like),
        visitor=named_column(sheet, options.visitor_column, "--visitor-column"),
        events=events,
    )
    if len(set(layout.columns)) < len(layout.columns):
        raise InputError("Two flags name the same column. Give each its own column.")
    if layout.payoffs:
        warn_of_named_payoff(layout.payoffs[0], options.minimise, notes)
    elif layout.like:
        usual = usual_payoff([c for c in sheet.columns if c not in layout.columns])
        # If --like names it, it stays the payoff and is refused. No other column takes its place.
        if usual and any(usual in columns for columns in layout.like.values()):
            return replace(layout, payoffs=[usual])
    return layout


def find_impressions_of_log(columns: list[Column]) -> Column | None:
    """A column that is constant, or only 0 and 1, does not count several showings in a row."""
    return find_impressions([c for c in columns if len(c.cells) > 1 and not holds_flags([c])])


def _warn_of_stand_in(sheet: Sheet, ad: Column, is_attribute: bool, notes: list[str]) -> None:
    own_level = vocabulary.ad_level(ad.name) or (2, False)
    levels = ((c, vocabulary.ad_level(c.name)) for c in sheet.columns if c.kind == "empty")
    empty = [column for column, level in levels if level and level[0] < min(own_level[0], 2)]
    if empty:
        cause = f"Column {empty[0].label} is empty"
    elif is_attribute and not vocabulary.mentions("wording", ad.name) and own_level[0] > 2:
        cause = "No column names the ads"
    else:
        return
    notes.append(
        Caveat(
            f"{cause}, so the values of {ad.label} were compared in their place. Export the ads' "
            "names, or confirm it with --ad-column."
        )
    )


def _warn_of_several_tests(columns: list[Column], ad: Column, notes: list[str]) -> None:
    for column in columns:
        is_test = vocabulary.is_named("test", vocabulary.without_id(column.name))
        if is_test and len(set(column.sample)) > 1 and ad.count_pairs(column) > len(column.cells):
            notes.append(
                Caveat(
                    f"Column {column.label} seems to name several tests, and their ads were "
                    "compared as if they were of one. Name it with --test-column, or export one "
                    "test at a time."
                )
            )


def _long(
    sheet: Sheet, layout: Layout, free: list[Column], options: Options, notes: list[str]
) -> Layout:
    """`layout`, which has its ads, with its visitors, payoffs and traffic."""
    ad, date = layout.ad, layout.date
    assert ad is not None
    takes_visitors = options.rows not in ("totals", "running-totals")
    if layout.visitor and not takes_visitors:
        raise InputError(f"--rows {options.rows} has no row for a visitor. Leave out one flag.")
    visitor = layout.visitor or (find_visitor(free, ad, date) if takes_visitors else None)
    is_log = bool(visitor or layout.events)
    if is_log and date and not options.date_column and not dates_a_log(date):
        notes.append(f"Did not date the rows by {date.label}; --date-column does so.")
        date = None
    free = [column for column in free if column is not visitor]
    ad_id = find_id([c for c in free if not is_log or vocabulary.ad_level(c.name)], ad)
    visitor = visitor or find_unnamed_visitor([c for c in free if c is not ad_id], ad)
    layout = replace(layout, date=date, ad_id=ad_id, visitor=visitor, is_log=is_log)
    if layout.events:
        return _of_events(sheet, layout, options, notes)
    if is_log and options.rows is None and layout.per is None:
        counts = find_impressions_of_log(free)
        layout, free = replace(layout, per=counts), [c for c in free if c is not counts]
    if is_log or _is_history(sheet, layout, free, options):
        payoffs = layout.payoffs or [find_payoff(sheet, free, notes, minimise=options.minimise)]
        return replace(layout, payoffs=payoffs)
    return _undated(sheet, replace(layout, date=None), free, options, notes)


def _of_events(sheet: Sheet, layout: Layout, options: Options, notes: list[str]) -> Layout:
    _, *counts = (column for column in sheet.columns if column.position == sheet.event_position)
    others = [column for column in counts if column not in layout.columns]
    per = layout.per or find_showing(others)
    others = [column for column in others if column is not per]
    payoffs = layout.payoffs or [find_outcome(sheet, others, options.minimise, notes)]
    if not (per or layout.visitor or layout.date):
        raise InputError(
            f"Column {layout.events and layout.events.label} lists events, but none is a view or "
            "an impression. Name the event that shows an ad with --per, or the visitors' ids with "
            "--visitor-column."
        )
    return replace(layout, payoffs=payoffs, per=per)


def _undated(
    sheet: Sheet, layout: Layout, free: list[Column], options: Options, notes: list[str]
) -> Layout:
    """The layout of each ad's totals, or of a log of single impressions."""
    assert layout.ad is not None
    if options.rows == "running-totals":
        raise InputError("Running totals need their dates. Name those with --date-column.")
    rows_per_ad = len(sheet) / len(layout.ad.cells)
    named = layout.payoffs[0].name if layout.payoffs else ""
    takes_traffic = layout.per is None and options.rows != "impressions"
    traffic = find_traffic(sheet.columns, named) if takes_traffic else None
    may_be_log = options.rows == "impressions" or rows_per_ad >= MANY_ROWS
    try:
        [payoff] = layout.payoffs or [
            find_payoff(
                sheet,
                [column for column in free if column is not traffic],
                notes,
                minimise=options.minimise,
                skip_zeros=True,
            )
        ]
    except InputError as error:
        is_question = isinstance(error, AmbiguousFileError) and rows_per_ad >= 2
        if layout.per or traffic or options.rows or may_be_log or is_question:
            raise
        raise InputError(NO_DATES.format(found=sheet.found())) from None
    has_flags = is_binary(payoff) and rows_per_ad >= 2
    if takes_traffic:
        # In a log, "sessions" or "page views" are more of what each visitor did.
        others = [column for column in sheet.columns if column is not payoff]
        traffic = find_impressions(others) if has_flags else find_traffic(others, payoff.name)
        traffic = traffic or only_traffic_of_rate(others, payoff, notes)
    per = layout.per or traffic
    if per or options.rows == "totals":
        return replace(layout, payoffs=[payoff], per=per, is_totals=True)
    is_report = vocabulary.is_rate(payoff.name) or any(
        vocabulary.measure(column.name) in ("impressions", "cost") and len(column.cells) > 1
        for column in sheet.columns
    )
    is_test = arm_score(layout.ad) >= LIKELY or layout.visitor is not None
    if has_flags or options.rows or (may_be_log and (is_test or not is_report)):
        return replace(layout, payoffs=[payoff], is_log=True)
    if unnamed := find_unnamed_traffic(free, payoff):
        raise AmbiguousFileError(
            f"It has no dates, so each ad needs its traffic. If {unnamed.label} counts that, name "
            "it with --per.",
            [{"per": unnamed.name}],
        )
    if vocabulary.is_rate(payoff.name) and find_traffic(sheet.columns):
        raise InputError(
            f"It has no dates, and {payoff.label} is a ratio whose counts it lacks, so nothing "
            "shows how sure that is. Export the totals behind it, or a row for each day and ad."
        )
    raise InputError(NO_DATES.format(found=sheet.found()))


def _is_history(sheet: Sheet, layout: Layout, free: list[Column], options: Options) -> bool:
    """Whether the rows follow ads through time, rather than sum each ad up."""
    date, ad = layout.date, layout.ad
    assert ad is not None
    if date is None or (not date.name and date.kind == "number"):
        is_bare_log = sum(bool(column.name) for column in sheet.columns) == 2
        # A bandit's history calls its columns "ad" and "payoff", or "arm" and "reward".
        is_bandit = any(vocabulary.level_named("payoff", c.name) == 0 for c in sheet.columns)
        has_many_rows = len(sheet) >= MANY_ROWS * len(ad.cells)
        is_test = arm_score(ad) >= LIKELY and has_many_rows and not is_bandit
        return is_bare_log and len(ad.cells) < len(sheet) and not is_test
    if options.date_column:
        return True
    if vocabulary.is_named("date", date.name):
        numbers_ads = len(date.cells) == len(ad.cells) == len(sheet) and not dates_a_log(date)
        return not (numbers_ads and date.kind == "number" and find_traffic(free))
    start = vocabulary.level_named("start", date.name)
    if start == 0 or len(date.cells) == 1:
        return len(date.cells) > 1
    if start is None and len(sheet.columns) <= 3:
        return True
    # A date that nearly each ad has only one of says when the ad was made.
    fewest = 1.25 * len(ad.cells) if find_traffic(free) else len(ad.cells)
    return date.count_pairs(ad) > fewest
