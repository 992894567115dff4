"""What each ad would have paid each visitor: from a column for each ad, or from the best ad."""

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, quoted
from corads_gym.reading import limits
from corads_gym.reading.columns.context_columns import NEEDS_EVERY_PAYOFF
from corads_gym.reading.options import Options
from corads_gym.reading.rows.ad_names import chosen_ads
from corads_gym.reading.rows.amounts import read_numbers
from corads_gym.reading.rows.spellings import with_one_spelling
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import is_blank, is_whole, to_text

_FEW_ADS = 30
_FEWEST_SUMMED = 10
_NEARLY_ALWAYS, _FAR_LARGER = 0.9, 5


def payoffs_of_columns(
    sheet: Sheet, columns: list[Column], options: Options, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    """The ads, and their payoffs (rows, N) with NaN where an ad cannot be shown."""
    ads = checks.ad_names([column.name or column.label for column in columns], len(columns))
    numbers = [column.as_flags() for column in columns]
    values, _ = read_numbers(sheet, numbers, options.decimal, notes)
    payoffs = np.column_stack(values)
    if options.missing == "zero":
        payoffs = np.nan_to_num(payoffs)
    if _ends_in_sums(payoffs):
        notes.append(f"Row {sheet.rows[-1]} holds the sums of those above, so it is no visitor.")
        payoffs[-1] = np.nan
    _check_gaps(payoffs, notes)
    if options.ads is None:
        _warn_of_outsized(ads, payoffs, notes)
    return ads, payoffs


def payoffs_of_best(
    sheet: Sheet, best: Column, options: Options, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    """The ads in `best`, in order of name, and payoffs of 1 and 0. A blank gives a row of NaN."""
    if not options.exact_names:
        best = with_one_spelling(best, notes)
    names = [None if is_blank(cell) else to_text(cell) for cell in best.cells]
    ads = sorted({name for name in names if name is not None})
    has_fractions = best.kind == "number" and not best.mostly(is_whole)
    if len(ads) > _FEW_ADS and (has_fractions or len(ads) > len(sheet) / 2):
        raise InputError(
            f"--best-column {best.label} has {len(ads):,} different values in {len(sheet):,} rows, "
            "so it does not name ads. Name the column that holds each visitor's best ad."
        )
    ads = chosen_ads(ads, options)
    if len(ads) < 2:
        raise InputError(
            f"--best-column {best.label} leaves {counted(len(ads), 'ad')}, so there is nothing to "
            "choose. Name the column that holds each visitor's best ad."
        )
    limits.check_cells(len(sheet) * len(ads))
    by_cell = [[np.nan if name is None else name == ad for ad in ads] for name in names]
    return tuple(ads), np.array(by_cell, np.float64)[best.codes]


def _check_gaps(payoffs: Floats, notes: list[str]) -> None:
    known = np.isfinite(payoffs).sum(axis=1)
    known = known[known > 0]
    if (known == 1).sum() > _NEARLY_ALWAYS * len(known):
        raise InputError(
            f"Nearly every row has the payoff of just one ad, as a log has. {NEEDS_EVERY_PAYOFF} "
            "Pass --missing zero only if the other ads really would have paid 0."
        )
    if gaps := int((payoffs.shape[1] - known).sum()):
        notes.append(
            Caveat(
                f"There is no payoff in {gaps:,} of the {payoffs.size:,} cells, so there the ad "
                "cannot be shown, and agents are told so. If they are 0, pass --missing zero."
            )
        )


def _ends_in_sums(payoffs: Floats) -> bool:
    """Whether the last row is a total with no label, as a spreadsheet's AutoSum makes."""
    sums = np.nansum(payoffs[:-1], axis=0)
    are_sums = sums.any() and np.allclose(payoffs[-1], sums, rtol=1e-3)
    return bool(are_sums) and len(payoffs) > _FEWEST_SUMMED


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
