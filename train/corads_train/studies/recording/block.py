"""Playing one block of episodes, and keeping all that a log holds of it."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corads_agents.base.choice import choose, strike_off
from corads_gym import Scenario
from corads_gym.arrays import Floats, Ints
from corads_gym.envs.episodes import Episodes
from corads_gym.envs.interface import make_observer
from corads_gym.model.arms import on_page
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

        columns, observations = _Steps(scenario.horizon), _Steps(scenario.horizon + 1)
        if observer:
            observations.add(observer.batch(episodes))
        rewards, best_ads = _Steps(scenario.horizon), _best_ads(episodes)
        for _ in range(scenario.horizon):
            facts = _before_the_choice(episodes, contents)
            facts["best_ad"] = _best_ads(episodes) if episodes.market.changes else best_ads
            facts["ad"], facts["propensity"] = player.act(observation)
            actions = facts["ad"] if env.problem.slots else facts["ad"][:, 0]
            observation, reward, _, _, info = env.step(actions)
            facts["payoff"] = episodes.earned()
            columns.add(facts)
            if observer:
                observations.add(observer.batch(episodes))
                rewards.add(reward)
            info.pop("regret", None)
            agent.observe(info)
        return RecordedBlock(
            columns.by_episode(), env.regret, observations.by_episode(), rewards.by_episode()
        )


class _Steps:
    """Gathers an array (B, …) from each step, or a dict of those."""

    def __init__(self, length: int) -> None:
        self._length, self._count = length, 0
        self._arrays: dict[str | None, NDArray[Any]] = {}

    def add(self, step: Any) -> None:
        for name, values in (step if isinstance(step, dict) else {None: step}).items():
            if not self._count:
                kind = np.int32 if values.dtype == np.int64 else values.dtype
                self._arrays[name] = np.empty((self._length, *values.shape), kind)
            self._arrays[name][self._count] = values
        self._count += 1

    def by_episode(self) -> Any:
        """What was added, with the axes (B, steps, …); `None` if nothing was."""
        arrays = self._arrays
        for name in arrays:
            arrays[name] = np.ascontiguousarray(arrays[name].swapaxes(0, 1))
        return arrays.get(None, arrays) if arrays else None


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


def _best_ads(episodes: Episodes) -> Ints:
    """The slate (B, slots) that regret is measured against. Of equal ads it takes the first."""
    means, left = _offered_means(episodes), episodes.running()
    slate = np.empty((episodes.count, len(episodes.weights)), np.int64)
    first_of_ties = np.zeros(episodes.count)
    for slot in range(slate.shape[1]):
        slate[:, slot] = choose(means, left, first_of_ties)
        if slot + 1 < slate.shape[1]:
            strike_off(left, slate[:, slot])
    return slate
