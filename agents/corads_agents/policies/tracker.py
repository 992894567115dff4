"""The agent for recorded and live payoffs, which move."""

from dataclasses import dataclass

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Info, Ints
from corads_gym.forecasting.forecast import Forecast, bonus_widths, mean_update_spread
from corads_gym.forecasting.forecast_fit import fit_forecast
from corads_gym.table import PayoffTable

EXPLORATION = 1.4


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

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        self.forecast: Forecast | None = None
        self._impressions: Floats | None = None
        history = opening.history
        if history is not None and not np.isnan(history).all() and self.fits_history:
            self.forecast = fit_forecast(
                opening.table or PayoffTable(history),
                len(opening.priors.mean),
                transform=self.transform,
                correlation=self.correlation,
            )

    def observe(self, info: Info) -> None:
        if "impressions" in info:
            self._impressions = np.asarray(info["impressions"], np.float64).reshape(
                self._num_episodes
            )
        try:
            super().observe(info)
        finally:
            self._impressions = None

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        super().learn(ads, payoffs, weight)
        if self.forecast is not None:
            self.forecast.learn(ads, payoffs, self._impressions)

    def advance(self) -> None:
        super().advance()
        if self.forecast is not None:
            self.forecast.advance()

    def evaluate(self, available: Bools) -> Floats:
        if self.forecast is not None:
            return self.forecast.optimistic_scores(self.steps_left, self.exploration)
        width, belief = bonus_widths(self.steps_left, self.exploration)[0], self.belief
        bonus: Floats = width * mean_update_spread(belief.variance, belief.noise_variance[:, None])
        return belief.mean + bonus

    @property
    def assumes_noise(self) -> bool:
        return not self.fits_history and super().assumes_noise

    @property
    def fits_history(self) -> bool:
        return (self.noise_variance, self.drift, self.reversion) == (None, None, None)
