"""`planner`'s index, less the price of each ad's budget.

The prices are those of `corads_gym.model.prices`, under the belief. Three things set a learner
apart from an oracle that uses the same prices:

- A scarce showing will be better placed later, when more is known. So while the belief is wide,
  prices are marked up, and ads with more budget left are favoured.
- What an ad teaches is worth less, as the best ad cannot then be shown to everyone. So the index
  plans for fewer steps, and its bonus is smaller.
- The index compares the ads net of their prices, so that it explores the choices that are close.
  For the same reason, it favours the ads that nearly tie for many of the visitors to come.

With no budgets, or with visitors who are all alike, it is `planner`.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from corads_agents.policies.planner import Constants, Planner, planner_scores
from corads_gym.arrays import Bools, Floats
from corads_gym.model.priced_belief import priced_belief
from corads_gym.model.prices import needs_prices


class Pacing(NamedTuple):
    """The constants, as tuned on `budgets`. `python -m benchmarks.tune_pacer` searches on.

    An ad's *reach* is the share of all steps that its budget could fill.
    """

    softness: float = 0.18
    """The temperature of the prices, over the belief's typical spread."""
    markup: float = 0.12
    """What prices rise by, where the belief's spread dwarfs the noise."""
    pace: float = 0.5
    """The reward for a budget that could fill all the steps left, in typical spreads."""
    steps_power: float = 1.9
    """The index plans for the steps left, times the ads' mean reach to this power."""
    bonus_power: float = 0.18
    """Its bonus is scaled likewise."""
    contest: float = 1.3 / 0.75
    """The reward for the ad's `Allocation.contest`, in typical spreads, times 1 − mean reach.

    That comes to 1.3 on `budgets`, where the reach is 0.25.
    """


class Pacer(Planner):
    """The index of planner, less each ad's price: the best hand-made choice under budgets."""

    needs_matrix = True
    pacing: ClassVar[Pacing] = Pacing()

    def evaluate(self, available: Bools) -> Floats:
        problem, pacing = self.problem, self.pacing
        if not needs_prices(problem):
            return super().evaluate(available)
        step = self._budgeted_step(available)
        priced = priced_belief(self.belief, problem, step, pacing.softness)
        spread, noise = priced.spread[:, None], self.belief.noise_variance[:, None]
        markup = 1 + pacing.markup * spread / np.sqrt(spread**2 + noise)
        net = priced.net_of(markup * priced.allocation.prices)

        reach = np.minimum(np.array(problem.budgets) / problem.horizon, 1).mean()
        steps = 1 + round((self._effective_steps_left - 1) * reach**pacing.steps_power)
        usual = Constants()
        boost = usual.log_boost + pacing.bonus_power * np.log(reach)
        index = planner_scores(net, steps, step.available, usual._replace(log_boost=boost))

        pace = pacing.pace * step.usable_budget / self.steps_left
        contest = pacing.contest * (1 - reach) * priced.allocation.contest
        return np.tile(index + (pace + contest) * spread / np.sqrt(noise), problem.num_pages or 1)
