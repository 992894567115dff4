"""A run in progress: rounds, validation and checkpoints."""

import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from corads_agents.networks.archives import reporting_damage
from corads_agents.networks.saved_policy import save_policy
from corads_gym.errors import InputError
from corads_gym.files import make_folder
from corads_train.evaluation.workers import progress_bar
from corads_train.training.gru.learner import GruLearner
from corads_train.training.learner import Learner
from corads_train.training.recipes.recipe import Recipe
from corads_train.training.schedule import Round, Schedule
from corads_train.training.storage.checkpoint import (
    Checkpoint,
    Point,
    best_point,
    read_checkpoint,
    write_checkpoint,
)
from corads_train.training.storage.run_folder import (
    CHECKPOINT_FILE,
    IMITATION_FOLDER,
    TENSORBOARD_FOLDER,
    publish,
)
from corads_train.training.storage.tensorboard_log import TensorBoardLog
from corads_train.training.validation import Validation


class Run:
    """The run of `recipe` in `folder`, from its checkpoint if it has one."""

    def __init__(self, recipe: Recipe, schedule: Schedule, folder: Path) -> None:
        self._recipe, self._schedule, self._folder = recipe, schedule, folder
        settings, path = recipe.settings, folder / CHECKPOINT_FILE
        kind = GruLearner if settings.network == "gru" else Learner
        self._learner = kind(recipe, schedule.round(0))
        self._validation = Validation(
            schedule.validation_scenarios(), settings.validation_episodes, settings.seed
        )
        if not path.exists():
            self._checkpoint = Checkpoint(self._validation.references())
            return
        with reporting_damage(path):
            self._checkpoint = read_checkpoint(path)
            self._learner.restore(self._checkpoint.state)
            fresh = {name: w.shape for name, w in self._learner.saved_policy().weights.items()}
            best = {name: w.shape for name, w in self._checkpoint.best.items()}
            if self._checkpoint.curve and best != fresh:
                raise ValueError("the best weights do not fit the network")
        if self._checkpoint.curve:
            # The run may have stopped between its checkpoint and these files.
            self._publish()

    def finish(self, progress: bool) -> None:
        checkpoint, schedule = self._checkpoint, self._schedule
        if checkpoint.rounds >= schedule.rounds:
            return
        tensorboard = TensorBoardLog(self._folder / TENSORBOARD_FOLDER, checkpoint.steps)
        bar = progress_bar(self._recipe.settings.steps, "Training", "step", progress)
        bar.n = bar.last_print_n = bar.initial = checkpoint.steps
        with closing(tensorboard), bar:
            for round_ in map(schedule.round, range(checkpoint.rounds, schedule.rounds)):
                self._learn(round_)
                figures = self._learner.losses()
                if round_.validates:
                    figures["validation/regret"] = regret = self._validate()
                    bar.set_postfix_str(f"regret {regret:.4g}", refresh=False)
                if checkpoint.rounds == schedule.imitation_rounds:
                    folder = make_folder(self._folder / IMITATION_FOLDER)
                    save_policy(self._learner.saved_policy(), folder)
                write_checkpoint(checkpoint, self._folder / CHECKPOINT_FILE)
                if round_.validates:
                    self._publish()
                tensorboard.log(checkpoint.steps, figures)
                bar.update(round_.steps)

    def _learn(self, round_: Round) -> None:
        checkpoint, began = self._checkpoint, time.perf_counter()
        checkpoint.env_seconds += self._learner.learn(round_)
        checkpoint.seconds += time.perf_counter() - began
        checkpoint.rounds += 1
        checkpoint.steps += round_.steps
        checkpoint.state = self._learner.state()
        if not all(np.isfinite(array).all() for array in checkpoint.state.values()):
            raise InputError(
                f"Training diverged after {checkpoint.steps:,} steps. The folder keeps the best "
                "policy so far. Start a new run with a lower learning_rate."
            )

    def _validate(self) -> float:
        checkpoint, policy = self._checkpoint, self._learner.saved_policy()
        regret = self._validation.policy_regret(policy)
        point = Point(checkpoint.steps, regret, checkpoint.seconds, checkpoint.env_seconds)
        checkpoint.curve.append(point)
        if best_point(checkpoint.curve) is point:
            checkpoint.best = policy.weights
        return regret

    def _publish(self) -> None:
        best = replace(self._learner.saved_policy(), weights=self._checkpoint.best)
        publish(self._recipe, self._checkpoint, best, self._folder)
