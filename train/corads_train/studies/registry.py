"""The kinds of result by name, so that a report can be drawn from a folder alone."""

from pathlib import Path

from corads_gym.files import PathLike
from corads_train.results.folder import read_results, reporting_damage
from corads_train.studies.backtest.result import Backtest
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.experiments.result import Replay
from corads_train.studies.log_backtest.result import LogBacktest
from corads_train.studies.off_policy.result import Evaluation
from corads_train.studies.recommendation.result import RecommendationResult
from corads_train.studies.result import Result
from corads_train.studies.suite.result import Suite
from corads_train.studies.sweep.result import Sweep
from corads_train.studies.visitors.result import VisitorBacktest

RESULTS: list[type[Result]] = [
    Comparison,
    Backtest,
    Replay,
    VisitorBacktest,
    LogBacktest,
    Evaluation,
    Suite,
    Sweep,
    RecommendationResult,
]


def report(folder: PathLike) -> Path:
    """Write `report.html`, the figures and the table from the results in `folder`.

    Returns the path of the page, which needs no other file.
    """
    stored = read_results(Path(folder).expanduser())
    by_kind = {result._kind: result for result in RESULTS}
    with reporting_damage(stored.folder):
        kind = by_kind[stored.results["kind"]]
    return kind._write_report(stored)
