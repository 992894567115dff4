"""The dynamics of a batch of episodes in which each round's traffic is split."""

from collections import deque

import numpy as np
from scipy.special import expit

from corads_gym import checks
from corads_gym.arrays import Floats, Info, Ints
from corads_gym.envs.episodes import Episodes
from corads_gym.envs.traffic.draws import multinomials
from corads_gym.envs.traffic.markets import TrafficMarket
from corads_gym.errors import InputError
from corads_gym.model.clicks import condition_on_clicks, round_noise


def checked_shares(weights: object, count: int, num_ads: int) -> Floats:
    """The split (B, N) that any finite `weights` stand for."""
    array = checks.finite_array("action", weights, limit=np.finfo(np.float64).max)
    if array.size != count * num_ads or array.shape[-1:] != (num_ads,):
        shape = (num_ads,) if count == 1 else (count, num_ads)
        raise InputError(
            f"action must hold a share for each of the {num_ads} ads, shape {shape}; got shape "
            f"{array.shape}."
        )
    shares = array.reshape(count, num_ads).clip(0)
    shares[~shares.any(axis=1)] = 1.0
    shares /= shares.max(axis=1, keepdims=True)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


class TrafficEpisodes(Episodes):
    """`Episodes` whose steps are rounds.

    Attributes:
        counts: The impressions and the clicks that the last round reported, shape (2, B, N).
    """

    market: TrafficMarket

    def begin(self, rng: np.random.Generator) -> Info:
        facts = super().begin(rng) | self.market.episode_info()
        traffic = self.market.round_size
        self.counts = np.zeros((2, self.count, self.problem.num_ads), dtype=np.int64)
        self._late: deque[np.ndarray] = deque()
        noise = round_noise(facts["mean"].mean(axis=1), traffic)
        if self.track_belief:
            self.belief.noise_variance[:] = noise
        return facts | {"noise_variance": noise, "traffic": traffic.copy()}

    def show(self, shares: Floats) -> Floats:  # type: ignore[override]
        self.require_step()
        market, uniforms = self.market, self.market.uniforms()
        impressions = multinomials(market.round_size, shares, uniforms[0])
        self._late.append(np.array([impressions, market.clicks(impressions, uniforms[1])]))
        rates = expit(market.true_means)
        gaps = rates.max(axis=1, keepdims=True) - rates
        self.regret += market.round_size * (shares * gaps).sum(axis=1)
        if self._keep_choices:
            self.choices.append(shares.argmax(axis=1))

        due = len(self._late) - (self.problem.delay if self.steps_left > 1 else 0)
        self.counts = sum((self._late.popleft() for _ in range(due)), np.zeros_like(self.counts))
        if self.track_belief:
            condition_on_clicks(self.belief, *self.counts)
        elif self._log is not None:
            self._log.add(self.counts[0], self.counts[1].astype(np.float64))
        self._end_step()
        return np.asarray(self.counts[1].sum(axis=1), dtype=np.float64)

    def report(self) -> Info:
        impressions, clicks = self.counts.copy()
        return {
            "impressions": impressions,
            "clicks": clicks,
            "payoff": clicks.sum(axis=1, dtype=np.float64),
        }

    @property
    def _report_size(self) -> int:
        return self.count * self.problem.num_ads

    def _learn_logged(self, impressions: Ints, clicks: Floats) -> None:
        shape = self.belief.mean.shape
        condition_on_clicks(self.belief, impressions.reshape(shape), clicks.reshape(shape))

    def _redraw_unreported(self) -> None:
        self.market.draw_noise(self.rng, self._step)
        for impressions, clicks in self._late:
            clicks[:] = self.market.clicks(impressions, self.market.uniforms()[1])
