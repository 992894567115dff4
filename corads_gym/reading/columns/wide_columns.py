"""Which columns of a wide table are ads."""

from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.ad_column import groupings
from corads_gym.reading.columns.date_column import is_calendar
from corads_gym.reading.columns.figures import are_one_family, holds_amounts
from corads_gym.reading.columns.identifiers import identifiers_among_ads
from corads_gym.reading.columns.measures import is_measure
from corads_gym.reading.columns.payoff_column import holds_flags
from corads_gym.reading.columns.visitor_column import names_visitors
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_whole

NO_DATES = (
    "It has no column of dates, and none of impressions, so nothing shows how sure its payoffs "
    "are. {found} Export the report again with impressions, or with a row for each day and ad "
    "(add the segment or breakdown 'Day'). Or name the columns with --date-column or --per, or "
    "pass --rows impressions if each row is a single impression."
)


def find_wide_ads(
    sheet: Sheet, date: Column | None, columns: list[Column], options: Options, notes: list[str]
) -> list[Column]:
    """Those of `columns` that hold an ad's payoffs. A note names the others."""
    is_asked_for = options.layout == "wide"
    unused: dict[str, list[Column]] = {}
    for column in columns:
        unused.setdefault(_why_not_an_ad(column, sheet, is_asked_for), []).append(column)
    ads = unused.pop("", [])
    for column, found in identifiers_among_ads(ads).items():
        if is_asked_for and (
            found.evidence == "spread" or (found.evidence == "name" and column.repeats)
        ):
            continue
        ads.remove(column)
        if found.evidence == "spread":
            notes.append(
                Caveat(
                    f"Left out column {column.label}, which seems to hold {found.holds}. If it is "
                    "an ad, pass --layout wide."
                )
            )
        else:
            unused.setdefault(f"of {found.holds}", []).append(column)
    _check_names(sheet, ads)
    if date is None and not is_asked_for:
        _check_undated(sheet, columns, ads, options, notes)
    for reason, left_out in unused.items():
        labels = [column.name or f"column {column.position + 1}" for column in left_out]
        notes.append(f"Left out {counted(len(labels), 'column')} {reason}: {listed(labels)}.")
    return ads


def _why_not_an_ad(column: Column, sheet: Sheet, keep_measures: bool) -> str:
    if column.kind == "empty":
        return "with no values"
    if not holds_amounts(column) or (column.kind == "text" and names_visitors(column)):
        return "of text"
    if vocabulary.says_total(column.name):
        return "of totals"
    is_index = column.is_unnamed and column.position <= sheet.columns[0].position
    is_visitor = names_visitors(column) and vocabulary.visitor_level(column.name) == 0
    if is_calendar(column) or (is_index and column.mostly(is_whole)):
        return "of counters"
    if is_visitor and column.mostly(is_whole) and not keep_measures:
        return "of ids"
    if is_measure(column.name) and not keep_measures:
        return "of measures, which --layout wide keeps"
    return ""


def _check_names(sheet: Sheet, ads: list[Column]) -> None:
    if not ads:
        raise InputError(
            f"It has no column of payoffs. {sheet.found()} Export a report with a date, an ad "
            "and a payoff on each row. If the columns are split wrongly, pass --separator."
        )
    names: set[str] = set()
    for column in ads:
        if not column.name:
            raise InputError(
                f"Column {column.position + 1} holds numbers but has no name. Name its ad in the "
                "header, or delete it."
            )
        if column.name in names:
            raise InputError(f"Two columns are named {column.label}. Give each ad its own name.")
        names.add(column.name)


def _check_undated(
    sheet: Sheet, columns: list[Column], ads: list[Column], options: Options, notes: list[str]
) -> None:
    """With no dates, the columns may well be several measures of each row's ad or visitor."""
    is_log = options.rows == "impressions" or (holds_flags(ads) and options.rows is None)
    are_alike = are_one_family(ads)
    if not are_alike and (groups := [c.name for c in groupings(columns) if c.name]):
        raise AmbiguousFileError(
            f"Each column of numbers could be an ad, or {listed(groups)} could name the ads. "
            "Choose with --layout wide or --ad-column.",
            [*({"ad_column": name} for name in groups), {"layout": "wide"}],
        )
    texts = [column for column in columns if column.kind == "text" and len(column.cells) > 1]
    if texts and texts[0] is sheet.columns[0] and not is_log:
        raise InputError(NO_DATES.format(found=sheet.found()))
    if not (are_alike or is_log) and any(map(names_visitors, columns)):
        notes.append(
            Caveat(
                "No column says which ad each visitor saw, so each column of numbers was taken "
                "for an ad. --layout wide confirms that, and --ad-column names the right column."
            )
        )
