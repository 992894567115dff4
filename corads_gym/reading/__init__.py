"""Reading ad reports into payoff tables. `docs/reference/files.md` gives the rules."""

from corads_gym.reading.limits import MAX_BYTES, MAX_CELLS, MAX_ROWS
from corads_gym.reading.options import ReadOptions
from corads_gym.reading.reader import read_frame, read_payoffs
from corads_gym.reading.result import Reading, Source

__all__ = [
    "MAX_BYTES",
    "MAX_CELLS",
    "MAX_ROWS",
    "ReadOptions",
    "Reading",
    "Source",
    "read_frame",
    "read_payoffs",
]
