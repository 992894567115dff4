"""Which parts of the announced model an agent found to be wrong, in words."""

from collections.abc import Mapping

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.model.candidate_models import MISSPECIFICATIONS

_SURE, _LEAST_SHARE = 0.8, 0.05
_WORDING = {
    "spread": "the ads differ by more or less than announced",
    "correlation": "the correlation is wrong",
    "tails": "the noise has long tails",
    "drift": "the means drift",
    "jumps": "a mean jumps",
}


def detected_shares(diagnostics: Mapping[str, Floats]) -> dict[str, float]:
    """For each part, the share of episodes that end at least 80% sure that it is wrong."""
    keys = {name: f"doubt_{name}" for name in MISSPECIFICATIONS if f"doubt_{name}" in diagnostics}
    return {name: float(np.mean(diagnostics[key] >= _SURE)) for name, key in keys.items()}


def misspecification_note(agent: str, diagnostics: Mapping[str, Floats]) -> str | None:
    if not (shares := detected_shares(diagnostics)):
        return None
    common = sorted((n for n in shares if shares[n] >= _LEAST_SHARE), key=shares.__getitem__)
    parts = [f"{_described(n, diagnostics)} ({shares[n]:.0%} of episodes)" for n in common[::-1]]
    if not parts:
        return f"{agent}: the payoffs seldom bore out any of its doubts about the prior."
    return f"{agent} found that {'; '.join(parts)}."


def _described(part: str, diagnostics: Mapping[str, Floats]) -> str:
    sure = diagnostics[f"doubt_{part}"] >= _SURE
    if part == "noise":
        ratios = diagnostics["noise_ratio"][sure]
        if abs(np.sign(ratios - 1).mean()) < _SURE:
            return "the noise is larger or smaller than announced"
        return (
            f"the noise variance is about {float(f'{np.median(ratios):.2g}'):g} times the announced"
        )
    if part == "level":
        shifts = diagnostics["level_shift"][sure]
        if abs(side := np.sign(shifts).mean()) < _SURE:
            return "all ads pay more or less than announced"
        size = float(f"{abs(np.median(shifts)):.2g}")
        return f"all ads pay about {size:g} {'more' if side > 0 else 'less'} than announced"
    return _WORDING[part]
