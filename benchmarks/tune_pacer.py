"""A search around `pacer`'s constants: a quadratic response surface, on the scenario `budgets`.

python -m benchmarks.tune_pacer

Each block of episodes is played with several draws of the constants, and only the differences
within a block are fitted. The regret is that of `compare --precise`.
"""

from functools import partial

import numpy as np

from corads_agents.policies.pacer import Pacer, Pacing
from corads_gym import load_scenario
from corads_gym.arrays import Floats
from corads_train.evaluation.loop import play
from corads_train.studies.comparison.precise import PreciseVectorEnv

START = np.array(Pacing())
SCALE = np.array([0.1, 0.25, 0.7, 0.6, 0.3, 1.3])
BLOCKS, DRAWS, EPISODES = 16, 8, 300
# No reported figure uses this seed.
TUNING_SEED = 1000


def regret(constants: Floats, seed: int) -> float:
    agent = type("Candidate", (Pacer,), {"pacing": Pacing(*constants)})
    make_env = partial(PreciseVectorEnv, load_scenario("budgets"), EPISODES, False)
    return float(play(agent, make_env, seed, seed).regret.mean())


def main() -> None:
    rng, size = np.random.default_rng(TUNING_SEED), len(START)
    rows, columns = np.tril_indices(size)
    terms, regrets = [], []
    for block in range(BLOCKS):
        moves = rng.choice([-1.0, 0.0, 1.0], (DRAWS, size))
        block_terms = np.hstack([moves, moves[:, rows] * moves[:, columns]])
        found = np.array([regret(START + SCALE * move, TUNING_SEED + block) for move in moves])
        terms.append(block_terms - block_terms.mean(axis=0))
        regrets.append(found - found.mean())
    fitted = np.linalg.lstsq(np.vstack(terms), np.concatenate(regrets))[0]
    slope, curvature = fitted[:size], np.zeros((size, size))
    curvature[rows, columns] = fitted[size:]
    curvature += curvature.T
    # A least curvature keeps the move short where the surface is flat, and so mostly noise.
    bends, directions = np.linalg.eigh(curvature)
    best = -directions @ (directions.T @ slope / bends.clip(min=0.5))
    print(Pacing(*(START + SCALE * best).round(2).tolist()))
    print(f"Change in regret from the start: {slope @ best + best @ curvature @ best / 2:.2f}")


if __name__ == "__main__":
    main()
