"""Comparisons, back-tests and training for `corads_gym`, and the `corads` command.

Each name loads on first use, so that the command starts at once and only training needs torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

from corads_train.errors import missing_extra

if TYPE_CHECKING:
    from corads_train.listing import catalogue as catalogue
    from corads_train.public_data.fetching import FetchedData as FetchedData
    from corads_train.public_data.fetching import fetch as fetch
    from corads_train.sb3.agent import sb3_agent as sb3_agent
    from corads_train.sb3.vec_env import CorrelatedAdsVecEnv as CorrelatedAdsVecEnv
    from corads_train.studies.backtest.result import Backtest as Backtest
    from corads_train.studies.backtest.run import backtest as backtest
    from corads_train.studies.comparison.result import Comparison as Comparison
    from corads_train.studies.comparison.run import compare as compare
    from corads_train.studies.experiments.result import Replay as Replay
    from corads_train.studies.experiments.run import replay_tests as replay_tests
    from corads_train.studies.log_backtest.result import LogBacktest as LogBacktest
    from corads_train.studies.log_backtest.run import backtest_log as backtest_log
    from corads_train.studies.off_policy.result import Evaluation as Evaluation
    from corads_train.studies.off_policy.run import evaluate as evaluate
    from corads_train.studies.recommendation.result import (
        save_recommendation as save_recommendation,
    )
    from corads_train.studies.recording.result import Recording as Recording
    from corads_train.studies.recording.run import record as record
    from corads_train.studies.registry import report as report
    from corads_train.studies.suite.result import Suite as Suite
    from corads_train.studies.suite.run import suite as suite
    from corads_train.studies.sweep.result import Sweep as Sweep
    from corads_train.studies.sweep.run import sweep as sweep
    from corads_train.studies.visitors.result import VisitorBacktest as VisitorBacktest
    from corads_train.studies.visitors.run import backtest_visitors as backtest_visitors
    from corads_train.training.shared_network import SharedPolicy as SharedPolicy
    from corads_train.training.train import train as train

# The names of the train extra are left out, so that `import *` works without it.
__all__ = [
    "Backtest",
    "Comparison",
    "Evaluation",
    "FetchedData",
    "LogBacktest",
    "Recording",
    "Replay",
    "Suite",
    "Sweep",
    "VisitorBacktest",
    "backtest",
    "backtest_log",
    "backtest_visitors",
    "catalogue",
    "compare",
    "evaluate",
    "fetch",
    "record",
    "replay_tests",
    "report",
    "save_recommendation",
    "suite",
    "sweep",
]
_MODULES = {
    "Backtest": "studies.backtest.result",
    "Comparison": "studies.comparison.result",
    "CorrelatedAdsVecEnv": "sb3.vec_env",
    "Evaluation": "studies.off_policy.result",
    "evaluate": "studies.off_policy.run",
    "FetchedData": "public_data.fetching",
    "fetch": "public_data.fetching",
    "LogBacktest": "studies.log_backtest.result",
    "backtest_log": "studies.log_backtest.run",
    "Recording": "studies.recording.result",
    "record": "studies.recording.run",
    "Replay": "studies.experiments.result",
    "replay_tests": "studies.experiments.run",
    "SharedPolicy": "training.shared_network",
    "Suite": "studies.suite.result",
    "suite": "studies.suite.run",
    "Sweep": "studies.sweep.result",
    "VisitorBacktest": "studies.visitors.result",
    "backtest": "studies.backtest.run",
    "backtest_visitors": "studies.visitors.run",
    "catalogue": "listing",
    "compare": "studies.comparison.run",
    "sb3_agent": "sb3.agent",
    "report": "studies.registry",
    "save_recommendation": "studies.recommendation.result",
    "sweep": "studies.sweep.run",
    "train": "training.train",
}
_TRAIN_EXTRA = ("filelock", "torch", "stable_baselines3", "sb3_contrib")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _TRAIN_EXTRA:
            raise
        need = f"Training needs {error.name}, which is not installed."
        raise missing_extra(need, "train") from error


def __dir__() -> list[str]:
    return list(_MODULES)
