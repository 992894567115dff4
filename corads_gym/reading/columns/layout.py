"""Deciding which columns hold the dates, the ads and the payoffs."""

from dataclasses import dataclass, replace

from corads_gym.errors import InputError, unknown_name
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
from corads_gym.reading.columns.payoff_column import find_payoff
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_whole, tidy

_NO_DATES = (
    "It has no column of dates, so it does not show how payoffs change. {found} Export the "
    "report again with a row for each day and ad (add the segment or breakdown 'Day'), or name "
    "the dates with --date-column."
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
    """The columns in use. With no `ad`, each of `payoffs` is an ad; otherwise there is one."""

    date: Column | None
    ad: Column | None
    payoffs: list[Column]
    per: Column | None = None
    ad_id: Column | None = None

    def moved(self, twins: dict[Column, Column]) -> "Layout":
        """The same layout, in a sheet that has the `twins` of these columns."""
        singles = {name: twins[c] for name, c in vars(self).items() if isinstance(c, Column)}
        return replace(self, payoffs=[twins[column] for column in self.payoffs], **singles)


def find_layout(sheet: Sheet, options: Options, notes: list[str]) -> Layout:
    """The columns that `options` name, and for the rest those that the sheet suggests."""
    date = _named(sheet, options.date_column, "--date-column")
    ad = _named(sheet, options.ad_column, "--ad-column")
    payoff = _named(sheet, options.payoff_column, "--payoff-column")
    per = _named(sheet, options.per, "--per")
    taken = [column for column in (date, ad, payoff, per) if column]
    if len(set(taken)) < len(taken):
        raise InputError("Two flags name the same column. Give each its own column.")
    date = date or find_date([c for c in sheet.columns if c not in taken], notes)
    free = [c for c in sheet.columns if c is not date and c not in taken]

    asks_for_long = bool(ad or payoff or per or options.layout == "long")
    if options.layout == "wide":
        if asks_for_long:
            raise InputError(
                "--ad-column, --payoff-column and --per need a row per date and ad. "
                "Leave them out, or leave out --layout wide."
            )
        return _wide(sheet, date, free, notes, keep_measures=True)
    is_report = asks_for_long or looks_like_report(free, date)
    has_measures = is_report or holds_measures(free)
    ad = ad or find_ad(free, date, has_measures, notes)
    if has_measures and not is_report and (ad is None or len(ad.cells) == 1):
        raise InputError(_MEASURES.format(found=sheet.found()))
    if ad is None:
        if is_report:
            raise InputError((_NO_ADS if date else _NO_DATES).format(found=sheet.found()))
        return _wide(sheet, date, free, notes)

    free = [column for column in free if column is not ad]
    if not _is_history(sheet, date, ad, options):
        raise InputError(_NO_DATES.format(found=sheet.found()))
    return Layout(date, ad, [payoff or find_payoff(sheet, free, notes)], per, find_id(free, ad))


def _named(sheet: Sheet, name: str | None, flag: str) -> Column | None:
    """The column that the user named: exactly, or else but for case, units or abbreviation."""
    if name is None:
        return None
    for spelling in (tidy, lambda text: tidy(text).casefold(), vocabulary.key, _meaning):
        matches = [column for column in sheet.columns if spelling(column.name) == spelling(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{flag} {name!r} fits {listed([column.name for column in matches])}. "
                "Give the full name, or rename one of them."
            )
    raise unknown_name(flag, name, [column.name for column in sheet.columns if column.name])


def _meaning(name: str) -> str:
    return "impressions" if vocabulary.is_named("impressions", name) else vocabulary.key(name)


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
    sheet: Sheet,
    date: Column | None,
    columns: list[Column],
    notes: list[str],
    keep_measures: bool = False,
) -> Layout:
    ads = []
    unused: dict[str, list[str]] = {}
    for column in columns:
        if reason := _why_not_an_ad(column, sheet, keep_measures):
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
    if date is None and texts and texts[0] is sheet.columns[0]:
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
    if is_calendar(column) or (is_index and column.mostly(is_whole)):
        return "of counters"
    if is_measure(column.name) and not keep_measures:
        return "of measures, which --layout wide keeps"
    return None
