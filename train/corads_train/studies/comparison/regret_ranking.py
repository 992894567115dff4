"""A ranking by regret over whole episodes, whether they are simulated or recorded."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from corads_agents.registry import GOLDEN
from corads_gym.arrays import Floats
from corads_train.evaluation.loop import Outcome, curve_steps
from corads_train.results import formatting
from corads_train.results.significance import margins
from corads_train.studies.ranking import Measure, Ranking, Wording


class RegretRanking(Ranking):
    """Its scores are the regrets in `outcomes`, which always holds the oracle's."""

    outcomes: Mapping[str, Outcome]

    _measure = Measure("regret", "regret", higher_is_better=False)
    _wording = Wording(
        alone="{best} has regret {score}.",
        tie="{best} and {second} tie for the least regret, {score}.",
        ahead="{best} has the least regret, {lead} less than {second}; {verdict}.",
    )

    @property
    def episodes(self) -> int:
        return len(self.outcomes[GOLDEN].regret)

    @cached_property
    def _scores(self) -> dict[str, Floats]:
        return {name: outcome.regret for name, outcome in self.outcomes.items()}

    @cached_property
    def _decimals(self) -> int:
        regret = self._estimate(self._listed[0])
        return formatting.decimals_for(regret.margin or regret.mean / 100)

    def _curves(self, horizon: int) -> dict[str, Any]:
        """What the figures need of each agent's regret and payoff, over the steps and episodes."""
        curves = {
            name: {
                "mean": outcome.curve.tolist(),
                "margin": margins(outcome.curve_variance, self.episodes).tolist(),
                "quantiles": np.quantile(outcome.regret, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist(),
            }
            for name, outcome in self.outcomes.items()
        }
        return {"steps": curve_steps(horizon).tolist(), "curves": curves}
