"""The agent for recorded and live payoffs, which move."""

from dataclasses import dataclass

import numpy as np

from corads_agents.belief_agent import BeliefAgent
from corads_agents.opening import Opening
from corads_agents.options import option
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.history.forecast import Forecast, revision
from corads_gym.table import PayoffTable

EXPLORATION = 1.4
# What a payoff teaches goes stale, the sooner the faster the drift: for each speed, the horizon
# past which more steps add nothing to its worth.
_USEFUL_STEPS = np.array([8, 24, 72, 216])


@dataclass(eq=False, kw_only=True)
class Tracker(BeliefAgent):
    """Follows moving payoffs, with drift, noise and correlation fitted to their history.

    With no history, or given `noise_variance`, `drift` or `reversion`, it fits nothing, and plays
    its index on `belief` as any other agent does.

    Attributes:
        forecast: The fitted model; `None` if nothing was fitted.
    """

    exploration: float = option(
        EXPLORATION,
        checks.real_number,
        "the weight of what a payoff would teach",
        minimum=0,
        maximum=1e6,
    )
    transform: bool = option(True, checks.boolean, "false fits no power transform")

    def start(self, opening: Opening) -> None:
        super().start(opening)
        self.forecast: Forecast | None = None
        history = opening.history
        if history is not None and not np.isnan(history).all() and not self._is_given_a_model:
            self.forecast = Forecast(
                PayoffTable(history),
                len(opening.priors.mean),
                transform=self.transform,
                correlation=self.correlation,
            )

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        super().learn(ads, payoffs, weight)
        if self.forecast is not None:
            self.forecast.learn(ads, payoffs, weight)

    def advance(self) -> None:
        super().advance()
        if self.forecast is not None:
            self.forecast.advance()

    def evaluate(self, available: Bools) -> Floats:
        widths, belief = bonus_widths(self.steps_left, self.exploration), self.belief
        if self.forecast is not None:
            return self.forecast.hopes(widths)
        bonus: Floats = widths[0] * revision(belief.variance, belief.noise_variance)
        return belief.mean + bonus

    @property
    def assumes_noise(self) -> bool:
        return self._is_given_a_model and super().assumes_noise

    @property
    def _is_given_a_model(self) -> bool:
        return (self.noise_variance, self.drift, self.reversion) != (None, None, None)


def bonus_widths(steps_left: int, exploration: float = EXPLORATION) -> Floats:
    """The weight of what a payoff would teach, for each speed of drift."""
    widths: Floats = exploration * np.sqrt(np.minimum((steps_left - 1) / _USEFUL_STEPS, 1))
    return widths
