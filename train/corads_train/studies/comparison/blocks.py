"""How a comparison's episodes are cut into blocks.

The cut rests on the scenario alone, so that no result depends on the machine or on the workers.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corads_gym import Scenario
from corads_gym.arrays import Floats
from corads_gym.envs.market import SimulatedMarket
from corads_gym.envs.traffic.episodes import checked_shares
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.model.belief import copied, factor_posteriors
from corads_gym.model.contextual_belief import about_weights
from corads_gym.seeding import Stream, seed_pair
from corads_train.evaluation.loop import EnvMaker, curve_steps, simulator
from corads_train.studies.comparison.precise import PreciseVectorEnv

# A block's covariances should stay near the processor's cache.
_BLOCK_NUMBERS = 2**19
_LARGEST_BLOCK = 2000
# An agent may keep a model of some megabytes for each episode.
_LARGEST_CONTEXTUAL_BLOCK = 100
_MOST_DRAWN_ADS, _MOST_SAMPLED_ADS = 400, 160
_MOST_FOLLOWED_ADS = 6


class Block(NamedTuple):
    number: int
    size: int
    env_seed: int
    agent_seed: int


def cut_into_blocks(
    scenario: Scenario, episodes: int, seed: int, largest: int = _LARGEST_BLOCK
) -> list[Block]:
    size = int(
        np.clip(
            _BLOCK_NUMBERS // scenario.problem().num_weights ** 2, 1, min(largest, _LARGEST_BLOCK)
        )
    )
    if scenario.context:
        size = min(size, _LARGEST_CONTEXTUAL_BLOCK)
    return [
        Block(number, min(size, episodes - start), *seed_pair(seed, Stream.COMPARISON, number))
        for number, start in enumerate(range(0, episodes, size))
    ]


def env_maker(scenario: Scenario, size: int, precise: bool, is_oracle: bool = False) -> EnvMaker:
    if precise:
        return partial(PreciseVectorEnv, scenario, size, is_oracle)
    return partial(simulator, scenario, size)


def _followed_means(env: MarketVectorEnv) -> Floats:
    market = env._episodes.market
    if env.problem.context and isinstance(market, SimulatedMarket):
        return market.average_means
    return env.true_means


def first_episode(
    scenario: Scenario, episodes: int, seed: int, choices: NDArray[Any], precise: bool
) -> dict[str, Any]:
    """The first episode played again with `choices`: its prior, and its most shown ads' beliefs.

    With pages, the beliefs are those of the first page, and with features those of the average
    visitor. A large problem names only those ads.
    """
    first = cut_into_blocks(scenario, min(episodes, _LARGEST_BLOCK), seed)[0]
    env = env_maker(scenario, first.size, precise)(observation="payoff")
    env._episodes.track_belief = True
    env.reset(seed=first.env_seed)
    belief, num_ads = about_weights(env._episodes.belief), scenario.num_ads
    if posteriors := factor_posteriors(belief):
        covariance = posteriors[0].covariance(
            np.arange(0, num_ads, -(-num_ads // _MOST_SAMPLED_ADS))
        )
    else:
        stride = -(-num_ads // _MOST_DRAWN_ADS)
        covariance = copied(belief).covariance[0, :num_ads:stride, :num_ads:stride]
    spread = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(spread, spread).clip(1e-300)

    shares = checked_shares(choices, *choices.shape) if scenario.traffic else None
    shown = (
        np.bincount(choices.ravel(), minlength=num_ads) if shares is None else shares.sum(axis=0)
    )
    followed = np.sort(np.argsort(-shown, kind="stable")[:_MOST_FOLLOWED_ADS])
    steps, path = [0, *curve_steps(scenario.horizon).tolist()], []
    for step in range(scenario.horizon + 1):
        if step in steps:
            hidden = _followed_means(env)
            parts = belief.mean[0], belief.variance[0] ** 0.5, hidden[0].ravel()
            path.append([part[followed] for part in parts])
        if step < scenario.horizon:
            env.step(np.tile(choices[step], (env.num_envs, 1)))
    mean, spreads, true_means = np.array(path, dtype=np.float64).transpose(1, 2, 0).tolist()
    names = env.ad_names
    return {
        "ads": {str(ad): names[ad] for ad in followed} if env.problem.is_large else list(names),
        "correlation": correlation.round(2).tolist(),
        "choices": choices.tolist() if shares is None else None,
        "shares": None if shares is None else shares[:, followed].tolist(),
        "followed": followed.tolist(),
        "steps": steps,
        "mean": mean,
        "spread": spreads,
        "true_means": true_means,
    }
