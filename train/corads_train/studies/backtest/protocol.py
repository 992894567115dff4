"""The paper's back-test protocol on one table: chunks, training periods and the tuning of σ₀²."""

from functools import partial
from typing import NamedTuple

import numpy as np

from corads_gym import CorrelatedAdsReplayVectorEnv, PayoffTable, fit_prior
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.forecasting.prior_fit import TRAINING_SHARE
from corads_gym.forecasting.table_input import check_periods
from corads_gym.seeding import Stream, seed_pair
from corads_train.evaluation.loop import AgentSpec, Outcome, curve_steps
from corads_train.evaluation.separate_plays import play_records

CHUNKS = 8
CHUNK_SHARE = 0.75
FEWEST_PERIODS = 10
FEWEST_CHOICES = 0.1
"""The least share of the periods played that must have a payoff for several ads."""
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
        """What the best ad in hindsight pays, shown whenever it is available.

        In its absence it earns nothing, or loses what the average ad does.
        """
        played = np.where(np.isnan(self.played), self._averages.clip(max=0)[:, None], self.played)
        return float(played.sum(axis=0).max())

    @property
    def average(self) -> float:
        """What an ad drawn at random pays, on average."""
        return float(self._averages.sum())

    @property
    def average_curve(self) -> Floats:
        """`average`, summed up to each of `CURVE_SHARES` of the periods played."""
        steps = curve_steps(len(self.played))
        sums = self._averages.cumsum()[steps - 1]
        return np.asarray(np.interp(CURVE_SHARES * len(self.played), [0, *steps], [0, *sums]))

    @property
    def losses(self) -> float:
        """The part of `average` that is below zero, as a positive amount."""
        return float(-np.nanmean(self.played.clip(max=0), axis=1).sum())

    @property
    def _averages(self) -> Floats:
        return np.asarray(np.nanmean(self.played, axis=1))


class ChunkOutcome(NamedTuple):
    """An agent's mean payoff on a chunk, and the σ₀² that was tuned for it."""

    payoff: float
    noise_variance: float | None
    forced_share: float | None
    curve: Floats
    """The cumulative payoff at each of `CURVE_SHARES` of the periods played."""


def split_into_chunks(table: PayoffTable) -> list[Chunk]:
    """Evenly spaced, overlapping chunks: eight, or as many as differ in a short table."""
    ran = table.available.sum(axis=1) > 0
    check_periods("A back-test", int(ran.sum()), FEWEST_PERIODS)
    table = table[ran]
    length = round(CHUNK_SHARE * len(table))
    # Tuning takes two periods to fit and two to replay.
    training = max(round(TRAINING_SHARE * length), 4)
    starts = np.unique(np.linspace(0, len(table) - length, CHUNKS).round().astype(int))
    chunks = [Chunk(table[start : start + length], training) for start in starts]
    choices = table.available[training:].sum(axis=1) > 1
    if len(table.ads) > 1 and choices.mean() < FEWEST_CHOICES:
        raise InputError(
            f"Only {choices.sum():,} of the {len(choices):,} periods to be played offer a choice, "
            "with a payoff for more than one ad, so there is next to no choice to test. Export a "
            "report on ads that ran side by side, or sum this one by day. `corads recommend` takes "
            "a log like this one."
        )
    if not any(chunk.golden or chunk.average for chunk in chunks):
        raise InputError(
            "There is nothing to compare: the best ads earn nothing in the periods that a "
            "back-test plays. Choose another column with --payoff-column."
        )
    return chunks


def play_chunks(spec: AgentSpec, chunks: list[Chunk], tune: bool, seed: int) -> list[ChunkOutcome]:
    """One agent on each chunk. With `tune`, σ₀² is first tuned on the chunk's training periods."""
    outcomes = []
    for index, chunk in enumerate(chunks):
        tuning_seed, agent_seed = seed_pair(seed, Stream.BACKTEST, index)
        noise = tune_noise(spec, chunk.table[: chunk.training], tuning_seed) if tune else None
        outcome = play_chunk(spec, chunk, noise, agent_seed, REPEATS)
        forced = outcome.diagnostics.get("forced_share")
        share = None if forced is None else float(forced.mean())
        periods = len(chunk.played)
        curve = np.interp(
            CURVE_SHARES * periods, [0, *curve_steps(periods)], [0, *outcome.curve[1]]
        )
        outcomes.append(ChunkOutcome(float(outcome.payoff.mean()), noise, share, curve))
    return outcomes


def play_chunk(
    spec: AgentSpec, chunk: Chunk, noise_variance: Floats | float | None, seed: int, plays: int
) -> Outcome:
    make_env = partial(
        CorrelatedAdsReplayVectorEnv,
        plays,
        chunk.table,
        training_periods=chunk.training,
        noise_variance=noise_variance,
    )
    return play_records(spec, make_env, 0, seed, plays)


def tune_noise(spec: AgentSpec, training: PayoffTable, seed: int) -> float:
    """The σ₀² that earns most on the second half of `training`, from a fit to the first."""
    grid = NOISE_GRID * fit_prior(training).covariance.diagonal().mean()
    noises = grid.repeat(_TUNING_REPEATS)
    outcome = play_chunk(spec, Chunk(training, len(training) // 2), noises, seed, len(noises))
    earned = outcome.payoff.reshape(len(grid), -1).mean(axis=1)
    return float(grid[np.argmax(earned)])
