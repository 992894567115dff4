"""The ads that a column names."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from corads_gym.arrays import Ints
from corads_gym.errors import check_names
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading.options import Options
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, is_blank, to_text

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_DIGITS = re.compile(r"\d+")

NO_NAME = "(no name)"

AdKey = tuple[str, str]
"""An ad's name, and its id or ""."""


def read_ads(
    sheet: Sheet, ad: Column, ids: Column | None, notes: list[str]
) -> tuple[list[AdKey], Ints]:
    """The ads, sorted so that the rows' order makes no difference, and each row's ad."""
    texts = [to_text(cell) or NO_NAME for cell in ad.cells]
    if len(rows := sheet.rows[ad.equals("")]):
        notes.append(f"Gave the ad {NO_NAME!r} {counted(len(rows), 'row')}, from row {rows[0]}.")
    if rounded := [text for text in texts if _ROUNDED.fullmatch(text)]:
        notes.append(
            Caveat(
                f"A spreadsheet has rounded ids such as {listed(rounded[:1])}, so different ads "
                "may have merged. Use the file as it was exported."
            )
        )
    keys, codes = [(text, "") for text in texts], ad.codes.astype(np.int64)
    if ids is not None:
        codes, pairs = pd.factorize(codes * len(ids.cells) + ids.codes)
        numbers = [_id(cell) for cell in ids.cells]
        places = (divmod(pair, len(numbers)) for pair in pairs.tolist())
        keys = [(texts[name], numbers[number]) for name, number in places]
    ordered = sorted(set(keys), key=lambda key: (_natural(key[0]), key[0], _natural(key[1]), key))
    positions = {key: position for position, key in enumerate(ordered)}
    return ordered, np.array([positions[key] for key in keys], np.int64)[codes]


def chosen_ads(ads: Sequence[str], options: Options) -> list[str]:
    """Those that `--ads` and `--exclude` leave, in the order of `--ads`."""
    check_names("ad", (*(options.ads or ()), *(options.exclude or ())), ads)
    return [ad for ad in dict.fromkeys(options.ads or ads) if ad not in (options.exclude or ())]


def note_merged_ids(sheet: Sheet, ad: Column, ids: Column, notes: list[str]) -> None:
    """Say so if a column that the user named gives several ids one name."""
    names = [name for name, number in read_ads(sheet, ad, ids, [])[0] if number]
    if shared := list(dict.fromkeys(a for a, b in pairwise(names) if a == b)):
        notes.append(
            f"Column {ad.label} merges ads with different ids in {ids.label}: {listed(shared)}. "
            "Leave out --ad-column to keep them apart."
        )


def _id(cell: Cell) -> str:
    """An id that a spreadsheet has rounded tells no ads apart."""
    text = to_text(cell)
    return "" if is_blank(cell) or _ROUNDED.fullmatch(text) else text.removesuffix(".0")


def _natural(name: str) -> str:
    return name and _DIGITS.sub(lambda digits: digits[0].zfill(24), name.casefold())
