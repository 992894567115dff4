"""The agent for real visitors, where there is no prior."""

import math
from dataclasses import dataclass, field

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.regression.agent import RegressionAgent
from corads_agents.regression.payoff_model import PayoffModel
from corads_agents.regression.state import State
from corads_agents.regression.tuning import Tuning
from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.model.belief import NO_AD

_FEW_ADS = 7
"""The bonus grows with ln(ads), but fewer ads than this get the bonus of this many."""


@dataclass(eq=False, kw_only=True)
class Matcher(RegressionAgent):
    """Learns from its own payoffs which visitors each ad suits, with no prior and nothing to tune.

    Its index is the model's mean plus two bonuses, which fall with the root of the share of steps
    left. One is a multiple of the model's standard deviation. The other is MOSS's (Audibert and
    Bubeck, 2009), so that a model that is too sure gives up no ad for good. Until the model is
    fitted, it shows the ads in turn.

    Attributes:
        models: One for each episode.
    """

    needs_matrix = True

    features: bool = option(True, checks.boolean, "false ignores the visitors' features")
    tuning: Tuning = field(default_factory=Tuning, repr=False)

    def start(self, opening: EpisodeStart) -> None:
        self._horizon = opening.horizon + opening.steps_taken
        self._models: list[PayoffModel] = []

    @property
    def models(self) -> list[PayoffModel]:
        """They are large, so they wait until an episode is played."""
        if not self._models:
            sizes = self.problem.num_ads, self._contexts.shape[1]
            self._models = [PayoffModel(*sizes, self.tuning) for _ in range(self._num_episodes)]
        return self._models

    def _ad_scores(self) -> Floats:
        fading = math.sqrt(self.steps_left / self._horizon)
        width = fading * self.tuning.exploration * math.log(max(self.problem.num_ads, _FEW_ADS))
        scores = np.empty((self._num_episodes, self.problem.num_ads))
        for model, context, row in zip(self.models, self._contexts, scores, strict=True):
            if model.is_fitted:
                means, spreads = model.predict(context)
                neglect = fading * self.tuning.neglect * model.noise_spread
                row[:] = means + width * spreads + neglect * _moss_bonus(model.plays)
            else:
                row[:] = -model.plays
        return scores

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        reports = self._contexts, self._ads_of(ads).tolist(), payoffs.tolist()
        for model, context, ad, payoff in zip(self.models, *reports, strict=True):
            if ad != NO_AD:
                model.learn(context, ad, payoff)

    def state(self) -> State:
        return self.models[0].state()

    def restore(self, state: State) -> None:
        self.models[0].restore(state)

    @property
    def _contexts(self) -> Floats:
        return self._context if self.features else self._context[:, :0]


@kernel
def _moss_bonus(plays: Ints) -> Floats:
    """√(ln⁺(an even share of the plays / n) / n), where n is an ad's plays with this one."""
    even, bonus = plays.sum() / len(plays), np.empty(len(plays))
    for ad, count in enumerate(plays):
        bonus[ad] = math.sqrt(math.log(max(even / (count + 1), 1.0)) / (count + 1))
    return bonus
