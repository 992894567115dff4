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

from corads_gym.errors import InputError
from corads_gym.files import PathLike, check_keys, make_folder, read_settings, write_atomically

FORMAT = 1
PLAN_FILE, RESULTS_FILE, DETAILS_FILE = "plan.json", "results.json", "details.json"
_OURS = (
    RESULTS_FILE,
    DETAILS_FILE,
    "report.html",
    "figures",
    "blocks",
    "table.*",
    "episodes.csv",
    "chunks.csv",
)
_PACKAGES = ("corads-gym", "gymnasium", "numpy", "numba", "stable-baselines3", "torch")


class Plan(NamedTuple):
    """All that results rest on: settings by name, and each agent's fingerprint."""

    settings: dict[str, Any]
    agents: dict[str, str | None]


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


def claim_folder(path: PathLike, plan: Plan) -> Path:
    """The folder for the results of `plan`. It may hold some already, but none of another plan."""
    folder = make_folder(path)
    if (folder / PLAN_FILE).exists():
        old = read_settings(folder / PLAN_FILE)
        check_keys(old, Plan._fields, FORMAT)
        settings, agents = (dict(old.get(key, {})) for key in Plan._fields)
        changed = [key for key in plan.settings if settings.get(key) != plan.settings[key]]
        # An agent that failed left no results, so it may come back mended.
        if agents.keys() != plan.agents.keys() or any(
            None not in (mark, agents[name]) and mark != agents[name]
            for name, mark in plan.agents.items()
        ):
            changed.append("agents, or their code")
        if changed:
            raise InputError(
                f"{folder} already holds results of another configuration (they differ in: "
                f"{', '.join(changed)}). Choose another folder, or remove it."
            )
    elif taken := [path.name for pattern in _OURS for path in folder.glob(pattern)]:
        raise InputError(f"{folder} already holds {taken[0]}. Choose another folder, or remove it.")
    write_atomically(folder / PLAN_FILE, json.dumps({"format": FORMAT, **plan._asdict()}, indent=2))
    return folder


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r']", cell) else cell


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(map(inert, row) for row in rows)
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
