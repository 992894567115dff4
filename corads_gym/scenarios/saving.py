"""Writing a scenario file."""

import json
from pathlib import Path

from corads_gym.errors import InputError
from corads_gym.files import PathLike, already_exists, settings_suffix, to_json, write_atomically
from corads_gym.scenarios.loading import has_function, scenario_settings
from corads_gym.scenarios.scenario import Scenario


def save_scenario(scenario: Scenario, path: PathLike, *, overwrite: bool = False) -> None:
    """Write `scenario` to a TOML or JSON file that `load_scenario` reads."""
    target = Path(path).expanduser()
    kind = settings_suffix(target)
    if target.exists() and not overwrite:
        raise already_exists(target)
    if has_function(scenario):
        raise InputError(
            "A file cannot hold truth's noise function. Save the scenario without it, and pass "
            "it again as truth= when you load the file."
        )
    settings = scenario_settings(scenario)
    lines = [f"{key} = {_toml(value)}\n" for key, value in settings.items() if key != "truth"]
    if "truth" in settings:
        lines += ["\n[truth]\n", *(f"{k} = {_toml(v)}\n" for k, v in settings["truth"].items())]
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
