"""The paper's back-test protocol on one table: chunks, training periods and the tuning of σ₀²."""

from functools import partial
from typing import NamedTuple

import numpy as np

from corads_gym import CorrelatedAdsReplayVectorEnv, PayoffTable, fit_prior
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.history.prior_fit import TRAINING_SHARE
from corads_gym.seeding import Stream, derive_seed
from corads_train.evaluation.loop import AgentSpec, marks, play

CHUNKS = 8
CHUNK_SHARE = 0.75
FEWEST_PERIODS = 10
REPEATS = 16
"""Each chunk is played this often, so that an agent's own randomness averages out."""
NOISE_GRID = 0.5 * 10.0 ** np.array([0, -0.5, 0.5, -1, 1, -1.5, 1.5, -2, 2])
"""σ₀² as a multiple of the mean training variance. Of equals the first wins: the least extreme."""
_TUNING_REPEATS = 4
CURVE_SHARES = np.linspace(0, 1, 51)


class Chunk(NamedTuple):
    """A stretch of a table, of which the first `training` periods are public."""

    table: PayoffTable
    training: int

    @property
    def played(self) -> Floats:
        return self.table.payoffs[self.training :]

    @property
    def golden(self) -> float:
        """What the best ad of each period pays."""
        return float(np.nansum(np.fmax.reduce(self.played, axis=1)))

    @property
    def best_single_ad(self) -> float:
        """What the best ad in hindsight pays, shown whenever it is available."""
        return float(np.nansum(self.played, axis=0).max())


class ChunkOutcome(NamedTuple):
    """An agent's mean payoff on a chunk, and the σ₀² that was tuned for it."""

    payoff: float
    noise_variance: float | None
    forced_share: float | None
    curve: Floats
    """The cumulative payoff at each of `CURVE_SHARES` of the periods played."""


def split_into_chunks(table: PayoffTable) -> list[Chunk]:
    """Evenly spaced, overlapping chunks: eight, or as many as differ in a short table."""
    ran = table.available.any(axis=1)
    if ran.sum() < FEWEST_PERIODS:
        raise InputError(
            f"A back-test takes at least {FEWEST_PERIODS} periods with payoffs, and there are "
            f"{ran.sum()}. Export a longer date range, with a row for each day."
        )
    if len(table.ads) > 1 and table.available.sum(axis=1).max() < 2:
        raise InputError(
            "No period has a payoff for more than one ad, so there is no choice to test. Export "
            "a report on ads that ran side by side. `corads recommend` takes a log like this one."
        )
    table = PayoffTable(table.payoffs[ran], table.ads, np.array(table.periods)[ran])
    length = round(CHUNK_SHARE * len(table))
    # Tuning takes two periods to fit and two to replay.
    training = max(round(TRAINING_SHARE * length), 4)
    starts = np.unique(np.linspace(0, len(table) - length, CHUNKS).round().astype(int))
    chunks = [Chunk(table[start : start + length], training) for start in starts]
    if sum(chunk.golden for chunk in chunks) <= 0:
        raise InputError(
            "There is nothing to compare: the best ads earn nothing in the periods that a "
            "back-test plays. Choose another column with --payoff-column."
        )
    return chunks


def play_chunks(spec: AgentSpec, chunks: list[Chunk], tune: bool, seed: int) -> list[ChunkOutcome]:
    """One agent on each chunk. With `tune`, σ₀² is first tuned on the chunk's training periods."""
    outcomes = []
    for index, chunk in enumerate(chunks):
        tuning_seed, agent_seed = (derive_seed(seed, Stream.BACKTEST, index, i) for i in (0, 1))
        noise = tune_noise(spec, chunk.table[: chunk.training], tuning_seed) if tune else None
        make_env = partial(
            CorrelatedAdsReplayVectorEnv,
            REPEATS,
            chunk.table,
            training_periods=chunk.training,
            noise_variance=noise,
        )
        outcome = play(spec, make_env, 0, agent_seed)
        forced = outcome.diagnostics.get("forced_share")
        share = None if forced is None else float(forced.mean())
        periods = len(chunk.played)
        curve = np.interp(CURVE_SHARES * periods, [0, *marks(periods)], [0, *outcome.curve[1]])
        outcomes.append(ChunkOutcome(float(outcome.payoff.mean()), noise, share, curve))
    return outcomes


def tune_noise(spec: AgentSpec, training: PayoffTable, seed: int) -> float:
    """The σ₀² that earns most on the second half of `training`, from a fit to the first."""
    grid = NOISE_GRID * fit_prior(training).covariance.diagonal().mean()
    make_env = partial(
        CorrelatedAdsReplayVectorEnv,
        len(grid) * _TUNING_REPEATS,
        training,
        training_periods=len(training) // 2,
        noise_variance=grid.repeat(_TUNING_REPEATS),
    )
    earned = play(spec, make_env, 0, seed).payoff.reshape(len(grid), -1).mean(axis=1)
    return float(grid[np.argmax(earned)])
