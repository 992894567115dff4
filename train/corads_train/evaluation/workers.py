"""Running independent tasks: in this process, on several cores, or on a Dask cluster."""

import os
import signal
import sys
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from corads_gym import checks
from corads_gym.compilation import cache_sentinel
from corads_gym.errors import InputError
from corads_train.errors import WorkerError, missing_extra, resource_error
from corads_train.evaluation.version import package_version

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")
_PROGRESS_DELAY = 2
_CLUSTER_SECONDS, _IDLE_SECONDS = 20, 300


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
        delay=_PROGRESS_DELAY,
        leave=False,
        mininterval=0.2 if sys.stderr.isatty() else 10,
    )


def raise_any_interrupt(error: BaseException) -> None:
    """Ctrl-C inside compiled code comes out as the cause of a `SystemError`."""
    while isinstance(error, SystemError) and error.__cause__ is not None:
        error = error.__cause__
    if isinstance(error, KeyboardInterrupt):
        raise error


def failure_of(error: BaseException) -> Failure:
    """An error in one line; for a bug in a user's code, with the place where it was raised."""
    raise_any_interrupt(error)
    if isinstance(error, InputError):
        return Failure(str(error))
    if (cause := resource_error(error)) is not None:
        return Failure(cause)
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
        self,
        tasks: Mapping[_Key, Callable[[], _Result]],
        label: str,
        code: object = None,
        *,
        in_order: bool = False,
    ) -> Generator[tuple[_Key, _Result | Failure]]:
        """Each task's key and result, as they finish. One that raises does not stop the rest.

        Processes are kept for the next call, while `code` and the working folder stay the same.
        With `in_order`, results come in the order of the tasks, and only a few are held at once.
        """
        if not tasks:
            return
        if self.scheduler is not None:
            finished = self._on_cluster(tasks, in_order)
        else:
            finished = self._on_cores(tasks, code, in_order)
        with progress_bar(len(tasks), label, "block", self.progress) as bar:
            for each in finished:
                bar.update()
                yield each

    def _on_cores(
        self, tasks: Mapping[Any, Callable[[], Any]], code: object, in_order: bool
    ) -> Iterator[tuple[Any, Any]]:
        if self.jobs == 1 or len(tasks) == 1:
            yield from (_attempt(*each) for each in tasks.items())
            return
        import loky

        if self.progress:
            cache_sentinel()
        processes = min(loky.cpu_count() if self.jobs == -1 else int(self.jobs), len(tasks))
        pool = loky.get_reusable_executor(
            processes,
            timeout=_IDLE_SECONDS,
            # Other arguments make new processes, which take this one's folder and import anew.
            initializer=_start_worker,
            initargs=(Path.cwd(), list(sys.path), code),
            env=dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        )
        waiting, died = set(), None

        def submit(key: Any) -> Any:
            waiting.add(future := pool.submit(_attempt, key, tasks[key]))
            return future

        try:
            futures = map(submit, tasks)
            for future in _ahead(futures, processes) if in_order else as_completed([*futures]):
                raised = future.exception()
                waiting.remove(future)
                if isinstance(raised, BrokenExecutor):
                    died = raised
                    if in_order:
                        break
                else:
                    yield future.result()
        except BrokenExecutor as error:
            died = error
        finally:
            if waiting:
                pool.shutdown(wait=False, kill_workers=True)
        if died is not None:
            raise WorkerError(_cause_of_death(died)) from died

    def _on_cluster(
        self, tasks: Mapping[Any, Callable[[], Any]], in_order: bool
    ) -> Iterator[tuple[Any, Any]]:
        try:
            import distributed
        except ImportError as error:
            raise missing_extra("A scheduler needs Dask.", "cluster") from error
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
            for address, version in client.run(package_version, on_error="return").items():
                _require_same_version(version, f"The Dask worker {address}")
            keys = {}

            def submit(key: Any) -> Any:
                keys[future := client.submit(_on_worker, tasks[key], pure=False)] = key
                return future

            if in_order:
                futures = _ahead(map(submit, tasks), sum(client.nthreads().values()))
            else:
                futures = distributed.as_completed([*map(submit, tasks)], loop=client.loop)
            # The scheduler gives a dead worker's tasks to another, and their seeds go with them.
            for future in futures:
                try:
                    version, result = future.result()
                except distributed.KilledWorker as error:
                    version, result = package_version(), failure_of(error)
                # A worker may have joined since the first check.
                _require_same_version(version, "A Dask worker")
                if isinstance(result, Failure):
                    result = Failure(f"on a worker, which has files of its own: {result.message}")
                yield keys.pop(future), result
                future.release()


def _ahead(futures: Iterator[Any], workers: int) -> Iterator[Any]:
    """The `futures` in order. Drawing one submits it, and enough are drawn to keep all busy."""
    submitted = deque(islice(futures, 2 * workers))
    while submitted:
        yield submitted.popleft()
        submitted.extend(islice(futures, 1))


def _on_worker(task: Callable[[], Any]) -> tuple[str, Any]:
    return package_version(), _attempt(None, task)[1]


def _require_same_version(theirs: object, worker: str) -> None:
    """`theirs` is an error where the worker lacks the package, or has one too old to answer."""
    if theirs != package_version():
        found = f"corads-gym {theirs}" if isinstance(theirs, str) else "an older corads-gym or none"
        raise InputError(
            f"{worker} runs {found}, and this is version {package_version()}, so its results could "
            "differ. Install the same version on every worker, and restart them."
        )


def _start_worker(folder: Path, path: list[str], code: object) -> None:
    os.chdir(folder)
    sys.path[:] = path
    # The parent answers an interrupt, and ends its workers. Each would print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _cause_of_death(error: BaseException) -> str:
    if "un-serialize" in str(error):
        return "A worker could not load its task. Put the agent in a module, or use --jobs 1."
    return (
        "A worker process was killed, most often for lack of memory. Use fewer --jobs, and run the "
        "command again: finished blocks in --out are kept."
    )


def _attempt(key: Any, task: Callable[[], Any]) -> tuple[Any, Any]:
    try:
        return key, task()
    except (Exception, SystemExit) as error:
        return key, failure_of(error)
