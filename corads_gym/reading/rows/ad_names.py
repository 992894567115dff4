"""The ads that a column names."""

import re
from collections import defaultdict
from unicodedata import normalize

import numpy as np

from corads_gym.arrays import Ints
from corads_gym.phrases import counted, listed
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import to_text


def read_ads(sheet: Sheet, ad: Column, notes: list[str]) -> tuple[list[str], Ints]:
    """The names, sorted so that the rows' order makes no difference, and each row's ad."""
    texts = [to_text(cell) or "(no name)" for cell in ad.cells]
    if "" in ad.cells:
        rows = sheet.rows[ad.equals("")]
        notes.append(f"Gave the ad '(no name)' {counted(len(rows), 'row')}, from row {rows[0]}.")
    if rounded := [text for text in texts if re.fullmatch(r"\d[.,]\d+[eE]\+\d\d", text)]:
        notes.append(
            f"A spreadsheet has rounded ids such as {listed(rounded[:1])}, so different ads may "
            "have merged. Use the file as it was exported."
        )
    names = sorted(set(texts), key=lambda name: (re.sub(r"\d+", _padded, name.casefold()), name))
    alike = defaultdict(list)
    for name in names:
        alike[normalize("NFKC", name).casefold().rstrip(".")].append(name)
    if twins := next((group for group in alike.values() if len(group) > 1), None):
        notes.append(f"{listed(twins)} look alike, and were read as different ads.")
    positions = {name: position for position, name in enumerate(names)}
    return names, np.array([positions[text] for text in texts], np.int64)[ad.codes]


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(24)
