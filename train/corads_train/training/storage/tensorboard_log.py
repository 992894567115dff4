"""TensorBoard's log, which is a convenience: a run goes on without it."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any


class TensorBoardLog:
    """Logs to `folder`, hiding what an earlier attempt logged after `steps`."""

    def __init__(self, folder: Path, steps: int) -> None:
        self._writer: Any = None
        try:
            from torch.utils.tensorboard import SummaryWriter

            self._writer = SummaryWriter(str(folder), purge_step=steps + 1 if steps else None)
        # A missing package raises ImportError, but a clash with protobuf raises several others.
        except Exception as error:
            self._give_up(error)

    def log(self, steps: int, figures: Mapping[str, float]) -> None:
        if self._writer is None:
            return
        try:
            for name, value in figures.items():
                self._writer.add_scalar(name, value, steps)
            self._writer.flush()
        except Exception as error:
            self._give_up(error)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def _give_up(self, error: Exception) -> None:
        self._writer = None
        warnings.warn(f"Training goes on with no TensorBoard log: {error}", stacklevel=3)
