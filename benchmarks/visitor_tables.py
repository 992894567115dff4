"""Tables of visitors for the benchmarks: real ones from a folder, and made-up ones."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats
from corads_gym.reading.visitors import VisitorsReading, read_visitors

_ROWS = 20_000


def real_table(folder: str, name: str) -> VisitorsReading:
    """`jester` has ratings as features. Any other has the best ad in its column `class`."""
    [path] = Path(folder).glob(f"{name}.csv*")
    return read_visitors(path, "rating*") if name == "jester" else read_visitors(path, "*", "class")


def made_up_tables() -> dict[str, VisitorsReading]:
    rng = np.random.default_rng(5)
    return {"30 classes": _classes(rng), "ratings": _ratings(rng), "clicks": _clicks(rng)}


def with_noise_for_features(table: VisitorsReading) -> VisitorsReading:
    """Each visitor gets another's features."""
    visitors = table.visitors
    shuffled = np.random.default_rng(0).permutation(visitors.features)
    return _read(np.nan_to_num(shuffled), visitors.payoffs)


def _classes(rng: np.random.Generator) -> VisitorsReading:
    centres, best = rng.normal(0, 0.8, (30, 10)), rng.integers(30, size=_ROWS)
    return _read(centres[best] + rng.normal(0, 0.5, (_ROWS, 10)), np.eye(30)[best])


def _ratings(rng: np.random.Generator) -> VisitorsReading:
    """Each rating is a visitor's generosity, a little of two tastes, and much noise."""
    traits = rng.normal(size=(_ROWS, 3))
    loadings = np.column_stack([np.ones(37), rng.normal(0, 0.35, (37, 2))])
    ratings = traits @ loadings.T + rng.normal(0, 0.3, 37) + rng.normal(0, 1.4, (_ROWS, 37))
    return _read(ratings[:, :25], ratings[:, 25:])


def _clicks(rng: np.random.Generator) -> VisitorsReading:
    features = rng.normal(size=(_ROWS, 8))
    chances = 1 / (1 + np.exp(2.5 - features[:, :2] @ rng.normal(0, 0.6, (2, 5))))
    return _read(features, rng.binomial(1, chances))


def _read(features: Floats, payoffs: Any) -> VisitorsReading:
    parts = pd.DataFrame(features).add_prefix("x"), pd.DataFrame(payoffs).add_prefix("offer ")
    return read_visitors(pd.concat(parts, axis="columns"), "x*")
