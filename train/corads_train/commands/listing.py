"""List the scenarios, the agents and their options."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from corads_train.commands import Output


def add_arguments(parser: ArgumentParser) -> None:
    """It has none."""


def run(arguments: Namespace) -> Output:
    from corads_train.listing import catalogue

    document = catalogue()
    lines = ["Scenarios"]
    for name, scenario in document["scenarios"].items():
        size = f"{scenario['num_ads']:>7,} ads, {scenario['horizon']:>5,} steps"
        lines.append(f"  {name:<12} {size}  {scenario['description']}")
    lines += ["", "Agents. Options follow the name: vi-cor,depth=2,samples=16"]
    shared = document["agents"]["myopic"]["options"]
    for name, agent in document["agents"].items():
        own = {
            key: option
            for key, option in agent["options"].items()
            if agent["splits"] or key not in shared
        }
        star = "*" if len(own) < len(agent["options"]) else ""
        star += " (splitting)" * agent["splits"]
        lines += [f"  {name}{star}: {agent['description']}", *_options(own)]
    lines += ["", "* These keep a belief, and also take:", *_options(shared)]
    return document, "\n".join(lines)


def _options(options: dict[str, Any]) -> Iterator[str]:
    for key, option in options.items():
        setting = f"{key}={str(option['default']).lower()}"
        yield f"      {setting:<20} {option['help']}"
