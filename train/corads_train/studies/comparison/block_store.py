"""The finished blocks of a comparison, on disk."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from corads_gym.files import make_folder, write_atomically
from corads_train.evaluation.loop import Outcome
from corads_train.results.folder import Plan, digest


class BlockStore:
    """The `Store` from which a comparison resumes."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self._folder, self._plan = make_folder(folder / "blocks"), plan

    def load(self, agent: str, block: int) -> Outcome | None:
        path = self._path(agent, block)
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays: dict[str, Any] = dict(archive)
            arrays["seconds_per_decision"] = float(arrays["seconds_per_decision"])
            extra = {key[1:]: arrays.pop(key) for key in list(arrays) if key.startswith("+")}
            return Outcome(diagnostics=extra, **arrays)
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
            # A block that is missing or damaged is played again.
            return None

    def save(self, agent: str, block: int, outcome: Outcome) -> None:
        arrays, archive = outcome._asdict(), io.BytesIO()
        arrays |= {f"+{key}": values for key, values in arrays.pop("diagnostics").items()}
        np.savez(archive, **arrays)
        write_atomically(self._path(agent, block), archive.getvalue())

    def _path(self, agent: str, block: int) -> Path:
        # The name ties a block to its configuration, so one copied from elsewhere is never read.
        owner = digest([self._plan.settings, self._plan.agents[agent]])
        return self._folder / f"{owner}-{block}.npz"
