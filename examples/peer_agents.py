"""Two other bandit libraries as agents of your own, ranked on `people`.

pip install ".[benchmarks]"
python examples/peer_agents.py

On the command line: corads compare --agents examples.peer_agents:MabwiserUcb1 ucb1 --episodes 200
"""

import numpy as np
from bayesianbandits import Agent, Arm, NormalRegressor, ThompsonSampling
from mabwiser.mab import MAB, LearningPolicy

from corads_gym import Problem
from corads_train import compare


class BayesianBanditsThompson:
    """Thompson sampling, with each ad's prior variance but no correlation."""

    def __init__(self, problem: Problem, seed: int) -> None:
        prior = problem.prior
        arms = [
            Arm(ad, learner=NormalRegressor(alpha=1 / variance, beta=1 / prior.noise_variance))
            for ad, variance in enumerate(prior.covariance.diagonal())
        ]
        self._bandit = Agent(arms, ThompsonSampling(), random_seed=seed)
        self._level = prior.mean.mean()

    def choose(self) -> int:
        return self._bandit.pull()[0]

    def update(self, ad: int, payoff: float) -> None:
        # Its prior mean is zero, so it learns the payoffs less the prior's average.
        self._bandit.select_for_update(ad).update(np.array([payoff - self._level]))


class MabwiserUcb1:
    """UCB1, with its bonus in standard deviations of the noise."""

    def __init__(self, problem: Problem) -> None:
        self._untried = list(range(problem.num_ads))
        policy = LearningPolicy.UCB1(problem.prior.noise_variance**0.5)
        self._bandit = MAB(list(self._untried), policy)

    def choose(self) -> int:
        # It has no rule for an ad that it has never seen, so each is shown once.
        return self._untried.pop(0) if self._untried else self._bandit.predict()

    def update(self, ad: int, payoff: float) -> None:
        self._bandit.partial_fit([ad], [payoff])


if __name__ == "__main__":
    ours = ["planner", "thompson", "thompson,correlation=false", "ucb1"]
    print(compare("people", [BayesianBanditsThompson, MabwiserUcb1, *ours], episodes=400))
