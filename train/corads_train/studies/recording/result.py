"""What `record` wrote."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corads_gym.phrases import counted
from corads_train.results import formatting
from corads_train.results.significance import Estimate
from corads_train.results.summary import Summary, Table


@dataclass(frozen=True, repr=False)
class Recording:
    """Printing it says what was written, and where.

    Attributes:
        path: The Parquet file, if there is one.
        minari: The id of the Minari data set, if there is one.
        episodes: Those of each agent.
        rows: The showings of all the agents.
    """

    path: Path | None
    minari: str | None
    episodes: int
    rows: int
    notes: tuple[str, ...]
    _settings: Mapping[str, Any]
    _regrets: Mapping[str, Estimate]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        agents = {
            name: {"regret": regret.mean, "regret_interval": regret.interval}
            for name, regret in self._regrets.items()
        }
        return {
            **{key: self._settings[key] for key in ("format", "seed", "explore")},
            "kind": "recording",
            "scenario": self._settings["scenario"]["name"],
            "path": self.path and str(self.path),
            "minari": self.minari,
            "episodes": self.episodes,
            "rows": self.rows,
            "agents": agents,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        places = filter(None, [self.path, self.minari and f"the Minari data set {self.minari}"])
        each = " for each agent" if len(self._regrets) > 1 else ""
        answer = (
            f"Wrote {counted(self.rows, 'showing')} to {' and '.join(map(str, places))}: "
            f"{counted(self.episodes, 'episode')} of {self._settings['scenario']['name']}{each}."
        )
        rows = [
            [name, formatting.with_margin(regret, formatting.decimals_for(regret.margin or 0.1))]
            for name, regret in self._regrets.items()
        ]
        table = Table(["agent", "regret"], rows, "")
        return str(Summary("", answer, [table], list(self.notes)))
