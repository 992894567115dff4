"""A folder of results: whose it is, and its files."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

from corads_gym import checks
from corads_gym.errors import InputError
from corads_gym.files import PathLike, check_keys, make_folder, read_settings, write_atomically

FORMAT = 1
PLAN_FILE, RESULTS_FILE, DETAILS_FILE = "plan.json", "results.json", "details.json"
_FILES = (
    *(RESULTS_FILE, DETAILS_FILE, "report.html", "episodes.csv", "chunks.csv", "tests.csv"),
    *("table.csv", "table.md", "table.tex", "blocks/*.npz", "figures/*.svg", "figures/*.png"),
)
_PACKAGES = ("corads-gym", "gymnasium", "numpy", "numba", "stable-baselines3", "torch")


class Plan(NamedTuple):
    """All that results rest on: settings by name, and each agent's fingerprint."""

    settings: dict[str, Any]
    agents: dict[str, str | None]

    @property
    def code(self) -> set[str]:
        """The fingerprints of the agents that are not built in."""
        return {
            fingerprint
            for name, fingerprint in self.agents.items()
            if fingerprint and fingerprint != name
        }


def versions() -> dict[str, str]:
    """The installed versions of the packages that results rest on."""
    found = {}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:24]


class Destination(NamedTuple):
    """The folder for a run's results. With `fresh`, it replaces any that are there."""

    folder: Path
    fresh: bool

    @classmethod
    def of(cls, out: PathLike | None, fresh: bool) -> "Destination | None":
        fresh = checks.boolean("fresh", fresh)
        return None if out is None else cls(Path(out).expanduser().absolute(), fresh)

    def claim(self, plan: Plan) -> Path:
        return claim_folder(self.folder, plan, self.fresh)


def claim_folder(path: PathLike, plan: Plan, fresh: bool = False) -> Path:
    """The folder for the results of `plan`. It may hold some already, but none of another plan."""
    folder = make_folder(path)
    if fresh and (folder / PLAN_FILE).exists():
        _clear(folder)
    elif (folder / PLAN_FILE).exists():
        old = read_settings(folder / PLAN_FILE)
        check_keys(old, Plan._fields, FORMAT)
        settings, agents = (dict(old.get(key, {})) for key in Plan._fields)
        changed = [key for key in plan.settings if settings.get(key) != plan.settings[key]]
        # An agent that failed left no results, so it may come back mended.
        if agents.keys() != plan.agents.keys() or any(
            None not in (fingerprint, agents[name]) and fingerprint != agents[name]
            for name, fingerprint in plan.agents.items()
        ):
            changed.append("agents, or their code")
        if changed:
            raise InputError(
                f"{folder} already holds results of another configuration (they differ in: "
                f"{', '.join(changed)}). Choose another folder, or pass --fresh (in Python, "
                "fresh=True) to replace them."
            )
    elif taken := [
        path.name for pattern in (*_FILES, "blocks", "figures") for path in folder.glob(pattern)
    ]:
        raise InputError(f"{folder} already holds {taken[0]}. Choose another folder, or remove it.")
    write_atomically(folder / PLAN_FILE, json.dumps({"format": FORMAT, **plan._asdict()}, indent=2))
    return folder


def _clear(folder: Path) -> None:
    """Remove the results, so that none pass for those of the new plan, and no other file."""
    check_keys(read_settings(folder / PLAN_FILE), Plan._fields, FORMAT)
    for pattern in _FILES:
        for path in folder.glob(pattern):
            path.unlink()


def escaped_formula(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r']", cell) else cell


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(map(escaped_formula, row) for row in rows)
    write_atomically(path, text.getvalue())


def read_document(folder: Path, name: str) -> Mapping[str, Any]:
    """One of a results folder's JSON files, in a format that this release reads."""
    if not (folder / name).is_file():
        unfinished = (folder / PLAN_FILE).is_file()
        raise InputError(
            f"{folder} has no {name}. "
            + (
                "Run its command again to finish it."
                if unfinished
                else "Give a folder that compare, backtest or sweep wrote with --out."
            )
        )
    document = read_settings(folder / name)
    check_keys(document, document, FORMAT)
    return document
