"""A Gymnasium spec that can be stored as JSON, as Minari does, whatever its arguments were."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from gymnasium.envs.registration import EnvSpec

from corads_gym.scenarios.loading import has_function, scenario_settings
from corads_gym.scenarios.scenario import Scenario


class PortableSpec(EnvSpec):
    """Its JSON has lists for arrays, and the keys of a scenario file for a `Scenario`."""

    def to_json(self) -> str:
        return EnvSpec.to_json(replace(self, kwargs=_as_json(self.kwargs)))


def portable(spec: EnvSpec) -> EnvSpec:
    """`spec` itself, if its arguments are plain already."""
    if all(isinstance(value, str | int | float | None) for value in spec.kwargs.values()):
        return spec
    return PortableSpec(
        **{each.name: getattr(spec, each.name) for each in fields(spec) if each.init}
    )


def _as_json(value: Any) -> Any:
    if isinstance(value, Scenario) and not has_function(value):
        return scenario_settings(value)
    if isinstance(value, Mapping):
        return {key: _as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    for method in ("toarray", "to_numpy"):
        if hasattr(value, method):
            value = getattr(value, method)()
    return value.tolist() if hasattr(value, "tolist") else value
