"""The impressions behind the payoffs: where they come from, and what is odd about them."""

import shlex
from dataclasses import replace

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, quoted
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.arm_column import LIKELY, arm_score
from corads_gym.reading.columns.layout import Layout
from corads_gym.reading.columns.payoff_column import find_conversions, holds_flags, is_count
from corads_gym.reading.columns.traffic_column import find_traffic, find_unnamed_traffic
from corads_gym.reading.options import Options
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.records import Records
from corads_gym.reading.sheet import Column, Sheet

_UNEQUAL, _NEARLY_EQUAL = 2, 1.05
_THIN = 0.01
_PRIOR_SHARE, _CLEARLY_CHEAPER = 0.05, 1.15


def read_impressions(sheet: Sheet, column: Column, values: Floats) -> Floats:
    if (values < 0).any():
        raise sheet.error(column, values < 0, "is negative, so it cannot be a count. Correct it.")
    return np.nan_to_num(values)


def event_size(sheet: Sheet, layout: Layout, amounts: Floats, decimal: str | None) -> float | None:
    """`PayoffTable.event_size`, as far as the columns' names tell it."""
    name = layout.payoffs[0].name
    if layout.cost:
        return 0.0
    is_of_log = layout.is_log and holds_flags(layout.payoffs)
    if is_count(name) or is_of_log:
        return 1.0
    if not vocabulary.level_mentioned("payoff", name):
        return None
    sales = _unused_numbers(sheet, find_conversions(sheet) if layout.is_totals else None, decimal)
    if sales is None or min(sales.sum(), amounts.sum()) <= 0:
        return 0.0
    return float(amounts.sum() / sales.sum())


def note_odd_rows(
    sheet: Sheet, layout: Layout, amounts: Floats, impressions: Floats, notes: list[str]
) -> None:
    """Late clicks and sales are reported on days that had few impressions, or none."""
    payoff, per = layout.payoffs[0], layout.per
    if per is None or layout.events:
        return
    odd = {
        f"with {payoff.label} and no {per.label}": (impressions == 0)
        & (np.nan_to_num(amounts) != 0)
    }
    if is_count(payoff.name) and not layout.cost and vocabulary.measure(per.name) != "cost":
        odd[f"with more {payoff.label} than {per.label}"] = (amounts > impressions) & (
            impressions > 0
        )
    notes += [
        f"Found {counted(int(rows.sum()), 'row')} {what}, from row {sheet.rows[rows][0]}. Such a "
        "figure counts in its ad's total, and says little of its rate."
        for what, rows in odd.items()
        if rows.any()
    ]


def with_unused_traffic(
    records: Records, sheet: Sheet, layout: Layout, decimal: str | None
) -> Records:
    """`records` of totals, with the traffic that the report shows beside them."""
    payoff = layout.payoffs[0]
    column = find_traffic(sheet.columns, payoff.name)
    if column is None and layout.ad and arm_score(layout.ad) >= LIKELY:
        column = find_unnamed_traffic([c for c in sheet.columns if c not in layout.columns], payoff)
    traffic = _unused_numbers(sheet, column, decimal)
    if column is None or traffic is None:
        return records
    return replace(records, traffic=traffic, traffic_name=column.name)


def with_unused_cost(records: Records, sheet: Sheet, layout: Layout, options: Options) -> Records:
    """`records` of rates, with the cost that the report shows beside them."""
    columns = [column for column in sheet.columns if vocabulary.measure(column.name) == "cost"]
    if options.minimise or any(column in layout.columns for column in columns):
        return records
    column = next(
        (
            c
            for c in columns
            if not vocabulary.beside_measure(c.name) and not vocabulary.mentions("budget", c.name)
        ),
        None,
    )
    costs = _unused_numbers(sheet, column, options.decimal)
    if column is None or costs is None:
        return records
    return replace(records, traffic=costs, traffic_name=column.name)


def warn_of_unequal_cost(records: Records, chosen: list[int], notes: list[str]) -> None:
    """Suggest `--per` where the ad with the best rate does not give most for the money."""
    if records.traffic is None or records.divisors is None or not records.has_impressions:
        return
    paid, shown, spent = (
        records.sum_by_ad(each)[chosen]
        for each in (records.amounts, records.divisors, records.traffic)
    )
    if (
        not (has_cost := (spent > 0) & (shown > 0)).any()
        or paid.min() < 0
        or not paid[has_cost].any()
    ):
        return
    # Each ad starts with a little of the average, so that a thin one's luck does not lead.
    by_rate, by_money = (
        has_cost * (paid + _PRIOR_SHARE * paid.mean()) / (each + _PRIOR_SHARE * each.mean())
        for each in (shown, spent.clip(0))
    )
    leader, cheapest = by_rate.argmax(), by_money.argmax()
    if by_money[cheapest] > _CLEARLY_CHEAPER * by_money[leader] and paid[leader]:
        ratio = paid[cheapest] / spent[cheapest] * spent[leader] / paid[leader]
        winner, loser = (quoted(records.names[chosen[ad]]) for ad in (cheapest, leader))
        notes.append(
            Caveat(
                f"{winner} wins for the money: it gave {ratio:,.1f} times as much for the same "
                f"{records.traffic_name!r} as {loser}, which has the best rate. If you have a "
                f"budget to split, pass --per {_typed(records.traffic_name)}."
            )
        )


def warn_of_unequal_traffic(
    records: Records, chosen: list[int], minimise: bool, notes: list[str]
) -> None:
    """Suggest `--per` where some ads had far more traffic, or enough to change the leader."""
    if records.traffic is None or records.has_impressions:
        return
    rows = np.bincount(records.ads, minlength=len(records.keys)).clip(1)[chosen]
    shown, paid = (records.sum_by_ad(each)[chosen] for each in (records.traffic, records.amounts))
    ran = shown > 0
    if not ran.any():
        return
    gains = (-paid if minimise else paid)[ran]
    means = (shown / rows)[ran]
    ratio = means.max() / means.min()
    changes_leader = (gains / rows[ran]).argmax() != (gains / shown[ran]).argmax()
    if ratio > _UNEQUAL or (ratio > _NEARLY_EQUAL and changes_leader and paid.any()):
        name = records.traffic_name
        noun = "impressions" if vocabulary.measure(name) == "impressions" else repr(name)
        notes.append(
            Caveat(
                f"One ad had {ratio:,.{1 if ratio > 1.5 else 2}f} times the {noun} of another, and "
                f"totals {'count against' if minimise else 'favour'} it. To compare the ads on "
                f"equal traffic, pass --per {_typed(name)}."
            )
        )


def _typed(name: str) -> str:
    return shlex.quote(name) if "'" in name else f"'{name}'"


def note_thin_traffic(divisors: Floats, notes: list[str]) -> None:
    """Point out rates from so few impressions that one click decides them."""
    if len(divisors) and (thin := int((divisors < _THIN * np.median(divisors)).sum())):
        notes.append(
            f"An ad had under {_THIN:.0%} of the usual traffic in {counted(thin, 'case')}. Such a "
            "rate is mostly chance: advice allows for that, but a back-test scores it like any "
            "other."
        )


def _unused_numbers(sheet: Sheet, column: Column | None, decimal: str | None) -> Floats | None:
    """A column that is not in use must not stop the reading."""
    try:
        return np.nan_to_num(read_numbers(sheet, [column], decimal, [])[0][0]) if column else None
    except InputError:
        return None
