"""Deciding which columns hold the dates, the ads and the payoffs."""

from dataclasses import dataclass, field, replace
from typing import Any

from corads_gym.errors import InputError
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.ad_column import (
    find_ad,
    find_id,
    holds_amounts,
    holds_measures,
    looks_like_report,
)
from corads_gym.reading.columns.date_column import find_date, is_calendar
from corads_gym.reading.columns.measures import is_measure
from corads_gym.reading.columns.named_columns import named_attribute, named_column
from corads_gym.reading.columns.payoff_column import (
    find_impressions,
    find_payoff,
    holds_flags,
    usual_payoff,
)
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_whole

_NO_DATES = (
    "It has no column of dates, and none of impressions, so nothing shows how sure its payoffs "
    "are. {found} Export the report again with impressions, or with a row for each day and ad "
    "(add the segment or breakdown 'Day'). Or name the columns with --date-column or --per, or "
    "pass --rows impressions if each row is a single impression."
)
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
    """

    date: Column | None
    ad: Column | None
    payoffs: list[Column]
    per: Column | None = None
    ad_id: Column | None = None
    cost: Column | None = None
    like: dict[str, list[Column]] = field(default_factory=dict)
    is_totals: bool = False

    def moved(self, twins: dict[Column, Column]) -> "Layout":
        """The same layout, in a sheet that has the `twins` of these columns."""
        singles: dict[str, Any] = {
            name: twins[c] for name, c in vars(self).items() if isinstance(c, Column)
        }
        like = {name: [twins[c] for c in columns] for name, columns in self.like.items()}
        return replace(self, payoffs=[twins[c] for c in self.payoffs], like=like, **singles)


def find_layout(sheet: Sheet, options: Options, notes: list[str]) -> Layout:
    """The columns that `options` name, and for the rest those that the sheet suggests."""
    date = named_column(sheet, options.date_column, "--date-column")
    ad = named_column(sheet, options.ad_column, "--ad-column")
    payoff = named_column(sheet, options.payoff_column, "--payoff-column")
    per = named_column(sheet, options.per, "--per")
    cost = named_column(sheet, options.cost_column, "--cost-column")
    like = dict(named_attribute(sheet, name) for name in options.like)
    taken = [column for column in (date, ad, payoff, per, cost) if column]
    if len(set(taken)) < len(taken):
        raise InputError("Two flags name the same column. Give each its own column.")
    descriptive = {column for columns in like.values() for column in columns}
    if like and payoff is None:
        usual = usual_payoff([column for column in sheet.columns if column not in taken])
        # If --like names it, it stays the payoff and is refused. No other column takes its place.
        payoff = usual if usual in descriptive else None
    date = date or find_date(
        [c for c in sheet.columns if c not in taken and c not in descriptive], notes
    )
    free = [c for c in sheet.columns if c is not date and c not in taken and c not in descriptive]

    asks_for_long = bool(ad or payoff or per or cost or like or options.layout == "long")
    if options.layout == "wide":
        if asks_for_long:
            raise InputError(
                "--ad-column, --payoff-column, --per, --cost-column and --like need a row per "
                "date and ad. Leave them out, or leave out --layout wide."
            )
        return _wide(sheet, date, free, options, notes)
    is_report = asks_for_long or looks_like_report(free, date)
    has_measures = is_report or holds_measures(free)
    ad = ad or find_ad(free, date, has_measures, notes)
    # A headline may both name an ad and describe it.
    ad = ad or find_ad([c for c in sheet.columns if c in descriptive], date, has_measures, notes)
    if has_measures and not is_report and (ad is None or len(ad.cells) == 1):
        raise InputError(_MEASURES.format(found=sheet.found()))
    if ad is None:
        if is_report:
            raise InputError(_NO_ADS.format(found=sheet.found()))
        return _wide(sheet, date, free, options, notes)

    free = [column for column in free if column is not ad]
    layout = Layout(date, ad, [], per, find_id(free, ad), cost, like)
    if _is_history(sheet, date, ad, options):
        return replace(layout, payoffs=[payoff or find_payoff(sheet, free, notes)])
    return _undated(sheet, replace(layout, date=None), payoff, free, options, notes)


def _undated(
    sheet: Sheet,
    layout: Layout,
    payoff: Column | None,
    free: list[Column],
    options: Options,
    notes: list[str],
) -> Layout:
    """The layout of each ad's totals, or of a log of single impressions."""
    refusal = InputError(_NO_DATES.format(found=sheet.found()))
    per = layout.per or (None if options.rows == "impressions" else find_impressions(sheet))
    try:
        payoff = payoff or find_payoff(
            sheet, [c for c in free if c is not per], notes, skip_zeros=True
        )
    except InputError:
        if per or options.rows:
            raise
        raise refusal from None
    is_totals = per is not None or options.rows == "totals"
    assert layout.ad is not None
    is_impression_log = options.rows or (
        holds_flags([payoff]) and len(sheet) >= 2 * len(layout.ad.cells)
    )
    if not (is_totals or is_impression_log) or per is payoff:
        raise refusal
    return replace(layout, payoffs=[payoff], per=per, is_totals=is_totals)


def _is_history(sheet: Sheet, date: Column | None, ad: Column, options: Options) -> bool:
    """Whether the rows follow ads through time, rather than sum each ad up."""
    if date is None or (not date.name and date.kind == "number"):
        is_bare_log = sum(bool(column.name) for column in sheet.columns) == 2
        return is_bare_log and len(ad.cells) < len(sheet)
    if options.date_column or vocabulary.is_named("date", date.name):
        return True
    start = vocabulary.level_named("start", date.name)
    if start == 0 or len(date.cells) == 1:
        return len(date.cells) > 1
    is_bare_log = start is None and len(sheet.columns) <= 3
    return is_bare_log or date.count_pairs(ad) > len(ad.cells)


def _wide(
    sheet: Sheet, date: Column | None, columns: list[Column], options: Options, notes: list[str]
) -> Layout:
    ads = []
    unused: dict[str, list[str]] = {}
    for column in columns:
        if reason := _why_not_an_ad(column, sheet, options.layout == "wide"):
            unused.setdefault(reason, []).append(column.name or f"column {column.position + 1}")
        elif not column.name:
            raise InputError(
                f"Column {column.position + 1} holds numbers but has no name. Name its ad in the "
                "header, or delete it."
            )
        else:
            ads.append(column)
    if not ads:
        raise InputError(
            f"It has no column of payoffs. {sheet.found()} Export a report with a date, an ad "
            "and a payoff on each row. If the columns are split wrongly, pass --separator."
        )
    texts = [column for column in columns if column.kind == "text" and len(column.cells) > 1]
    is_impression_log = options.rows == "impressions" or (holds_flags(ads) and options.rows is None)
    if date is None and texts and texts[0] is sheet.columns[0] and not is_impression_log:
        raise InputError(_NO_DATES.format(found=sheet.found()))
    names: set[str] = set()
    for column in ads:
        if column.name in names:
            raise InputError(f"Two columns are named {column.label}. Give each ad its own name.")
        names.add(column.name)
    for reason, labels in unused.items():
        notes.append(f"Left out {counted(len(labels), 'column')} {reason}: {listed(labels)}.")
    return Layout(date, None, ads)


def _why_not_an_ad(column: Column, sheet: Sheet, keep_measures: bool) -> str | None:
    if column.kind == "empty":
        return "with no values"
    if not holds_amounts(column):
        return "of text"
    if vocabulary.is_total(column.name) or vocabulary.is_labelled_total(column.name):
        return "of totals"
    is_index = column.is_unnamed and column.position <= sheet.columns[0].position
    is_id = (
        vocabulary.key(column.name).split()[-1:] == ["id"] and len(column.cells) == len(sheet) > 9
    )
    if is_calendar(column) or ((is_index or is_id) and column.mostly(is_whole)):
        return "of counters"
    if is_measure(column.name) and not keep_measures:
        return "of measures, which --layout wide keeps"
    return None
