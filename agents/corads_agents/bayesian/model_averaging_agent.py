"""Agents whose belief doubts the announced model."""

from dataclasses import dataclass

from corads_agents.base.episode_start import Opening
from corads_agents.base.policy import UnservedError
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.model_averaging import Doubts, check_room
from corads_gym.model.prior import PriorBatch


@dataclass(eq=False, kw_only=True)
class DoubtingAgent(BeliefAgent):
    """While it `is_doubting`, its `belief` holds the moments of its `doubts`."""

    needs_matrix = True

    def __post_init__(self) -> None:
        try:
            if self.is_doubting:
                check_room(self.problem)
        except InputError as error:
            raise UnservedError(str(error)) from None
        super().__post_init__()

    @property
    def is_doubting(self) -> bool:
        return True

    @property
    def assumes_noise(self) -> bool:
        return super().assumes_noise and not self.is_doubting

    def start(self, opening: Opening) -> None:
        super().start(opening)
        if self.is_doubting:
            self.doubts = Doubts(self.belief, self.problem)
            self.belief = self.doubts.moments

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        (self.doubts.learn if self.is_doubting else super().learn)(ads, payoffs, weight)

    def advance(self) -> None:
        super().advance()
        if self.is_doubting:
            self.doubts.advance()

    def diagnostics(self) -> dict[str, Floats]:
        if not self.is_doubting:
            return {}
        doubts = self.doubts
        chances = {f"doubt_{name}": chance for name, chance in doubts.chances().items()}
        return chances | {"noise_ratio": doubts.noise_ratio, "level_shift": doubts.level_shift}

    def _agrees_with(self, belief: PriorBatch) -> bool:
        return self.is_doubting or super()._agrees_with(belief)
