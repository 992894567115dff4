"""The agent for recorded and live payoffs, which move."""

from dataclasses import dataclass

import numpy as np

from corads_agents.belief_agent import BeliefAgent
from corads_agents.opening import Opening
from corads_agents.options import option
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.history.bank import NOISES, SPEEDS, Bank
from corads_gym.history.estimates import estimate
from corads_gym.history.transform import fit_transform, fit_unit

MAX_ADS = 500
MAX_PAYOFFS = 20_000
"""Of a longer history, the latest periods that hold this many payoffs are fitted."""
# What a payoff teaches goes stale, the sooner the faster the drift: for each speed, the horizon
# past which more steps add nothing to its worth.
_USEFUL_STEPS = np.array([8, 24, 72, 216])
# This share of a period's drift comes too late to act on, and so counts as noise.
_LATE_DRIFT = 0.2


@dataclass(eq=False, kw_only=True)
class Tracker(BeliefAgent):
    """Follows moving payoffs, with drift, noise and correlation fitted to their history.

    With no history, or given `noise_variance`, `drift` or `reversion`, it fits nothing, and plays
    its index on `belief` as any other agent does.

    Attributes:
        bank: The fitted beliefs, about payoffs put through `scale`; `None` if nothing was fitted.
    """

    exploration: float = option(
        1.4, checks.real_number, "the weight of what a payoff would teach", minimum=0, maximum=1e6
    )
    transform: bool = option(True, checks.boolean, "false fits no power transform")

    def start(self, opening: Opening) -> None:
        super().start(opening)
        self.bank: Bank | None = None
        history = opening.history
        if history is None or np.isnan(history).all() or self._is_given_a_model:
            return
        if history.shape[1] > MAX_ADS:
            raise InputError(
                f"tracker fits at most {MAX_ADS} ads, and there are {history.shape[1]:,}. "
                "Choose the candidates with --top or --ads."
            )
        payoffs_since = np.isfinite(history).sum(axis=1)[::-1].cumsum()[::-1]
        history = history[payoffs_since <= MAX_PAYOFFS]
        self.scale = fit_transform(history) if self.transform else fit_unit(history)
        values = self.scale(history)
        fit = estimate(values)
        if not self.correlation:
            fit = fit._replace(correlation=np.eye(len(fit.level)))
        self.bank = Bank(fit, values, len(opening.priors.mean))

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        super().learn(ads, payoffs, weight)
        if self.bank is not None:
            self.bank.learn(ads, self.scale(payoffs), weight)

    def advance(self) -> None:
        super().advance()
        if self.bank is not None:
            self.bank.advance()

    def evaluate(self, available: Bools) -> Floats:
        widths = self.exploration * np.sqrt(np.minimum((self.steps_left - 1) / _USEFUL_STEPS, 1))
        belief, bank = self.belief, self.bank
        if bank is None:
            scores: Floats = widths[0] * _revision(belief.variance, belief.noise_variance)
            return belief.mean + scores
        variance = bank.covariance.diagonal(axis1=2, axis2=3)
        bonus = bank.blend(widths[:, None] * _revision(variance, NOISES + _LATE_DRIFT * SPEEDS))
        # While all payoffs have been equal, any unit makes the ads take turns.
        unit = np.sqrt(np.where(bank.volatility > 0, bank.volatility, 1.0))[:, None]
        return self.scale.invert(bank.blend(bank.mean) + unit * bonus)

    @property
    def assumes_noise(self) -> bool:
        return self._is_given_a_model and super().assumes_noise

    @property
    def _is_given_a_model(self) -> bool:
        return (self.noise_variance, self.drift, self.reversion) != (None, None, None)


def _revision(variance: Floats, noise_variance: Floats) -> Floats:
    """The standard deviation of the change that an ad's next payoff will make to its estimate."""
    revision: Floats = variance / np.sqrt(variance + noise_variance[:, None])
    return revision
