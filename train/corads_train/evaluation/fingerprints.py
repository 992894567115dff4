"""Digests of the code and weights behind results, so that no result outlives a change in them."""

import ast
import hashlib
import importlib.util
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import packages_distributions, version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_agents.networks.saved_policy import POLICY_FILE
from corads_agents.user_agents.factories import names_factory
from corads_gym import PayoffTable, Prior, Scenario
from corads_gym.errors import warn
from corads_gym.experiments import Experiments
from corads_gym.logs import Log
from corads_gym.scenarios.loading import has_function, scenario_settings
from corads_gym.source import PACKAGES
from corads_gym.visitors import Visitors
from corads_train.evaluation.loop import AgentSpec, RunFolder, factory_name
from corads_train.results.folder import Plan, digest

_DYNAMIC_IMPORTS = {"import_module", "__import__", "spec_from_file_location", "run_path", "exec"}
_OUTDATED = " is outdated: "
_first_seen: dict[str, tuple[ModuleSpec, str]] = {}


def fingerprint(spec: AgentSpec) -> str:
    """What tells this agent from another of its name: its weights, or all the code that it imports.

    An object in memory cannot be known again, so it gets a fingerprint that matches nothing.
    """
    if isinstance(spec, RunFolder):
        return digest([spec.options, _file_digest(spec.folder / POLICY_FILE)])
    if not isinstance(spec, str):
        return uuid.uuid4().hex
    factory = factory_name(spec)
    return spec if factory is None else f"{spec} {_code_digest(factory.partition(':')[0])}"


def scenario_digest(scenario: Scenario) -> str:
    """One with a function matches nothing. A prior is digested as bytes, which is far faster."""
    if has_function(scenario):
        return uuid.uuid4().hex
    prior = scenario.prior
    if not isinstance(prior, Prior):
        numbers = array_digest()
    elif prior._factors is None:
        numbers = array_digest(prior.covariance)
    else:
        rows = prior._factors.rows
        numbers = array_digest(rows.data, rows.indices, rows.indptr, prior._factors.variances)
    return digest([scenario_settings(scenario, with_prior=False), numbers])


def table_digest(table: PayoffTable) -> str:
    numbers = array_digest(table.payoffs, table.traffic)
    changes = {name: [part.tolist() for part in each] for name, each in table._changes.items()}
    attributes = [table.attributes, repr(changes)]
    return digest([table.ads, table.periods, numbers, attributes, table.event_size])


def experiments_digest(tests: Experiments) -> str:
    arrays = (tests.first_days, tests.last_days, tests.impressions, tests.clicks)
    return digest([tests.names, tests.attributes, *(array.tolist() for array in arrays)])


def visitors_digest(visitors: Visitors) -> str:
    numbers = array_digest(visitors.features, visitors.payoffs)
    return digest([visitors.ads, visitors.feature_names, numbers])


def log_digest(log: Log) -> str:
    rows = log.shown, log.payoffs, log.propensities, log.features, log.visitors
    numbers = array_digest(log.offered, *rows, *log.rules.values())
    return digest([log.ads, log.feature_names, list(log.rules), numbers])


def array_digest(*arrays: NDArray[Any]) -> str:
    """Of their bytes, end to end."""
    numbers = hashlib.sha256()
    for array in arrays:
        numbers.update(np.ascontiguousarray(array).ravel().data)
    return numbers.hexdigest()


def warn_of_outdated_code(plan: Plan) -> None:
    for path in {code.partition(_OUTDATED)[2] for code in plan.code} - {""}:
        warn(
            f"{path} has changed since Python imported it, so its old code may be playing. "
            "Restart Python, or reload the module."
        )


def _code_digest(module: str) -> str:
    digests: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        parent, top = name.rpartition(".")[0], name.partition(".")[0]
        if name in digests or top in PACKAGES or (spec := _find(name)) is None:
            continue
        path = Path(spec.origin or "")
        waiting += [parent] if parent else []
        if not path.is_file():
            continue
        if is_library(path) and top != module.partition(".")[0]:
            digests[top] = _library_version(top)
            continue
        digests[name] = _file_digest(path)
        waiting += _imports(path, spec.parent or "")
        if _is_outdated(name, digests[name]):
            return f"{uuid.uuid4().hex}{_OUTDATED}{path}"
    return digest(sorted(digests.items()))


def _find(name: str) -> ModuleSpec | None:
    """Where a module is, found without running it or its package."""
    parent, _, child = name.rpartition(".")
    try:
        if not parent:
            return importlib.util.find_spec(name)
        package = _find(parent)
        folders = package and package.submodule_search_locations
        found = PathFinder.find_spec(child, list(folders)) if folders else None
    except (ImportError, ValueError):
        return None
    if found is not None:
        found.name = name
    return found


def _imports(path: Path, package: str) -> Iterator[str]:
    """The modules that a file may import, in its functions too."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes()))) if path.suffix == ".py" else []
    except (SyntaxError, ValueError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            above = package.rsplit(".", node.level - 1)[:1] if node.level else []
            base = ".".join(filter(None, [*above, node.module]))
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
    if _DYNAMIC_IMPORTS & {getattr(node, "id", getattr(node, "attr", "")) for node in nodes}:
        # The name may be computed, so take every neighbour, and any text that is a module's name.
        yield from (f"{package}.{file.stem}".lstrip(".") for file in path.parent.glob("*.py"))
        texts = (node.value for node in nodes if isinstance(node, ast.Constant))
        yield from (t for t in texts if isinstance(t, str) and names_factory(f"{t}:_"))


def _is_outdated(name: str, code: str) -> bool:
    """Whether the module in memory is one that was seen here with other code."""
    loaded = getattr(sys.modules.get(name), "__spec__", None)
    if loaded is None:
        return False
    if name not in _first_seen or _first_seen[name][0] is not loaded:
        _first_seen[name] = loaded, code
    return _first_seen[name][1] != code


def is_library(path: Path) -> bool:
    """Whether this file is of an installed package, or of Python itself."""
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(installed) or path.is_relative_to(sysconfig.get_path("stdlib"))


@cache
def _library_version(top: str) -> str:
    return "" if top in sys.stdlib_module_names else " ".join(map(version, _owners().get(top, [])))


_owners = cache(packages_distributions)


def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes() if path.is_file() else b"").hexdigest()
