"""What a recurrent network remembers of B episodes, as their payoffs come in."""

from abc import ABC, abstractmethod

import numpy as np

from corads_agents.networks.layers import PayoffInputs, Singles, Weights, gru_step, lstm_step
from corads_gym.arrays import Floats, Ints
from corads_gym.model.belief import NO_AD, Belief

Report = tuple[Ints, Floats]
"""An ad and its payoff for each episode."""

_RECALLED_PAYOFFS = 24
"""Of each ad in a history. Far more would be unlike any episode that a network was trained on."""


class Memory(ABC):
    """It takes in a step's reports at the end of that step.

    Attributes:
        output: What the scores are read from, shape (B, H).
    """

    output: Singles

    def __init__(
        self, weights: Weights, prior: Belief, history: Floats | None, time_left: float
    ) -> None:
        self._weights, self._inputs, count = weights, PayoffInputs(prior), len(prior.mean)
        self._state: Singles | None = None
        self._silence = np.full(count, NO_AD), np.zeros(count)
        self._reports = [self._silence]
        self.end_step(time_left)
        if history is not None:
            self._recall(history, time_left)

    def report(self, ads: Ints, payoffs: Floats) -> None:
        self._reports.append((ads, payoffs))

    def end_step(self, time_left: float) -> None:
        self._take_in(self._reports or [self._silence], time_left)
        self._reports = []

    @abstractmethod
    def _take_in(self, reports: list[Report], time_left: float) -> None: ...

    def _recall(self, history: Floats, time_left: float) -> None:  # noqa: B027
        """Take in the payoffs (periods, N) from before the episodes, with NaN for none."""


class LstmMemory(Memory):
    """It reads only the last report of a step, and no history."""

    def _take_in(self, reports: list[Report], time_left: float) -> None:
        self._state = lstm_step(self._weights, self._inputs(*reports[-1], time_left), self._state)
        self.output = self._state[0]


class GruMemory(Memory):
    """It reads every report, and each ad's latest payoffs in a history as if it had earned them."""

    def _take_in(self, reports: list[Report], time_left: float) -> None:
        for report in reports:
            inputs = self._inputs(*report, time_left)
            self.output = self._state = gru_step(self._weights, inputs, self._state)

    def _recall(self, history: Floats, time_left: float) -> None:
        seen, count = np.isfinite(history), len(self.output)
        payoffs_since = seen[::-1].cumsum(axis=0)[::-1]
        periods, ads = np.nonzero(seen & (payoffs_since <= _RECALLED_PAYOFFS))
        recalled = zip(ads.tolist(), history[periods, ads].tolist(), strict=True)
        self._take_in([(np.full(count, ad), np.full(count, x)) for ad, x in recalled], time_left)


MEMORIES: dict[str, type[Memory]] = {"lstm": LstmMemory, "gru": GruMemory}
