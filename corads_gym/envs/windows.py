"""The market of a `RecordedScenario`: each episode replays a window of its own."""

import numpy as np

from corads_gym.arrays import Floats, column_means
from corads_gym.envs.market import SimulatedMarket
from corads_gym.forecasting.prior_fit import fit_prior
from corads_gym.model.prior import PriorBatch
from corads_gym.scenarios.recorded import RecordedScenario
from corads_gym.table import PayoffTable

TOTAL = 100.0
"""A window is scaled so that its largest payoffs would sum to this, at their past size."""


class WindowMarket(SimulatedMarket):
    """A row is the true means, and there is no other noise.

    Attributes:
        histories: The public periods before each window, shape (B, periods, N).
    """

    _scenario: RecordedScenario
    is_recorded = True

    def begin(self, rng: np.random.Generator, count: int) -> PriorBatch:
        scenario, tables = self._scenario, self._scenario.usable
        sizes = np.array([table.size for table in tables])
        drawn = rng.choice(len(tables), count, p=sizes / sizes.sum())
        windows = np.array([self._window(tables[index], rng) for index in drawn])
        self.histories, played = windows[:, : scenario.history], windows[:, scenario.history :]
        # A period in which none of these ads ran pays nothing, whatever is chosen.
        played[np.isnan(played).all(axis=2)] = 0.0
        self._rows, self.noise = played, np.zeros(count)
        self.move_to(0)
        priors = [fit_prior(PayoffTable(history)) for history in self.histories]
        return PriorBatch(
            *(np.array([getattr(p, key) for p in priors]) for key in PriorBatch._fields)
        )

    def move_to(self, step: int) -> None:
        rows = self._rows[:, step]
        self.true_means, self.best = np.nan_to_num(rows), np.nanmax(rows, axis=1)
        if self._problem.masked:
            self.available = ~np.isnan(rows)

    def draw_noise(self, rng: np.random.Generator, step: int) -> None:
        """A record has none."""

    def _window(self, table: Floats, rng: np.random.Generator) -> Floats:
        """Its ads are near each other in the history's ranking, by chance more or less so."""
        scenario, starts = self._scenario, self._scenario.starts(table)
        start, wanted = starts[rng.integers(len(starts))], scenario.num_ads
        window = table[start - scenario.history : start + scenario.horizon]
        past = window[: scenario.history]
        seen = (~np.isnan(past)).sum(axis=0)
        ranked = np.argsort(np.where(seen, column_means(past), np.inf))
        known = max(int(np.count_nonzero(seen)), wanted)
        span = round(wanted * (known / wanted) ** rng.random())
        lowest_rank = rng.integers(known - span + 1)
        ranks = lowest_rank + rng.permutation(span)[:wanted]
        ads = ranked[ranks]
        # The scale shows in the history, so it must owe nothing to the periods to be played.
        size = _top_payoff(past[:, ads]) or _top_payoff(table[:start]) or 1.0
        return window[:, ads] * (TOTAL / (scenario.horizon * size))


def _top_payoff(rows: Floats) -> float:
    """The size of the largest payoff in an average period."""
    return float(np.nan_to_num(np.abs(rows)).max(axis=1).mean())
