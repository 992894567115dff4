"""Playing one block of episodes, and keeping all that a log holds of it."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corads_agents.base.choice import strike_off
from corads_gym import Scenario
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.envs.episodes import Episodes
from corads_gym.envs.interface import make_observer
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.model.arms import on_page
from corads_gym.model.knowledge_gradient import best_ad
from corads_train.evaluation.loop import AgentSpec, playing, simulator
from corads_train.studies.comparison.blocks import Block
from corads_train.studies.recording.players import Player

PER_SLOT = ("ad", "payoff", "propensity", "best_ad")
"""These differ between the slots of a slate. The other columns are the step's."""


class Contents(NamedTuple):
    """What is asked of a log.

    Attributes:
        observation: The form of the observations to keep, if any.
    """

    explore: float
    true_means: bool
    beliefs: bool
    observation: str | None


class RecordedBlock(NamedTuple):
    """Each array begins with the axes (episodes, steps).

    Attributes:
        columns: Those in `PER_SLOT` have a last axis for the slots.
        observations: They have one more step, from the reset. They and the `rewards` are the
            environment's own, and are kept only if asked for.
    """

    columns: dict[str, NDArray[Any]]
    regret: Floats
    observations: Any
    rewards: Floats | None


def record_block(
    spec: AgentSpec, scenario: Scenario, block: Block, contents: Contents
) -> RecordedBlock:
    with playing(spec, partial(simulator, scenario, block.size), block.agent_seed) as (agent, env):
        player = Player(agent, env, contents.explore, block.agent_seed)
        episodes = env._episodes
        observer = contents.observation and make_observer(contents.observation, env.problem)
        episodes.track_belief |= contents.beliefs or bool(observer and observer.needs_belief)
        observation, info = env.reset(seed=block.env_seed)
        agent.reset(info)

        steps: dict[str, list[NDArray[Any]]] = defaultdict(list)
        observations, rewards = [observer.batch(episodes)] if observer else [], []
        for _ in range(scenario.horizon):
            facts = _before_the_choice(episodes, contents)
            if steps and not _best_ad_moves(env):
                facts["best_ad"] = steps["best_ad"][0]
            else:
                facts["best_ad"] = _best_ads(episodes)
            facts["ad"], facts["propensity"] = player.act(observation)
            actions = facts["ad"] if env.problem.slots else facts["ad"][:, 0]
            observation, reward, _, _, info = env.step(actions)
            facts["payoff"] = episodes.earned()
            info.pop("regret", None)
            agent.observe(info)
            for name, values in facts.items():
                steps[name].append(values)
            if observer:
                observations.append(observer.batch(episodes))
                rewards.append(reward)
        columns = {name: _by_episode(steps.pop(name)) for name in list(steps)}
        if not observer:
            return RecordedBlock(columns, env.regret, None, None)
        return RecordedBlock(columns, env.regret, _by_episode(observations), _by_episode(rewards))


def _before_the_choice(episodes: Episodes, contents: Contents) -> dict[str, NDArray[Any]]:
    """New arrays of the visitor, of the ads on offer, and of the labels."""
    facts = episodes.next_step_info()
    if "action_mask" in facts:
        facts["available"] = facts.pop("action_mask")
    if contents.true_means:
        facts["true_means"] = _offered_means(episodes).copy()
    if contents.beliefs:
        facts["belief_mean"] = episodes.belief.mean.copy()
        facts["belief_covariance"] = episodes.belief.covariance.reshape(episodes.count, -1).copy()
    return facts


def _offered_means(episodes: Episodes) -> Floats:
    market = episodes.market
    return on_page(market.true_means, market.page, episodes.problem.num_ads)


def _best_ad_moves(env: MarketVectorEnv) -> bool:
    market: Any = env._episodes.market
    return bool(market._changes)


def _best_ads(episodes: Episodes) -> Ints:
    """The oracle's slate (B, slots). Of equal ads it takes the first."""
    means, left = _offered_means(episodes), episodes.available()
    slate = np.empty((episodes.count, len(episodes.weights)), np.int64)
    for slot in range(slate.shape[1]):
        slate[:, slot] = _first_largest(means, left)
        if slot + 1 < slate.shape[1]:
            strike_off(left, slate[:, slot])
    return slate


@kernel
def _first_largest(means: Floats, available: Bools) -> Ints:
    return np.array([best_ad(means[b], available[b]) for b in range(len(means))])


def _by_episode(steps: list[Any]) -> Any:
    """The steps' arrays (B, …) as one (B, steps, …), or a dict of those."""
    if isinstance(steps[0], dict):
        return {key: _by_episode([step[key] for step in steps]) for key in steps[0]}
    by_step = np.array(steps, np.int32 if steps[0].dtype == np.int64 else None)
    return np.ascontiguousarray(by_step.swapaxes(0, 1))
