"""The forms that an observation of a round can take."""

from typing import Any

import numpy as np

from corads_gym.envs.episodes import Episodes
from corads_gym.envs.observations import AsDict, FeatureObserver, Observer, Part
from corads_gym.envs.traffic.episodes import TrafficEpisodes
from corads_gym.model.problem import Problem


class ReportObserver(Observer):
    needs_belief = False

    def _parts_of(self, problem: Problem) -> dict[str, Part]:
        counts = Part(problem.num_ads, 0, problem.delay + 1)
        return {"time_left": Part(1, 0, 1), "last_impressions": counts, "last_clicks": counts}

    def batch(self, episodes: Episodes) -> Any:
        assert isinstance(episodes, TrafficEpisodes)
        time_left = np.full((episodes.count, 1), episodes.steps_left / episodes.horizon)
        counts = episodes.counts / episodes.market.round_size[:, None]
        return np.hstack([time_left, *counts], dtype=np.float32)


class TrafficBeliefObserver(ReportObserver):
    needs_belief = True

    def _parts_of(self, problem: Problem) -> dict[str, Part]:
        belief = {"mean": Part(problem.num_ads), "covariance": Part(problem.num_ads**2)}
        return belief | super()._parts_of(problem)

    def batch(self, episodes: Episodes) -> Any:
        covariance = episodes.belief.covariance.reshape(episodes.count, -1)
        return np.hstack(
            [episodes.belief.mean, covariance, super().batch(episodes)], dtype=np.float32
        )


class TrafficDictObserver(AsDict, TrafficBeliefObserver):
    pass


TRAFFIC_OBSERVERS: dict[str, type[Observer]] = {
    "belief": TrafficBeliefObserver,
    "dict": TrafficDictObserver,
    "payoff": ReportObserver,
    "features": FeatureObserver,
}
