"""Writing a scenario file."""

import json
from pathlib import Path

from corads_gym.errors import InputError
from corads_gym.files import PathLike, to_json, write_atomically
from corads_gym.scenarios.loading import scenario_settings
from corads_gym.scenarios.scenario import Scenario


def save_scenario(scenario: Scenario, path: PathLike, *, overwrite: bool = False) -> None:
    """Write `scenario` to a TOML or JSON file that `load_scenario` reads."""
    target = Path(path).expanduser()
    kind = target.suffix.lower()
    if kind not in (".toml", ".json"):
        raise InputError(f"{target} must be a TOML or JSON file, named *.toml or *.json.")
    if target.exists() and not overwrite:
        raise InputError(
            f"{target} exists. Choose another path, or pass --overwrite (in Python, "
            "overwrite=True) to replace it."
        )
    settings = scenario_settings(scenario)
    lines = (f"{key} = {_toml(value)}\n" for key, value in settings.items())
    text = "".join(lines) if kind == ".toml" else to_json(settings)
    # A name taken from a path may hold bytes that are not text.
    write_atomically(target, text.encode(errors="replace"))


def _toml(value: object) -> str:
    """`value` in TOML, with a matrix's rows on lines of their own."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list) and any(isinstance(row, list) for row in value):
        return "[\n" + "".join(f"    {_toml(row)},\n" for row in value) + "]"
    # JSON's numbers, strings and lists are TOML's too, except that TOML bars a bare DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
