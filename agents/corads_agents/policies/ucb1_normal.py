"""UCB1-Normal (Auer, Cesa-Bianchi and Fischer, 2002), and the paper's Algorithm 2."""

import math
from dataclasses import dataclass

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_agents.policies.sample_statistics import SampleStatistics
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import inlined, kernel


def _forced(default: float) -> float:
    text = "each ad is first shown ⌈forced × ln t⌉ times, and twice at least"
    return option(default, checks.real_number, text, minimum=0, maximum=1e9)


def _width(default: float) -> float:
    return option(default, checks.real_number, "the factor under the root", minimum=0, maximum=1e9)


def _variance(default: str) -> str:
    text = "'paper' centres the squared payoffs on the belief mean, 'sample' on their own mean"
    return option(default, checks.one_of, text, choices=("paper", "sample"))


@dataclass(eq=False, kw_only=True)
class Ucb1Normal(Agent):
    """Each ad's own mean payoff plus √(width × its variance × ln t / plays), after forced plays."""

    forced: float = _forced(8)
    width: float = _width(16)
    literal: bool = option(
        False, checks.boolean, "the printed form: t − 1 for its logarithm, the first ad forced"
    )

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        self._statistics = SampleStatistics(opening.priors.mean.shape, opening.history)
        self._forced_steps = np.zeros(len(self._statistics.plays))
        self._forcing = np.zeros(len(self._statistics.plays), dtype=np.bool_)

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        super().learn(ads, payoffs, weight)
        self._statistics.add(ads, payoffs)

    def advance(self) -> None:
        super().advance()
        self._forced_steps += self._forcing

    def evaluate(self, available: Bools) -> Floats:
        return self._index(self._statistics.mean, self._statistics.squares, available)

    def diagnostics(self) -> dict[str, Floats]:
        return {"forced_share": self._forced_steps / max(self.steps_taken, 1)}

    def _index(self, mean: Floats, squares: Floats, available: Bools) -> Floats:
        plays = self._statistics.plays
        index = _upper_bounds(mean, squares, plays, self.width, self.literal)
        self._forcing = _force(index, plays, available, self.forced, self.literal)
        return index


@dataclass(eq=False, kw_only=True)
class Ucb1NormalCor(Ucb1Normal, BeliefAgent):
    """The paper's Algorithm 2: ucb1-normal around the correlated belief's means."""

    variance: str = _variance("paper")

    def evaluate(self, available: Bools) -> Floats:
        statistics, mean = self._statistics, self.belief.mean
        squares = statistics.squares
        if self.variance == "paper":
            # q − n θ², where q is the sum of the squared payoffs.
            squares = squares + statistics.plays * (statistics.mean - mean) * (
                statistics.mean + mean
            )
        return self._index(mean, squares, available)


@dataclass(eq=False, kw_only=True)
class Ucb1NormalCorTuned(Ucb1NormalCor):
    """ucb1-normal-cor with the sample variance, and forced and width tuned on `random`."""

    # From `python -m benchmarks.tune_ucb1_normal`.
    forced: float = _forced(0)
    width: float = _width(0.25)
    variance: str = _variance("sample")


@inlined
def _total(plays: Floats, b: int) -> float:
    total = 0.0
    for i in range(plays.shape[1]):
        total += plays[b, i]
    return total


@kernel
def _upper_bounds(
    mean: Floats, squares: Floats, plays: Floats, width: float, literal: bool
) -> Floats:
    index = np.empty(mean.shape)
    for b in range(len(mean)):
        past = max(_total(plays, b), 1.0)
        growth = past if literal else math.log(past)
        for i in range(mean.shape[1]):
            index[b, i] = mean[b, i]
            if plays[b, i] >= 2:
                variance = max(squares[b, i], 0.0) / (plays[b, i] - 1)
                index[b, i] += math.sqrt(width * variance * growth / plays[b, i])
    return index


@kernel
def _force(index: Floats, plays: Floats, available: Bools, forced: float, literal: bool) -> Bools:
    """Raise to infinity the index of the ads that are due a play. Returns where any was."""
    count, num_ads = index.shape
    forcing = np.empty(count, np.bool_)
    for b in range(count):
        # The variance takes two plays, in the printed form too.
        quota = max(math.ceil(forced * math.log(_total(plays, b) + 1)), 2)
        fewest = math.inf
        for i in range(num_ads):
            if available[b, i]:
                fewest = min(fewest, plays[b, i])
        forcing[b] = fewest < quota
        for i in range(num_ads):
            if available[b, i] and plays[b, i] < quota and (literal or plays[b, i] == fewest):
                index[b, i] = math.inf
                if literal:
                    break
    return forcing
