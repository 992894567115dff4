"""A power transform that compresses bursts, for payoffs of either sign and any scale."""

from dataclasses import dataclass

import numpy as np

from corads_gym.arrays import Floats

_OFFSET = 0.5
_POWERS = (1.0, 0.5, 0.01)
# The likeliest power is often near 0. That predicts small payoffs best, but the choice of an ad
# turns on the large ones, so the fit goes only this share of the way from 1.
_TRUST = 0.2


@dataclass(frozen=True)
class Transform:
    """x ↦ sign(x) ((|x| / unit + ½)^power − ½^power) / power. A power of 1 only rescales."""

    unit: float
    power: float = 1.0

    def __call__(self, payoffs: Floats) -> Floats:
        size = (np.abs(payoffs) / self.unit + _OFFSET) ** self.power - _OFFSET**self.power
        values: Floats = np.sign(payoffs) * size / self.power
        return values

    def invert(self, values: Floats) -> Floats:
        size = (np.abs(values) * self.power + _OFFSET**self.power) ** (1 / self.power) - _OFFSET
        payoffs: Floats = np.sign(values) * size * self.unit
        return payoffs


def fit_unit(history: Floats) -> Transform:
    """The transform that only brings the payoffs' mean size to 1."""
    unit = float(np.nanmean(np.abs(history)))
    return Transform(unit if unit > 1e-100 else 1.0)


def fit_transform(history: Floats) -> Transform:
    """Box and Cox's fit to the changes in `history` (periods, N), shrunk towards no transform."""
    unit = fit_unit(history).unit
    later = ~np.isnan(changes(history))
    if not later.any():
        return Transform(unit)
    log_size = np.log(np.abs(history[later]) / unit + _OFFSET).mean()

    def log_likelihood(power: float) -> float:
        squares = np.nanmean(changes(Transform(unit, power)(history)) ** 2)
        return float((power - 1) * log_size - np.log(squares + 1e-24) / 2)

    return Transform(unit, 1 - _TRUST * (1 - max(_POWERS, key=log_likelihood)))


def changes(history: Floats) -> Floats:
    """Each payoff less its ad's previous one, however long ago; NaN where either is missing."""
    steps = np.full(history.shape, np.nan)
    for ad, payoffs in enumerate(history.T):
        periods = np.flatnonzero(~np.isnan(payoffs))
        steps[periods[1:], ad] = np.diff(payoffs[periods])
    return steps
