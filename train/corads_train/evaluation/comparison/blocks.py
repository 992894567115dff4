"""How a comparison's episodes are cut into blocks.

The cut rests on the scenario alone, so that no result depends on the machine or on the workers.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_gym import Scenario
from corads_gym.envs.traffic.episodes import checked_shares
from corads_gym.seeding import Stream, derive_seed
from corads_train.evaluation.comparison.precise import PreciseVectorEnv
from corads_train.evaluation.loop import EnvMaker, marks, simulator

# A block's covariances should stay near the processor's cache.
_BLOCK_CELLS = 2**19
_LARGEST_BLOCK = 2000
_MOST_DRAWN_ADS = 400
_MOST_FOLLOWED_ADS = 6


def block_sizes(scenario: Scenario, episodes: int) -> list[int]:
    size = int(np.clip(_BLOCK_CELLS // scenario.problem().num_cells ** 2, 1, _LARGEST_BLOCK))
    return [min(size, episodes - start) for start in range(0, episodes, size)]


def env_maker(scenario: Scenario, size: int, precise: bool, is_oracle: bool = False) -> EnvMaker:
    if precise:
        return partial(PreciseVectorEnv, scenario, size, is_oracle)
    return partial(simulator, scenario, size)


def env_seed(seed: int, block: int) -> int:
    return derive_seed(seed, Stream.COMPARISON, block, 0)


def first_episode(
    scenario: Scenario, episodes: int, seed: int, choices: NDArray[Any], precise: bool
) -> dict[str, Any]:
    """The first episode played again with `choices`: its prior, and its most shown ads' beliefs.

    With pages, the beliefs are those of the first page.
    """
    env = env_maker(scenario, block_sizes(scenario, episodes)[0], precise)(observation="dict")
    observation, info = env.reset(seed=env_seed(seed, 0))
    num_ads, cells = scenario.num_ads, env.problem.num_cells
    stride = -(-num_ads // _MOST_DRAWN_ADS)
    covariance = info["covariance"][0, :num_ads:stride, :num_ads:stride]
    spread = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(spread, spread).clip(1e-300)

    shares = checked_shares(choices, *choices.shape) if scenario.traffic else None
    shown = (
        np.bincount(choices.ravel(), minlength=num_ads) if shares is None else shares.sum(axis=0)
    )
    followed = np.sort(np.argsort(-shown, kind="stable")[:_MOST_FOLLOWED_ADS])
    steps, path = [0, *marks(scenario.horizon).tolist()], []
    for step in range(scenario.horizon + 1):
        if step in steps:
            variance = observation["covariance"][0, :: cells + 1]
            truth = env.true_means[0].ravel()
            path.append([each[followed] for each in (observation["mean"][0], variance**0.5, truth)])
        if step < scenario.horizon:
            observation = env.step(np.tile(choices[step], (env.num_envs, 1)))[0]
    mean, spreads, true_means = np.array(path, dtype=np.float64).transpose(1, 2, 0).tolist()
    return {
        "ads": list(env.ad_names),
        "correlation": correlation.round(2).tolist(),
        "choices": choices.tolist() if shares is None else None,
        "shares": None if shares is None else shares[:, followed].tolist(),
        "followed": followed.tolist(),
        "steps": steps,
        "mean": mean,
        "spread": spreads,
        "true_means": true_means,
    }
