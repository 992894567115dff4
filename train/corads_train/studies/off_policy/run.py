"""Evaluating policies on a log."""

from collections.abc import Iterable
from typing import Any, Unpack

from corads_gym.errors import InputError
from corads_gym.files import PathLike
from corads_gym.reading import ReadOptions
from corads_gym.reading.logs import read_log
from corads_train.evaluation.fingerprints import log_digest
from corads_train.studies.off_policy.cross_fitting import cross_fit
from corads_train.studies.off_policy.findings import BUILT_IN, find_values
from corads_train.studies.off_policy.result import Evaluation
from corads_train.studies.runner import Runner

_MOST_PREDICTIONS = 2**27


def evaluate(
    log: Any,
    *,
    propensity_column: str | None = None,
    randomised: bool = False,
    context: Iterable[str] | str = (),
    policy_column: Iterable[str] | str = (),
    seed: int = 0,
    out: PathLike | None = None,
    fresh: bool = False,
    progress: bool = False,
    **options: Unpack[ReadOptions],
) -> Evaluation:
    """Estimate what the best single ad, personalising, and your own rules would have earned.

    Args:
        log: A file or a data frame, with a row for each showing.
        propensity_column: The column of the chance with which each row's ad was drawn. One that is
            called "propensity" need not be named.
        randomised: In its place: all visitors had the same chances, which are the log's shares.
        context: The columns of features, or patterns such as "x*". Text is read as categories.
        policy_column: Columns that each hold the ad which a rule of yours would have shown.
        seed: It sets the folds.
        out: A folder for the results and the report.
        fresh: Replace the results in `out`, whatever they are of.
        progress: Show a progress bar once the work proves long.
        options: The reader's, such as `ad_column=` or `visitor_column=`.
    """
    runner = Runner(seed=seed, out=out, fresh=fresh, progress=progress)
    reading = read_log(log, propensity_column, randomised, context, policy_column, **options)
    rows = reading.log
    for name in rows.rules.keys() & BUILT_IN:
        raise InputError(f"{name!r} is a policy that every evaluation has. Rename that column.")
    if len(rows) * len(rows.ads) > _MOST_PREDICTIONS:
        raise InputError(
            f"{len(rows):,} rows × {len(rows.ads):,} ads are past the limit of "
            f"{_MOST_PREDICTIONS:,}. Give a shorter log, or group the ads."
        )
    plan = runner.plan({"evaluated log": log_digest(rows)}, {})
    runner.start(plan)
    fit = cross_fit(rows, runner.seed, progress)
    return runner.finish(Evaluation(reading, find_values(rows, fit), fit.personalised.ads, plan))
