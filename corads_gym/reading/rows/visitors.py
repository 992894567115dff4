"""A log's visitors as its units of evidence: the rows of one are not independent."""

from dataclasses import replace

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.notes import Caveat
from corads_gym.phrases import counted
from corads_gym.reading import vocabulary
from corads_gym.reading.rows.records import Records
from corads_gym.reading.sheet import Column

_FEW_SWITCHERS, _FEW_RETURNS = 0.05, 0.1
_NO_ID = r"(?i)^(?:|-+|n/?a|nan|null|none|\(not set\))$"


def number_visitors(visitor: Column | None, ads: Ints, notes: list[str]) -> Ints:
    """For each row, the number of its visitor and ad. A row with no id is a visitor of its own."""
    rows = np.arange(len(ads))
    if visitor is None or len(visitor.cells) == len(ads):
        return rows
    ids = visitor.codes.astype(np.int64)
    if (blank := visitor.matches(_NO_ID, b"-nN(")).any():
        ids = pd.factorize(np.where(blank, -1 - rows, ids))[0]
    people = int(ids.max()) + 1
    an_ad = np.zeros(people, np.int64)
    an_ad[ids] = ads
    switchers = len(pd.unique(ids[an_ad[ids] != ads]))
    notes.append(f"The {len(ads):,} rows are of {counted(people, 'visitor')} in {visitor.label}.")
    if not switchers:
        return ids
    note = f"{switchers:,} of the visitors saw more than one ad, and count for each."
    if switchers > _FEW_SWITCHERS * people:
        note = Caveat(f"{note} What one ad did may be credited to another.")
    notes.append(note)
    return np.asarray(pd.factorize(ids * (ads.max() + 1) + ads)[0])


def per_visitor(
    records: Records, units: Ints, payoff: Column, is_event: bool, notes: list[str]
) -> Records:
    """`records`, with each visitor as one impression, in the period of their first row.

    One of a visitor's records holds all, so that the records still match the rows.
    """
    count = int(units.max()) + 1
    if count == len(units):
        return records
    known = ~np.isnan(records.amounts)
    sums = np.bincount(units, np.where(known, records.amounts, 0.0), count)
    rows = np.bincount(units, known, count)
    are_flags = bool(np.isin(records.amounts[known], (0, 1)).all())
    level = vocabulary.level_mentioned("response", payoff.name)
    is_sale = level is not None and level < vocabulary.FIRST_CLICK_LEVEL
    adds_up = bool(vocabulary.level_mentioned("payoff", payoff.name)) or level is not None
    is_mean = (
        not (is_event or is_sale) if are_flags else vocabulary.is_rate(payoff.name) or not adds_up
    )
    if is_mean:
        values, rule = sums / rows.clip(1), "the mean of their rows"
    elif are_flags:
        values, rule = sums.clip(max=1), "1 if any of their rows has it"
    else:
        values, rule = sums, "the sum of their rows"
    notes.append(f"A visitor's {payoff.label} is {rule}; --rows impressions compares the rows.")

    holders, first = np.empty(count, np.int64), np.full(count, records.periods.max())
    holders[units] = np.arange(len(units))
    np.minimum.at(first, units, records.periods)
    amounts, divisors = np.zeros((2, len(units)))
    amounts[holders], divisors[holders] = values, rows > 0
    merged = replace(records, periods=first[units], amounts=amounts, divisors=divisors)
    returns = np.count_nonzero(np.bincount(units, records.periods != merged.periods))
    if is_mean or returns <= _FEW_RETURNS * count:
        return merged
    notes.append("Early visitors had longer to come back, so the dates are not used.")
    return merged.as_one_period()


def with_variances(records: Records, units: Ints) -> Records:
    """`records`, with the variance of each ad's total, from how its visitors differ.

    This is the jackknife's estimate for clusters, which stays sound where a few visitors have
    most of the rows. Single impressions of 0 and 1 need none.
    """
    assert records.divisors is not None
    known, count = ~np.isnan(records.amounts), int(units.max()) + 1
    paid, shown = np.where(known, records.amounts, 0.0), records.divisors * known
    ads = records.ads
    if count < len(units):
        paid, shown = (np.bincount(units, each, count).astype(float) for each in (paid, shown))
        ads = np.zeros(count, np.int64)
        ads[units] = records.ads
    if shown.max() <= 1 and ((paid == 0) | (paid == shown)).all():
        return records
    traffic = np.bincount(ads, shown, len(records.keys)).clip(1e-300)
    surprises = paid - shown * (np.bincount(ads, paid, len(traffic)) / traffic)[ads]
    others: Floats = 1 - shown / traffic[ads]
    left_out = np.divide(surprises, others, np.zeros(count), where=others > 1e-9)
    squares = np.bincount(ads, left_out**2, len(traffic))
    if not squares.any():
        return records
    by_record = squares / records.sum_by_ad(known.astype(np.float64)).clip(1)
    return replace(records, squares=by_record[records.ads] * known)


def ads_by_visitor(ad: Column, visitor: Column, notes: list[str]) -> Column:
    """A purchase's row often names no ad. It takes that of the visitor, who saw only one."""
    if not (blank := ad.equals("")).any():
        return ad
    least, most = np.full(len(visitor.cells), len(ad.cells)), np.full(len(visitor.cells), -1)
    np.minimum.at(least, visitor.codes[~blank], ad.codes[~blank])
    np.maximum.at(most, visitor.codes[~blank], ad.codes[~blank])
    filled = blank & (least == most)[visitor.codes] & ~visitor.equals("")
    if filled.any():
        notes.append(f"Gave {counted(int(filled.sum()), 'row')} with no ad that of their visitor.")
    codes = np.where(filled, most[visitor.codes], ad.codes).astype(np.int32)
    return replace(ad, codes=codes).pruned()
