"""Running independent tasks: in this process, on several cores, or on a Dask cluster."""

import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from tqdm import tqdm

from corads_gym import checks
from corads_gym.errors import InputError
from corads_train.errors import MissingExtraError

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")
_PATIENCE = 2
_CLUSTER_SECONDS = 20


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result."""

    message: str


def progress_bar(total: int, label: str, unit: str, shown: bool) -> "tqdm[Any]":
    """A bar on standard error that appears only once the work proves long."""
    return tqdm(
        total=total,
        desc=label,
        unit=unit,
        unit_scale=total > 9999,
        disable=not shown,
        delay=_PATIENCE,
        leave=False,
        mininterval=0.2 if sys.stderr.isatty() else 10,
    )


def failure_of(error: BaseException) -> Failure:
    """An error in one line; for a bug in a user's code, with the place where it was raised."""
    if isinstance(error, InputError):
        return Failure(str(error))
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return Failure(f"{type(error).__name__}: {error}{place}")


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in `jobs` processes (-1 for every core), or on the Dask `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if checks.whole_number("jobs", self.jobs, minimum=-1) == 0:
            raise InputError("jobs must be 1 or more, or -1 for every core; got 0.")
        if self.scheduler is not None and self.jobs != 1:
            raise InputError("jobs and scheduler each say where to run. Give only one.")

    def run(
        self, tasks: Mapping[_Key, Callable[[], _Result]], label: str
    ) -> Iterator[tuple[_Key, _Result | Failure]]:
        """Each task's key and result, as they finish. One that raises does not stop the rest."""
        if not tasks:
            return
        finished = self._on_cluster(tasks) if self.scheduler is not None else self._on_cores(tasks)
        with progress_bar(len(tasks), label, "block", self.progress) as bar:
            for each in finished:
                bar.update()
                yield each

    def _on_cores(self, tasks: Mapping[Any, Callable[[], Any]]) -> Iterator[tuple[Any, Any]]:
        if self.jobs == 1 or len(tasks) == 1:
            return (_attempt(*each) for each in tasks.items())
        from joblib import Parallel, delayed

        parallel = Parallel(min(int(self.jobs), len(tasks)), return_as="generator_unordered")
        finished: Iterator[tuple[Any, Any]] = parallel(delayed(_attempt)(*t) for t in tasks.items())
        return finished

    def _on_cluster(self, tasks: Mapping[Any, Callable[[], Any]]) -> Iterator[tuple[Any, Any]]:
        try:
            import distributed
        except ImportError as error:
            raise MissingExtraError(
                'A scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
            ) from error
        try:
            client = distributed.Client(
                self.scheduler, timeout=_CLUSTER_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {self.scheduler!r}: {error}. "
                "Start one with `dask scheduler`, and pass the address that it prints."
            ) from error
        with client:
            try:
                client.wait_for_workers(1, timeout=_CLUSTER_SECONDS)
            except TimeoutError as error:
                raise InputError(
                    f"The scheduler has no workers. Start one with `dask worker {self.scheduler}`."
                ) from error
            keys = {client.submit(_attempt, None, task, pure=False): k for k, task in tasks.items()}
            # The scheduler gives a dead worker's tasks to another, and their seeds go with them.
            for future in distributed.as_completed(list(keys), loop=client.loop):
                try:
                    _, result = future.result()
                except distributed.KilledWorker as error:
                    result = failure_of(error)
                if isinstance(result, Failure):
                    result = Failure(f"on a worker, which has files of its own: {result.message}")
                yield keys.pop(future), result
                future.release()


def _attempt(key: Any, task: Callable[[], Any]) -> tuple[Any, Any]:
    try:
        return key, task()
    except (Exception, SystemExit) as error:
        return key, failure_of(error)
