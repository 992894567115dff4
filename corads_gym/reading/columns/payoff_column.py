"""Finding the column of payoffs."""

import re

from corads_gym.errors import AmbiguousFileError, InputError
from corads_gym.notes import IF_LESS_IS_BETTER, Caveat
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.figures import numeric
from corads_gym.reading.columns.identifiers import as_identifier
from corads_gym.reading.columns.visitor_column import names_visitors
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import has_digit, is_blank, to_text


def find_payoff(
    sheet: Sheet,
    columns: list[Column],
    notes: list[str],
    *,
    minimise: bool = False,
    skip_zeros: bool = False,
) -> Column:
    """The column of money earned; failing that of conversions, of clicks, or the only measure.

    Counts that are all 0 are passed over, and with `skip_zeros` so is money.
    """
    if minimise and (unwanted := _unwanted(columns)):
        return only_payoff(sheet, unwanted, minimise)
    ranks, passed = _filled_ranks(columns, skip_zeros, notes)
    if not ranks:
        measures = [column for column in _measures(columns) if column not in passed]
        best = only_payoff(sheet, _rate_before_unknowns(measures, notes), minimise)
        _warn_of_guess(sheet, best, minimise, notes)
        return best
    best = only_payoff(sheet, [c for c in ranks if ranks[c] == min(ranks.values())], minimise)
    level = max(ranks[best][0], vocabulary.LAST_MONEY_LEVEL)
    if rivals := [c.name for c in ranks if c is not best and ranks[c][0] <= level]:
        notes.append(f"{listed(rivals)} could also be the payoff; --payoff-column chooses.")
    if ranks[best][0] > vocabulary.LAST_MONEY_LEVEL:
        notes.append(
            f"Found no revenue, so the ads are compared by {best.label}; --payoff-column chooses "
            "another."
        )
        takings = (c for c in numeric(columns) if vocabulary.is_named("takings", c.name))
        if names := [column.name for column in takings]:
            notes.append(f"{listed(names)} may matter more than {best.label}.")
    if minimise and ranks[best][0]:
        notes.append(
            Caveat(
                f"With --minimise, the ad with the least {best.label} wins. If another column is "
                "meant, name it with --payoff-column."
            )
        )
    return best


def only_payoff(sheet: Sheet, candidates: list[Column], minimise: bool) -> Column:
    """The one candidate, unless there are more, or it is unclear whether more of it is better."""
    if not candidates:
        found = ((column, as_identifier(column)) for column in sheet.columns)
        ids = "".join(f" {c.label} seems to hold {each.holds}." for c, each in found if each)
        raise InputError(
            f"No column holds payoffs.{ids} {sheet.found()} Choose one with --payoff-column."
        )
    unwanted = [c for c in candidates if not minimise and vocabulary.is_less_better(c.name)]
    readings: list[dict[str, str | bool]] = [
        {"payoff_column": column.name} | ({"minimise": True} if column in unwanted else {})
        for column in candidates
    ]
    if len(candidates) > 1:
        raise AmbiguousFileError(
            f"{listed([column.name for column in candidates], 30)} could each be the payoff. "
            f"{sheet.found()} Choose one with --payoff-column.",
            readings,
        )
    if unwanted:
        raise AmbiguousFileError(
            f"The only measure is {unwanted[0].label}, of which less is usually better. If so, "
            "pass --minimise. If more is better, name it with --payoff-column.",
            [{"minimise": True}, {"payoff_column": unwanted[0].name}],
        )
    return candidates[0]


def warn_of_named_payoff(payoff: Column, minimise: bool, notes: list[str]) -> None:
    """A column that the user names is used, whatever it seems to hold."""
    if (found := as_identifier(payoff)) is not None:
        notes.append(Caveat(f"{payoff.label} seems to hold {found.holds}, and no payoffs."))
    elif not minimise and vocabulary.is_less_better(payoff.name):
        notes.append(Caveat(f"More {payoff.label} counts as better. {IF_LESS_IS_BETTER}"))


def _filled_ranks(
    columns: list[Column], skip_zeros: bool, notes: list[str]
) -> tuple[dict[Column, tuple[int, ...]], list[Column]]:
    """Of the columns that are named as payoffs, those that hold some; and those passed over."""
    ranks = {c: rank for c in columns if (rank := _payoff_rank(c)) is not None}
    filled = {
        column: rank
        for column, rank in ranks.items()
        if column.kind != "empty"
        and not ((skip_zeros or rank[0] > vocabulary.LAST_MONEY_LEVEL) and _is_all_zero(column))
    }
    passed = [c for c in ranks if not filled or ranks[c] < min(filled.values())]
    if (
        passed
        and not filled
        and not any(vocabulary.is_outcome(c.name) for c in _measures(columns) if c not in ranks)
    ):
        return ranks, []
    if empty := [column.name for column in passed if column.kind == "empty"]:
        notes.append(f"Passed over {listed(empty)}, with no values.")
    if zeros := [column.name for column in passed if column.kind != "empty"]:
        notes.append(
            Caveat(
                f"Passed over {listed(zeros)}, with no values but 0. The ad that leads by another "
                "measure may not earn most."
            )
        )
    return filled, passed


def _measures(columns: list[Column]) -> list[Column]:
    """The columns that could be payoffs, though none is named as one. Traffic is a last resort."""
    figures = set(numeric(columns))
    candidates = [
        column
        for column in columns
        if (column in figures or column.is_yes_no)
        and not (vocabulary.ad_level(column.name) or vocabulary.describes_visitors(column.name))
        and not (names_visitors(column) or vocabulary.arm_level(column.name) == 0)
    ]
    candidates = [c for c in candidates if not vocabulary.is_earlier(c.name)] or candidates
    for kinds in (("impressions", "traffic"), ("impressions",)):
        others = [
            column
            for column in candidates
            if vocabulary.measure(column.name) not in kinds or vocabulary.is_outcome(column.name)
        ]
        if others:
            return [column for column in others if len(column.cells) > 1] or others
    return candidates


def _rate_before_unknowns(measures: list[Column], notes: list[str]) -> list[Column]:
    """A rate of clicks or conversions is far likelier than columns whose names say nothing."""
    unknown = [
        column
        for column in measures
        if not (vocabulary.measure(column.name) or vocabulary.is_outcome(column.name))
        and not is_binary(column)
    ]
    known = [column for column in measures if column not in unknown]
    if not unknown or len(known) != 1 or not vocabulary.is_chance(known[0].name):
        return measures
    names = listed([column.name for column in unknown])
    notes.append(Caveat(f"{names} could also be the payoff. --payoff-column settles it."))
    return known


def _unwanted(columns: list[Column]) -> list[Column]:
    """The measures of which less is better; failing those, the costs."""
    measures = _measures(columns)
    return [column for column in measures if vocabulary.is_less_better(column.name)] or [
        column for column in measures if vocabulary.measure(column.name) == "cost"
    ]


def _warn_of_guess(sheet: Sheet, payoff: Column, minimise: bool, notes: list[str]) -> None:
    kind, name = vocabulary.measure(payoff.name), payoff.name
    is_plausible = kind or vocabulary.is_outcome(name) or vocabulary.beside_measure(name) == ""
    if vocabulary.key(name) == "returned":
        # A visitor who returns is good news, and an order is not.
        is_plausible = not any(vocabulary.mentions("sale", c.name) for c in sheet.columns)
    if kind in ("cost", "impressions") or vocabulary.is_earlier(name) or not is_plausible:
        other_way = "" if minimise else ", and --minimise says that less is better"
        notes.append(
            Caveat(
                f"No column is named as a result, so {payoff.label} was taken as the only measure "
                f"left. Naming it with --payoff-column confirms that{other_way}."
            )
        )


def usual_payoff(columns: list[Column]) -> Column | None:
    """The column whose header ranks first as a payoff, if it ends in a word such as "sales"."""
    ranks = {c: rank for c in columns if c.kind == "number" and (rank := _payoff_rank(c))}
    best = min(ranks, key=ranks.__getitem__, default=None)
    return best if best and vocabulary.ends_in_measure(best.name) else None


def holds_flags(columns: list[Column]) -> bool:
    """Whether the payoffs in `columns` are 0s and 1s, and some of each."""
    cells = (cell for column in columns for cell in column.cells if not is_blank(cell))
    found = set()
    for cell in cells:
        if not (flag := re.fullmatch(r"([01])(?:[.,]00?)?", to_text(cell))):
            return False
        found.add(flag[1])
    return len(found) == 2


def is_binary(column: Column) -> bool:
    """Whether `column` holds 0 and 1, or words such as "true" and "false"."""
    return column.is_yes_no or holds_flags([column])


def is_count(name: str) -> bool:
    """Whether a payoff of this name counts events, such as clicks, or is their rate."""
    level = vocabulary.level_mentioned("payoff", name)
    if vocabulary.mentions("cost", name):
        return False
    return vocabulary.is_chance(name) or (level or 0) > vocabulary.LAST_MONEY_LEVEL


def find_conversions(sheet: Sheet) -> Column | None:
    """The column that counts the sales behind a revenue."""
    level = vocabulary.LAST_MONEY_LEVEL + 1
    named = (c for c in sheet.columns if vocabulary.level_named("payoff", c.name) == level)
    return next((c for c in named if c.kind == "number" and not vocabulary.is_rate(c.name)), None)


def _is_all_zero(column: Column) -> bool:
    return not column.is_yes_no and not any(re.search("[1-9]", to_text(c)) for c in column.cells)


def _payoff_rank(column: Column) -> tuple[int, ...] | None:
    name = column.name
    level = vocabulary.level_mentioned("payoff", name)
    if level is None or vocabulary.is_rate(name) or vocabulary.mentions("comparison", name):
        return None
    if vocabulary.is_less_better(name) or vocabulary.is_earlier(name):
        return None
    if vocabulary.is_id(name) or as_identifier(column):
        return None
    is_exact = vocabulary.level_named("payoff", name) == level
    holds_values = column.is_yes_no or (
        is_exact and column.kind == "text" and column.mostly(has_digit)
    )
    if column.kind in ("text", "date") and not holds_values:
        return None
    is_total = "total" in vocabulary.key(name).split()
    return level, not is_exact, not is_total, "(" in name
