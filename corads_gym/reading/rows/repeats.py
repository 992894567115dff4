"""Rows that repeat a date and an ad."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corads_gym.arrays import Ints
from corads_gym.errors import InputError
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading import vocabulary
from corads_gym.reading.rows.row_periods import number_periods
from corads_gym.reading.sheet import Column, Sheet, count_pairs

_COPY = ", and are identical: delete one if it is a copy"


@dataclass(frozen=True)
class Repeats:
    """How many rows repeat an earlier one, and a description of the first."""

    count: int
    example: str

    def combine(self, is_rate: bool, weights: Column | None) -> str:
        """The note on how they are combined. Rates are refused unless `weights` weight them."""
        rows = f"{counted(self.count, 'row')} with the date and ad of an earlier row"
        if not is_rate:
            note = f"Summed {rows} ({self.example})."
            return Caveat(note) if self.example.endswith(_COPY) else note
        if weights:
            return f"Averaged the rate over {rows}, weighted by {weights.label} ({self.example})."
        raise InputError(
            f"It has {rows} ({self.example}). The payoff is a rate, which cannot be summed, and "
            "no column of impressions can weight it. Export the impressions too, or pass an "
            "amount as --payoff-column and its count as --per."
        )


def find_repeats(sheet: Sheet, keys: Ints, ads: Ints) -> Repeats | None:
    """The rows that share their period and ad with an earlier row, if there are any."""
    if count_pairs(number_periods(keys)[0], ads) == len(keys):
        return None
    repeated = pd.DataFrame({"period": keys, "ad": ads}).duplicated().to_numpy()
    second = int(np.argmax(repeated))
    first = int(np.argmax((keys == keys[second]) & (ads == ads[second])))
    differing = [column for column in sheet.columns if column[first] != column[second]]
    labels = [c.name for c in differing if c.kind == "text" or vocabulary.ad_level(c.name)]
    example = f"rows {sheet.rows[first]} and {sheet.rows[second]} are the first"
    if labels:
        example += f", and differ in {listed(labels, 3)}"
    elif not differing:
        example += _COPY
    return Repeats(int(repeated.sum()), example)
