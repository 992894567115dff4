"""Where a round's clicks come from: a simulation, or the record of experiments."""

from abc import abstractmethod

import numpy as np
from scipy.special import expit, logit

from corads_gym import checks
from corads_gym.arrays import Floats, Info, Ints
from corads_gym.envs.market import Market, SimulatedMarket
from corads_gym.envs.traffic.draws import binomials
from corads_gym.experiments import Experiments
from corads_gym.model.prior import PriorBatch, Priors
from corads_gym.model.problem import Problem


class TrafficMarket(Market):
    """A market whose `true_means` are log-odds.

    Attributes:
        round_size: The impressions in a round of each episode, shape (B,).
    """

    round_size: Ints
    _rng: np.random.Generator

    def uniforms(self) -> Floats:
        """The draws for one round's impressions and for its clicks, shape (2, B, N)."""
        return self._rng.random((2, *self.true_means.shape))

    @abstractmethod
    def clicks(self, impressions: Ints, uniforms: Floats) -> Ints:
        """The clicks on each ad's `impressions` (B, N) in this round, given uniform draws."""

    def episode_info(self) -> Info:
        """Public facts for the start, beside the prior, with a row for each episode."""
        return {}


class SimulatedTraffic(SimulatedMarket, TrafficMarket):
    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        self.round_size = np.full(count, self._problem.traffic, dtype=np.int64)
        return super().begin(rng, count)

    def clicks(self, impressions: Ints, uniforms: Floats) -> Ints:
        return binomials(impressions, expit(self.true_means), uniforms)


class RecordedExperiments(TrafficMarket):
    """`plays` episodes of each of `tests`, which have equally many ads, each in a new order.

    An ad's recorded impressions are shuffled once and served in turn, so no click is made up.

    Attributes:
        rows: The row in `tests` of each episode's ads, once the episodes have begun.
    """

    ads: tuple[str, ...]
    impressions = 1.0

    def __init__(
        self, tests: Experiments, priors: PriorBatch, earlier: Experiments, rounds: int, plays: int
    ) -> None:
        self._tests, self._priors, self._earlier = tests, priors, earlier
        self._rounds, self._experiment_of = rounds, np.arange(len(tests)).repeat(plays)
        self.ads = checks.ad_names(None, int(tests.sizes[0]))
        self.round_size = (tests.smallest // rounds)[self._experiment_of]

    def problem(self, num_envs: int | None) -> Problem:
        return Problem(len(self.ads), self._rounds, num_envs, traffic=int(self.round_size.max()))

    def begin(self, rng: np.random.Generator, count: int) -> PriorBatch:
        self._rng, tests, test = rng, self._tests, self._experiment_of[:, None]
        order = rng.permuted(np.tile(np.arange(len(self.ads)), (count, 1)), axis=1)
        self.rows = tests.starts[test] + order
        shown, clicked = tests.impressions[self.rows], tests.clicks[self.rows]
        self.true_means = logit(clicked / shown)
        # All ads' impressions stand in one line, in which each ad has got as far as `_served`.
        self._served = (shown.cumsum() - shown.ravel()).reshape(shown.shape)
        records = zip(self._served.flat, shown.flat, clicked.flat, strict=True)
        places = [start + rng.choice(n, k, replace=False, shuffle=False) for start, n, k in records]
        self._clicked = np.sort(np.concatenate(places))
        mean, covariance, noise = self._priors
        shuffled = covariance[test[:, :, None], order[:, :, None], order[:, None]]
        return PriorBatch(mean[test, order], shuffled, noise[self._experiment_of])

    def move_to(self, step: int) -> None:
        """A test's rates stand still."""

    def clicks(self, impressions: Ints, uniforms: Floats) -> Ints:
        before, self._served = self._served, self._served + impressions
        return np.asarray(np.diff(self._clicked.searchsorted([before, self._served]), axis=0)[0])

    def episode_info(self) -> Info:
        columns, count = self._tests.attributes.items(), len(self.rows)
        attributes = (
            {name: [values[row] for row in rows] for name, values in columns}
            for rows in self.rows.tolist()
        )
        return {
            "attributes": np.fromiter(attributes, object, count),
            "earlier_tests": np.fromiter([self._earlier] * count, object, count),
        }
