"""Agents that average over candidate models, in case the announced one is wrong."""

from dataclasses import dataclass

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.model_averaging import ModelAverage, check_mixture_fits
from corads_gym.model.prior import PriorBatch


@dataclass(eq=False, kw_only=True)
class ModelAveragingAgent(BeliefAgent):
    """While it `averages_models`, its `belief` holds the moments of its `model_average`."""

    needs_matrix = True

    jump_hint: bool = option(
        True, checks.boolean, "false ignores a problem's hint that payoffs may jump"
    )

    def __post_init__(self) -> None:
        try:
            if self.averages_models:
                check_mixture_fits(self.problem)
        except InputError as error:
            raise UnsupportedProblemError(str(error)) from None
        super().__post_init__()

    @property
    def averages_models(self) -> bool:
        return True

    @property
    def assumes_noise(self) -> bool:
        return super().assumes_noise and not self.averages_models

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        if self.averages_models:
            self.model_average = ModelAverage(self.belief, self.problem, self.jump_hint)
            self.belief = self.model_average.moments

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        if self.averages_models:
            self.model_average.learn(ads, payoffs, weight)
        else:
            super().learn(ads, payoffs, weight)

    def advance(self) -> None:
        super().advance()
        if self.averages_models:
            self.model_average.advance()

    def diagnostics(self) -> dict[str, Floats]:
        if not self.averages_models:
            return {}
        average = self.model_average
        doubts = {f"doubt_{part}": chance for part, chance in average.probabilities().items()}
        return doubts | {"noise_ratio": average.noise_ratio, "level_shift": average.level_shift}

    def _agrees_with(self, belief: PriorBatch) -> bool:
        return self.averages_models or super()._agrees_with(belief)
