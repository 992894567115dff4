"""The tables of docs/results/logs.md: how often intervals hold, errors, and false gains.

pip install ".[benchmarks]"
python -m benchmarks.off_policy skewed FOLDER
python -m benchmarks.off_policy adaptive FOLDER
python -m benchmarks.off_policy noise FOLDER

The estimator's constants were set on the seeds below 200.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.off_policy_peers import PEERS, peer_estimates
from benchmarks.simulated_logs import EQUAL_ADS, LOGGERS, SOURCES, Population, draw_log, population
from corads_gym.arrays import Floats
from corads_train.evaluation.workers import Failure, Workers
from corads_train.results import formatting
from corads_train.studies.off_policy.cross_fitting import FOLDS, CrossFit, cross_fit
from corads_train.studies.off_policy.findings import (
    BEST_AD,
    EVEN,
    PERSONALISED,
    Finding,
    find_values,
)

FIRST_SEED, LOGS, FEWER_LOGS = 10_000, 500, 200
_FIXED = (EVEN, "linear rule", "forest rule")


class Trial(NamedTuple):
    """By policy: what one log gave, the truth, and the peer's estimates."""

    found: dict[str, Finding]
    truths: dict[str, float]
    peers: dict[str, dict[str, float]]


def trial(folder: str, source: str, logger: str, part: str, seed: int) -> Trial:
    visitors = population(folder, source)
    log = draw_log(visitors, LOGGERS[logger], seed, noise=part == "noise")
    fit = cross_fit(log, seed)
    peers = peer_estimates(log, fit.predictions, seed) if part == "skewed" else {}
    truths = {} if part == "noise" else _truths(visitors, fit)
    return Trial(find_values(log, fit).policies, truths, peers)


def _truths(visitors: Population, fit: CrossFit) -> dict[str, float]:
    """`best-ad` is held to the truly best ad, and `personalised` to the policies that it learnt."""
    means, everyone = visitors.means, np.arange(len(visitors.means))
    learnt = np.empty(len(means), np.int64)
    for fold, each in enumerate(fit.models):
        learnt[fold::FOLDS] = each.choose(each.model.predict(visitors.features[fold::FOLDS]))
    rules = visitors.rules | {PERSONALISED: learnt}
    truths = {name: float(means[everyone, ads].mean()) for name, ads in rules.items()}
    return truths | {EVEN: float(means.mean()), BEST_AD: float(means.mean(axis=0).max())}


def trials(folder: str, source: str, logger: str, part: str, count: int) -> list[Trial]:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    tasks = {seed: partial(trial, folder, source, logger, part, seed) for seed in seeds}
    done = dict(Workers(jobs=-1, progress=True).run(tasks, f"{source}, {logger}"))
    assert not [each for each in done.values() if isinstance(each, Failure)], done
    return [each for seed in seeds if isinstance(each := done[seed], Trial)]


def _coverage_table(by_log: dict[str, list[Trial]]) -> str:
    policies = (*_FIXED, BEST_AD, PERSONALISED)
    rows = []
    for name, found in by_log.items():
        held = [[_holds(t.found[p].interval, t.truths[p]) for t in found] for p in policies]
        gains = [t.truths[PERSONALISED] - t.truths[BEST_AD] for t in found]
        intervals = [t.found[PERSONALISED].gain_interval for t in found]
        held.append([*map(_holds, intervals, gains)])
        rows.append([name, *(f"{100 * np.mean(each):.1f}" for each in held)])
    return formatting.table(["% of intervals that hold", *policies, "its gain"], rows)


def _holds(interval: tuple[float, float], truth: float) -> bool:
    return interval[0] <= truth <= interval[1]


def _error_rows(source: str, found: list[Trial]) -> Iterator[list[str]]:
    """The ratio to the peer's best has a paired bootstrap interval."""
    samples = np.random.default_rng(0).integers(len(found), size=(2000, len(found)))
    for policy in _FIXED:
        truth = found[0].truths[policy]
        ours = np.array([t.found[policy].value for t in found]) - truth
        theirs = [np.array([t.peers[peer][policy] for t in found]) - truth for peer in PEERS]
        best = min(theirs, key=_rms)
        low, high = np.quantile(_rms(ours[samples]) / _rms(best[samples]), [0.025, 0.975])
        ratio = f"{_rms(ours) / _rms(best):.2f} ({low:.2f} to {high:.2f})"
        yield [f"{source}, {policy}", *(f"{_rms(each):.2g}" for each in (ours, *theirs)), ratio]


def _rms(errors: Floats) -> Any:
    return np.sqrt((errors**2).mean(axis=-1))


def skewed(folder: str) -> None:
    by_log = {source: trials(folder, source, "skewed", "skewed", LOGS) for source in SOURCES}
    rows = [row for source, found in by_log.items() for row in _error_rows(source, found)]
    print(_coverage_table(by_log), end="\n\n")
    print(formatting.table(["RMS error", "ours", *PEERS, "ours / their best"], rows))


def adaptive(folder: str) -> None:
    by_log = {
        f"{source}, {logger}": trials(folder, source, logger, "adaptive", count)
        for logger, count in (("thompson", LOGS), ("lin-thompson", FEWER_LOGS))
        for source in SOURCES
    }
    print(_coverage_table(by_log))


def noise(folder: str) -> None:
    rows = []
    for source in (*SOURCES, EQUAL_ADS):
        found = trials(folder, source, "skewed", "noise", FEWER_LOGS)
        claims = sum(t.found[PERSONALISED].gain_interval[0] > 0 for t in found)
        rows.append([source, formatting.share(claims, len(found))])
    print(formatting.table(["features that are noise", "% of logs with a gain claimed"], rows))


if __name__ == "__main__":
    parts: dict[str, Callable[[str], None]] = {p.__name__: p for p in (skewed, adaptive, noise)}
    parts[sys.argv[1]](sys.argv[2])
