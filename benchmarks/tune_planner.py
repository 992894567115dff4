"""The search behind `planner`'s constants: an evolution strategy on `random` priors alone.

python -m benchmarks.tune_planner

Two devices cut the noise between rival constants. Each ad has its own sequence of payoffs, so two
policies that show it equally often learn the same; and regret is taken as its expectation given
all that the episode revealed.
"""

import numpy as np

from corads_agents.policies.planner import Constants, planner_scores
from corads_gym import Belief, load_scenario
from corads_gym.arrays import Floats
from corads_gym.model.belief import condition

# Ads, steps, episodes for each trial, and weight: the noisier sizes count less.
SIZES = (
    (2, 120, 1000, 2.0),
    (3, 30, 3000, 3.0),
    (5, 120, 1000, 2.0),
    (10, 120, 600, 2.0),
    (30, 120, 250, 2.0),
    (100, 120, 40, 0.7),
    (10, 600, 100, 0.5),
)
START = np.array([0.5, 0.45, 0.6, 0.6, -0.26, 0.5, 0.85, 0.05, 0.04])
SCALE = np.array([0.5, 0.5, 0.7, 0.2, 0.12, 0.6, 0.2, 0.08, 0.06])
ROUNDS = 30
# No reported figure uses this seed.
TUNING_SEED = 1000


def regret(constants: Floats, num_ads: int, horizon: int, count: int, seed: list[int]) -> float:
    rng = np.random.default_rng(seed)
    priors, true_means = load_scenario("random", num_ads=num_ads).prior.draw(rng, count)
    noise = rng.standard_normal((count, num_ads, horizon), dtype=np.float32)
    belief, rows, spread = Belief(priors), np.arange(count), np.sqrt(priors.noise_variance)
    plays, everything = np.zeros((count, num_ads), np.int64), np.ones((count, num_ads), np.bool_)
    for steps_left in range(horizon, 0, -1):
        ads = planner_scores(belief, steps_left, everything, Constants(*constants)).argmax(axis=1)
        condition(belief, ads, true_means[rows, ads] + spread * noise[rows, ads, plays[rows, ads]])
        plays[rows, ads] += 1
    deviations = np.linalg.cholesky(belief.covariance) @ rng.standard_normal((count, num_ads, 24))
    draws = belief.mean[:, :, None] + np.concatenate([deviations, -deviations], axis=2)
    return float(horizon * draws.max(axis=1).mean() - (plays * belief.mean).sum() / count)


def slope(point: Floats, step: Floats, seed: list[int]) -> float:
    """The weighted relative change in regret along `step`, on common episodes."""
    total = 0.0
    for num_ads, horizon, count, weight in SIZES:
        up, down = (regret(point + s, num_ads, horizon, count, seed) for s in (step, -step))
        total += weight * (up - down) / (up + down)
    return total


def main() -> None:
    rng = np.random.default_rng(TUNING_SEED)
    point, power, path = START, 0.0, []
    for turn in range(ROUNDS):
        directions = np.linalg.qr(rng.standard_normal((len(START),) * 2))[0] * len(START) ** 0.5
        gradient = np.zeros(len(START))
        for k, direction in enumerate(directions):
            gradient += direction * slope(point, 0.6 * SCALE * direction, [TUNING_SEED, turn, k])
        power += (np.mean(gradient**2) - power) / min(turn + 1, 5)
        point = point - 0.35 * (1 - 0.7 * turn / ROUNDS) * SCALE * gradient / power**0.5
        path.append(point)
        print(turn, point.round(2).tolist(), flush=True)
    print(Constants(*np.mean(path[ROUNDS // 2 :], axis=0).round(2).tolist()))


if __name__ == "__main__":
    main()
