"""Some episodes of a batch, played alone on the very draws that they have in the batch."""

import copy

import numpy as np

from corads_gym import PayoffTable, Problem, Scenario
from corads_gym.arrays import Floats, Info, Ints
from corads_gym.envs.market import Market
from corads_gym.envs.traffic.markets import TrafficMarket
from corads_gym.experiments import Experiments
from corads_gym.model.prior import PriorBatch, Priors
from corads_gym.visitors import Visitors

_FROZEN = Scenario | Problem | Experiments | PayoffTable | Visitors


class MarketRows(TrafficMarket):
    """These `rows` of a market that has `begun` with these `priors`. It may split traffic or not.

    A market never depends on the choices, so the other rows need no player.
    """

    def __init__(self, begun: Market, priors: Priors, rows: Ints) -> None:
        self._begun, self._priors, self._rows = begun, priors, rows
        self.ads, self.impressions, self.truth = begun.ads, begun.impressions, begun.truth
        self.draws_payoffs, self.is_recorded = begun.draws_payoffs, begun.is_recorded

    def problem(self, num_envs: int | None) -> Problem:
        return self._begun.problem(num_envs)

    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        parts = vars(self._begun).values()
        shared = {id(part): part for part in parts if isinstance(part, _FROZEN)}
        self._market = copy.deepcopy(self._begun, shared)
        self._take_rows()
        priors, rows = self._priors, self._rows
        if isinstance(priors, PriorBatch):
            return PriorBatch(*(part[rows] for part in priors))
        return priors._replace(mean=priors.mean[rows], noise_variance=priors.noise_variance[rows])

    def move_to(self, step: int) -> None:
        self._market.move_to(step)
        self._take_rows()

    def reset_info(self) -> Info:
        return self._market.reset_info()

    def draw_payoffs(self, arms: Ints) -> Floats:
        slate = np.zeros((len(arms) // len(self._rows), len(self._priors.mean)), np.int64)
        slate[:, self._rows] = arms.reshape(len(slate), -1)
        return self._own_in_each_slot(self._market.draw_payoffs(slate.ravel()))

    def episode_info(self) -> Info:
        return {key: facts[self._rows] for key, facts in self._traffic.episode_info().items()}

    def uniforms(self) -> Floats:
        self._uniforms = self._traffic.uniforms()
        return self._uniforms.take(self._rows, axis=1)

    def clicks(self, impressions: Ints, uniforms: Floats) -> Ints:
        served = np.zeros(self._priors.mean.shape, np.int64)
        served[self._rows] = impressions
        return self._traffic.clicks(served, self._uniforms[1])[self._rows]

    @property
    def _traffic(self) -> TrafficMarket:
        assert isinstance(self._market, TrafficMarket)
        return self._market

    def _take_rows(self) -> None:
        market, rows = self._market, self._rows
        self.true_means, self.traffic = market.true_means[rows], market.traffic
        if isinstance(market, TrafficMarket):
            self.round_size = market.round_size[rows]
            return
        self.best, self.noise = market.best[rows], self._own_in_each_slot(market.noise)
        self.available = None if market.available is None else market.available[rows]
        self.page = None if market.page is None else market.page[rows]
        self.context = None if market.context is None else market.context[rows]

    def _own_in_each_slot(self, values: Floats) -> Floats:
        return values.reshape(-1, len(self._priors.mean))[:, self._rows].ravel()
