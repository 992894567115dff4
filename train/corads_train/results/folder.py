"""A folder of results: whose it is, and its files."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from itertools import chain
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from corads_gym.errors import InputError
from corads_gym.files import (
    PathLike,
    check_keys,
    make_folder,
    read_settings,
    to_json,
    write_atomically,
)

FORMAT = 1
PLAN_FILE, RESULTS_FILE, DETAILS_FILE = "plan.json", "results.json", "details.json"
RawFile = Literal["episodes.csv", "chunks.csv", "tests.csv"]
FIGURE_SUFFIXES = ("png", "svg", "pdf")
_FILES = (
    *(RESULTS_FILE, DETAILS_FILE, "report.html", *get_args(RawFile)),
    *("table.csv", "table.md", "table.tex", "blocks/*.npz"),
    *(f"figures/*.{suffix}" for suffix in FIGURE_SUFFIXES),
)
_PACKAGES = ("corads-gym", "gymnasium", "numpy", "numba", "stable-baselines3", "torch")

Document = Mapping[str, Any]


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


class RawTable(NamedTuple):
    """A CSV file with each agent's result on each sample."""

    file: RawFile
    headers: Sequence[str]
    rows: Iterable[Sequence[Any]]


class StoredResults(NamedTuple):
    """What `--json` printed, and the `details`: the summary, and what else the figures need."""

    folder: Path
    results: Document
    details: Document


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


def claim_folder(path: PathLike, plan: Plan, fresh: bool = False) -> Path:
    """The folder for the results of `plan`. It may hold some already, but none of another plan.

    With `fresh`, any results that are there are removed.
    """
    folder = make_folder(path)
    if not (folder / PLAN_FILE).exists():
        _require_no_result_files(folder)
    elif fresh:
        _clear(folder)
    elif changed := _differences(_read_plan(folder), plan):
        raise InputError(
            f"{folder} already holds results of another configuration (they differ in: "
            f"{', '.join(changed)}). Choose another folder, or pass --fresh (in Python, "
            "fresh=True) to replace them."
        )
    _write_plan(folder, plan)
    return folder


def write_results(
    folder: Path, plan: Plan, results: Document, details: Document, raw: RawTable | None
) -> None:
    """Fill a folder that is claimed. The results come last, as they mark it as finished."""
    _write_plan(folder, plan)
    if raw is not None:
        write_csv(folder / raw.file, chain([raw.headers], raw.rows))
    details_text = json.dumps({"format": FORMAT, **details}, allow_nan=False)
    write_atomically(folder / DETAILS_FILE, details_text)
    write_atomically(folder / RESULTS_FILE, to_json({**results, "versions": versions()}))


def read_results(folder: Path) -> StoredResults:
    results, details = _read_document(folder, RESULTS_FILE), _read_document(folder, DETAILS_FILE)
    return StoredResults(folder, results, details)


@contextmanager
def reporting_damage(folder: Path) -> Iterator[None]:
    """Turn whatever goes wrong in making sense of stored results into an error that names them."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The results in {folder} are damaged ({type(error).__name__}: {error}). "
            "Run their command again."
        ) from error


def _read_plan(folder: Path) -> Plan:
    stored = read_settings(folder / PLAN_FILE)
    check_keys(stored, Plan._fields, FORMAT)
    return Plan(stored.get("settings", {}), stored.get("agents", {}))


def _write_plan(folder: Path, plan: Plan) -> None:
    write_atomically(folder / PLAN_FILE, json.dumps({"format": FORMAT, **plan._asdict()}, indent=2))


def _differences(old: Plan, new: Plan) -> list[str]:
    settings, agents = dict(old.settings), dict(old.agents)
    changed = [key for key in new.settings if settings.get(key) != new.settings[key]]
    # An agent that failed has no fingerprint. It left no results, so it may come back mended.
    if agents.keys() != new.agents.keys() or any(
        None not in (fingerprint, agents[name]) and fingerprint != agents[name]
        for name, fingerprint in new.agents.items()
    ):
        changed.append("agents, or their code")
    return changed


def _require_no_result_files(folder: Path) -> None:
    for pattern in (*_FILES, "blocks", "figures"):
        for path in folder.glob(pattern):
            raise InputError(
                f"{folder} already holds {path.name}. Choose another folder, or remove it."
            )


def _clear(folder: Path) -> None:
    """Remove the results, so that none pass for those of the new plan, and no other file."""
    # A file of that name may be another program's, and is then refused.
    _read_plan(folder)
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


def _read_document(folder: Path, name: str) -> Document:
    """One of a results folder's JSON files, in a format that this release reads."""
    if not (folder / name).is_file():
        fix = "Give a folder that compare, backtest or sweep wrote with --out."
        if (folder / PLAN_FILE).is_file():
            fix = "Run its command again to finish it."
        raise InputError(f"{folder} has no {name}. {fix}")
    document = read_settings(folder / name)
    check_keys(document, document, FORMAT)
    return document
