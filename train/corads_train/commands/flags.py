"""Flags that several commands share."""

import re
import sys
import tomllib
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from corads_train.studies.result import Result


def count(text: str) -> int:
    """A whole number, also written as 2e6, 2_000_000 or 2,000,000."""
    digits = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
    try:
        return int(digits)
    except ValueError:
        if re.fullmatch(r"\d+(\.\d+)?[eE]\d{1,2}", text) and float(text).is_integer():
            return int(float(text))
    raise ArgumentTypeError(f"{text!r} is not a whole number")


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def add_scenario(parser: ArgumentParser, default: str = "people") -> None:
    text = f"a name from `corads list`, or a TOML or JSON file (default: {default})"
    parser.add_argument("--scenario", default=default, metavar="S", help=text)
    parser.add_argument("--horizon", type=count, metavar="T", help="the steps in an episode")
    parser.add_argument("--num-ads", type=count, metavar="N", help="the ads in a generated prior")
    text = "how the hidden side differs from the prior, such as mean=8 or noise=student degrees=3"
    parser.add_argument(
        "--truth", nargs="+", action="extend", type=_pair, metavar="KEY=VALUE", help=text
    )


def scenario_overrides(arguments: Namespace) -> dict[str, Any]:
    truth = arguments.truth and dict(arguments.truth)
    return {"horizon": arguments.horizon, "num_ads": arguments.num_ads, "truth": truth}


def setting(text: str) -> Any:
    """A number, a word or a path; or a list or table, as in TOML. Numbers need no brackets."""
    from corads_agents.base.options import parse_value

    for written in (text, f"[{text}]") if re.search(r"[,\[{]", text) else ():
        try:
            return tomllib.loads(f"value = {written}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    if "," in text and not Path(text).exists():
        return [parse_value(part.strip()) for part in text.strip("[]").split(",")]
    return parse_value(text)


def _pair(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not KEY=VALUE, such as mean=8")
    return key.strip().replace("-", "_"), setting(value)


def add_agents(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--agents",
        nargs="+",
        action="extend",
        metavar="A",
        help="names, with any options (vi-cor,depth=2); training runs' folders; or module:factory",
    )


def add_episodes(parser: ArgumentParser) -> None:
    text = "(default: 4,000, and fewer on large scenarios)"
    parser.add_argument("--episodes", type=count, metavar="K", help=text)


def add_precise(parser: ArgumentParser) -> None:
    text = "estimate the same regret with far less noise; the prior must be right"
    parser.add_argument("--precise", action="store_true", help=text)


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=count, default=0, metavar="N", help="(default: 0)")


def add_run_options(parser: ArgumentParser) -> None:
    add_seed(parser)
    add_workers(parser)
    add_folder(parser)


def add_workers(parser: ArgumentParser) -> None:
    text = "the processes to use; -1 is one for each core (default: 1)"
    parser.add_argument("--jobs", type=count, default=1, metavar="J", help=text)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def add_folder(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="a folder for the results and their report")
    text = "reuse nothing in that folder, and replace its results"
    parser.add_argument("--fresh", action="store_true", help=text)


def run_options(arguments: Namespace) -> dict[str, Any]:
    names = ("seed", "jobs", "scheduler", "out", "fresh")
    return {name: getattr(arguments, name) for name in names} | {"progress": True}


def output(result: "Result", arguments: Namespace) -> tuple[dict[str, Any], str]:
    if arguments.json:
        for note in result._reuse_notes():
            print(note, file=sys.stderr)
    saved = f"\n\nReport: {Path(arguments.out) / 'report.html'}" if arguments.out else ""
    return result.to_dict(), f"{result}{saved}"
