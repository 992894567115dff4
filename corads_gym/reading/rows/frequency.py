"""The labels, spacing and gaps of a table's periods."""

import numpy as np

from corads_gym.arrays import Ints
from corads_gym.phrases import counted
from corads_gym.reading.rows.row_periods import DAY

_SPACINGS = {3600: ("hourly", "hour"), DAY: ("daily", "day"), 7 * DAY: ("weekly", "week")}


def period_labels(keys: Ints, dated: bool) -> list[str]:
    """ISO dates, with as much of the time of day as they need; or step numbers."""
    if not dated:
        return list(map(str, keys.tolist()))
    unit = "s" if (keys % 60).any() else "m" if (keys % DAY).any() else "D"
    return list(map(str, keys.astype("datetime64[s]").astype(f"datetime64[{unit}]")))


def find_frequency(keys: Ints, dated: bool, notes: list[str]) -> str | None:
    """How often the sorted `keys` come, if they are dates; a note tells of any gaps."""
    if not dated or len(keys) < 2:
        return None
    steps = np.diff(keys)
    months = keys.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    if steps.min() >= 28 * DAY and np.diff(months).min() == 1:
        frequency, unit, missed = "monthly", "month", np.diff(months) - 1
    else:
        # A weekly report may begin or end with part of a week.
        spacings = (spacing for spacing in _SPACINGS if not (steps % spacing).any())
        spacing = 7 * DAY if np.median(steps) == 7 * DAY else max(spacings, default=0)
        if not spacing:
            notes.append("The periods are not hours, days, weeks or months. Each is one step.")
            return "irregular"
        (frequency, unit), missed = _SPACINGS[spacing], np.maximum(steps // spacing - 1, 0)
    if missed.any():
        before = period_labels(keys[[np.argmax(missed > 0)]], dated)[0]
        notes.append(
            f"The dates skip {counted(int(missed.sum()), unit)}, which get no row in the table. "
            f"The first gap follows {before}."
        )
    return frequency
