"""What each ad would have paid each visitor: from a column for each ad, or from the best ad."""

from collections import Counter

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError, unknown_name
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed, quoted
from corads_gym.reading import limits
from corads_gym.reading.options import Options
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import folded, is_blank, to_text

_FEW_ADS = 30
_NEARLY_ALWAYS, _FAR_LARGER = 0.9, 5


def payoffs_of_columns(
    sheet: Sheet, columns: list[Column], options: Options, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    """The ads, and their payoffs (rows, N) with NaN where an ad cannot be shown."""
    ads = checks.ad_names([column.name or column.label for column in columns], len(columns))
    numbers = [column.as_flags() if column.is_yes_no else column for column in columns]
    values, _ = read_numbers(sheet, numbers, options.decimal, notes)
    payoffs = np.column_stack(values)
    if gaps := int(np.isnan(payoffs).sum()):
        if options.missing == "zero":
            payoffs = np.nan_to_num(payoffs)
        else:
            notes.append(
                Caveat(
                    f"{counted(gaps, 'payoff')} of {payoffs.size:,} is empty, so that ad cannot be "
                    "shown to that visitor, and agents are told so. If they are 0, pass "
                    "--missing zero."
                )
            )
    if options.ads is None:
        _warn_of_outsized(ads, payoffs, notes)
    return ads, payoffs


def payoffs_of_best(
    sheet: Sheet, best: Column, options: Options, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    """The ads in `best`, in order of name, and payoffs of 1 and 0. A blank gives a row of NaN."""
    names = _ad_of_each_cell(best, options.exact_names, notes)
    ads = sorted({name for name in names if name is not None})
    if len(ads) > max(_FEW_ADS, len(sheet) / 2):
        raise InputError(
            f"--best-column {best.label} has {len(ads):,} different values in {len(sheet):,} rows, "
            "so it does not name ads. Name the column that holds each visitor's best ad."
        )
    for name in (*(options.ads or ()), *(options.exclude or ())):
        if name not in ads:
            raise unknown_name("ad", name, ads)
    ads = [ad for ad in dict.fromkeys(options.ads or ads) if ad not in (options.exclude or ())]
    if len(ads) < 2:
        raise InputError(
            f"--best-column {best.label} leaves {counted(len(ads), 'ad')}, so there is nothing to "
            "choose. Name the column that holds each visitor's best ad."
        )
    limits.check_cells(len(sheet) * len(ads))
    by_cell = [[np.nan if name is None else name == ad for ad in ads] for name in names]
    return tuple(ads), np.array(by_cell, np.float64)[best.codes]


def _ad_of_each_cell(best: Column, exact_names: bool, notes: list[str]) -> list[str | None]:
    """Names that differ only in case are one ad, in its most common spelling."""
    names = [None if is_blank(cell) else to_text(cell) for cell in best.cells]
    if exact_names:
        return names
    rows = Counter(best.codes.tolist())
    usual: dict[str, str] = {}
    for code, _ in rows.most_common():
        if (name := names[code]) is not None:
            usual.setdefault(folded(name), name)
    merged = [name and usual[folded(name)] for name in names]
    if others := [name for name, kept in zip(names, merged, strict=True) if name != kept]:
        notes.append(
            f"Read {listed(others)} as the same name in another case; --exact-names keeps it apart."
        )
    return merged


def _warn_of_outsized(ads: tuple[str, ...], payoffs: Floats, notes: list[str]) -> None:
    """A feature that was left out of --context would pass for an ad that always wins."""
    paid = np.nan_to_num(payoffs)
    top = int(paid.mean(axis=0).argmax())
    rivals = np.delete(paid, top, axis=1)
    wins = (paid[:, top] > rivals.max(axis=1)).mean()
    if wins > _NEARLY_ALWAYS and paid[:, top].mean() > _FAR_LARGER * np.abs(rivals).mean():
        notes.append(
            Caveat(
                f"{quoted(ads[top])} pays far more than the other ads, to {wins:.0%} of the "
                "visitors. If it is no ad, add it to --context or --exclude."
            )
        )
