"""UCB1 (Auer, Cesa-Bianchi and Fischer, 2002)."""

import math
from dataclasses import dataclass

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.policies.sample_statistics import SampleStatistics
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import kernel


@dataclass(eq=False, kw_only=True)
class Ucb1(Agent):
    """Each ad's own mean payoff plus scale × √(2 ln t / plays)."""

    scale: float | None = option(
        None,
        checks.real_number,
        "the bonus's unit; by default the standard deviation of the noise or the training payoffs",
        minimum=0,
    )

    def start(self, opening: EpisodeStart) -> None:
        self._statistics = SampleStatistics(opening.priors.mean.shape, opening.history)
        self._scale = np.sqrt(opening.priors.noise_variance)
        if opening.history is not None:
            # An ad's whole training period counts as one play.
            self._statistics.plays.clip(max=1, out=self._statistics.plays)
            self._scale[:] = np.nanstd(opening.history)
        if self.scale is not None:
            self._scale[:] = self.scale

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        self._statistics.add(ads, payoffs)

    def evaluate(self, available: Bools) -> Floats:
        return _index(self._statistics.mean, self._statistics.plays, self._scale)


@kernel
def _index(mean: Floats, plays: Floats, scale: Floats) -> Floats:
    index, known, growth = np.empty(mean.shape), 0.0, 0.0
    for b in range(len(mean)):
        past = 0.0
        for i in range(mean.shape[1]):
            past += plays[b, i]
        # The episodes of a batch are nearly always equally old.
        if past != known:
            known, growth = past, 2 * math.log(past + 1)
        for i in range(mean.shape[1]):
            bound = mean[b, i] + scale[b] * math.sqrt(growth / plays[b, i])
            index[b, i] = bound if plays[b, i] else math.inf
    return index
