"""Choosing the ads, and laying their records out as a table."""

import difflib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading import limits
from corads_gym.reading.options import Options
from corads_gym.reading.rows.attributes import AttributeHistory
from corads_gym.reading.rows.breakdowns import Labelled
from corads_gym.reading.rows.frequency import find_frequency, period_labels
from corads_gym.reading.rows.records import Records
from corads_gym.reading.rows.row_periods import number_periods, start_of_day
from corads_gym.reading.rows.traffic import (
    note_thin_traffic,
    warn_of_unequal_cost,
    warn_of_unequal_traffic,
)
from corads_gym.reading.values.cells import tidy
from corads_gym.table import AttributeChanges, PayoffTable, set_attribute_changes, with_context

_MOST_LOG_CELLS, _LOG_RUNS = 4_000_000, 100
_MOST_LOG_PERIODS = 50_000
"""Of a log with one ad in each row. Its periods offer no choice, so nothing needs them all."""


def pivot_records(
    records: Records,
    attributes: dict[str, AttributeHistory],
    labelled: Labelled,
    options: Options,
    notes: list[str],
) -> tuple[PayoffTable, str | None]:
    """The table of the chosen ads, and the frequency of its periods."""
    chosen = _choose(records, options, notes)
    warn_of_unequal_traffic(records, chosen, options.minimise, notes)
    warn_of_unequal_cost(records, chosen, notes)
    changes = {name: _of_chosen(history.changes, chosen) for name, history in attributes.items()}
    if records.is_impression_log and (coarser := _coarser_periods(records, len(chosen), notes)):
        records = replace(records, periods=coarser(records.periods))
        labelled = labelled.with_periods(coarser)
        changes = {name: c._replace(periods=coarser(c.periods)) for name, c in changes.items()}
    rows, keys = number_periods(records.periods)
    if len(keys) * len(chosen) > limits.MAX_CELLS:
        raise InputError(
            f"{len(keys):,} periods × {len(chosen):,} ads are past the limit of "
            f"{limits.MAX_CELLS:,} cells. Keep fewer ads with --top or --ads."
        )
    payoffs, divisors = _payoffs(records, rows, keys, chosen, notes)
    absent = np.isnan(payoffs)
    is_new_test = options.test_column is not None and divisors is not None and absent.all()
    if is_new_test:
        notes.append("This test has had no traffic yet.")
    elif options.missing == "zero":
        payoffs[absent] = 0.0
        if options.minimise and absent.any():
            notes.append(Caveat("With --missing zero, an ad does best in a period that it missed."))
    elif absent.all():
        raise InputError("No ad has a payoff in any period. Check --payoff-column and --per.")
    elif (idle := absent.all(axis=1)).any():
        labels = listed(_labels(records, keys[idle]), 3)
        notes.append(f"Left out {counted(int(idle.sum()), 'period')} with no ad: {labels}.")
        keys, payoffs = keys[~idle], payoffs[~idle]
        divisors = None if divisors is None else divisors[~idle]
    frequency = find_frequency(keys, records.dated, notes)
    if len(records.currencies) > 1:
        notes.append(
            Caveat(
                f"The amounts are in different currencies, {listed(sorted(records.currencies))}, "
                "and were not converted. Convert them before you compare the ads."
            )
        )
    if not payoffs.any(where=~np.isnan(payoffs)) and options.test_column is None:
        notes.append(
            "Every payoff is 0, so there is nothing to compare. Try another --payoff-column."
        )
    elif len(chosen) == 1:
        notes.append(Caveat("There is only one ad, so there is nothing to compare."))
    names = [records.names[ad] for ad in chosen]
    table = PayoffTable(
        payoffs,
        names,
        _labels(records, keys),
        impressions=divisors if records.has_impressions else None,
        attributes={name: [each.latest[ad] for ad in chosen] for name, each in attributes.items()},
        event_size=records.event_size,
        totals=records.sum_by_ad(records.amounts)[chosen] if records.has_impressions else None,
        variances=_variances(records, chosen),
        minimise=options.minimise,
    )
    table = with_context(table, labelled.context(keys, chosen))
    return set_attribute_changes(table, changes, keys), frequency


def _of_chosen(changes: AttributeChanges, chosen: list[int]) -> AttributeChanges:
    """With the ads numbered as the table's columns are."""
    kept, order = changes.take(np.isin(changes.ads, chosen)), np.argsort(chosen)
    return kept._replace(ads=order[np.searchsorted(chosen, kept.ads, sorter=order)])


def _coarser_periods(
    records: Records, num_ads: int, notes: list[str]
) -> Callable[[Ints], Ints] | None:
    """A long log, with a period for each impression, would make a huge and nearly empty table."""
    rows, span = len(records.ads), int(np.ptp(records.periods)) + 1
    if min(rows, span) * num_ads <= _MOST_LOG_CELLS and min(rows, span) <= _MOST_LOG_PERIODS:
        return None
    # `np.unique` hashes, which takes many times as long for a million different times.
    ordered = np.sort(records.periods)
    keys = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
    is_sparse = len(keys) * num_ads > max(_MOST_LOG_CELLS, 10 * rows)
    if not is_sparse and (len(keys) <= _MOST_LOG_PERIODS or rows == len(keys) * len(records.keys)):
        return None
    if records.dated:
        notes.append("The log is long, so its impressions were summed by day.")
        return start_of_day
    if not is_sparse:
        notes.append("The log is long, so its rows were summed as one period.")
        return np.ones_like
    notes.append(f"The log is long, so its rows were summed in {_LOG_RUNS} runs of equal length.")
    return lambda periods: np.searchsorted(keys, periods) * _LOG_RUNS // len(keys) + 1


def _variances(records: Records, chosen: list[int]) -> Floats | None:
    if records.squares is None or records.divisors is None:
        return None
    traffic = records.sum_by_ad(records.divisors * ~np.isnan(records.amounts))
    return np.asarray(records.sum_by_ad(records.squares) / traffic.clip(1e-300))[chosen]


def _labels(records: Records, keys: Ints) -> list[str]:
    if records.period_names:
        return [records.period_names[key] for key in keys]
    return period_labels(keys, records.dated)


def _payoffs(
    records: Records, rows: Ints, keys: Ints, chosen: list[int], notes: list[str]
) -> tuple[Floats, Floats | None]:
    columns = np.full(len(records.names), -1)
    columns[chosen] = np.arange(len(chosen))
    columns = columns[records.ads]
    is_used = (columns >= 0) & ~np.isnan(records.amounts)
    used = slice(None) if is_used.all() else is_used
    cells = (rows * len(chosen) + columns)[used]
    size = len(keys) * len(chosen)
    present = np.zeros(size, np.bool_)
    present[cells] = True
    payoffs = np.bincount(cells, records.amounts[used], size).astype(np.float64, copy=False)
    divisors = None
    if records.divisors is not None:
        divisors = np.bincount(cells, records.divisors[used], size).astype(np.float64, copy=False)
        if unshown := int((present & (divisors == 0)).sum()):
            notes.append(
                f"An ad had no traffic in {counted(unshown, 'case')}, and so has no rate there."
            )
        present &= divisors > 0
        if len(keys) > 1 and not records.is_impression_log:
            note_thin_traffic(divisors[present], notes)
        with np.errstate(over="ignore"):
            np.divide(payoffs, divisors, out=payoffs, where=present)
    payoffs[~present] = np.nan
    shape = len(keys), len(chosen)
    return payoffs.reshape(shape), None if divisors is None else divisors.reshape(shape)


def _choose(records: Records, options: Options, notes: list[str]) -> list[int]:
    names = records.names
    chosen = list(range(len(names)))
    positions = {name: position for position, name in enumerate(names)}
    if options.ads is not None:
        chosen = list(dict.fromkeys(_find("--ads", name, positions) for name in options.ads))
        notes.append(f"Kept the {counted(len(chosen), 'ad')} named by --ads, of {len(names):,}.")
    if options.exclude is not None:
        unwanted = {_find("--exclude", name, positions) for name in options.exclude}
        if not (chosen := [ad for ad in chosen if ad not in unwanted]):
            raise InputError("--exclude leaves no ad. Exclude fewer.")
        notes.append(f"Left out the {counted(len(unwanted), 'ad')} named by --exclude.")
    if options.top is not None and options.top < len(chosen):
        totals = records.sum_by_ad(records.amounts)
        best = set(sorted(chosen, key=lambda ad: -totals[ad])[: options.top])
        notes.append(
            f"Kept the {options.top:,} of {len(chosen):,} ads with the largest totals. That "
            "choice uses hindsight, which flatters a back-test."
        )
        chosen = [ad for ad in chosen if ad in best]
    return chosen


def _find(flag: str, name: str, positions: dict[str, int]) -> int:
    if (name := tidy(name)) in positions:
        return positions[name]
    nearest = difflib.get_close_matches(name, positions, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(
        f"{flag} names {name!r}, which is not among the ads.{hint} "
        f"Choose from: {listed(list(positions), 30)}."
    )
