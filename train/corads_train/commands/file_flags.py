"""Flags that say how to read payoff files."""

import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corads_train.commands import flags

if TYPE_CHECKING:
    from corads_gym.reading import Reading

_READING: dict[str, dict[str, Any]] = {
    "date_column": {"metavar": "NAME", "help": "the column of dates or step numbers"},
    "ad_column": {"metavar": "NAME", "help": "the column that names each row's ad"},
    "payoff_column": {"metavar": "NAME", "help": "the column of payoffs"},
    "per": {"metavar": "COLUMN", "help": "divide payoffs by this column, usually impressions"},
    "cost_column": {
        "metavar": "NAME",
        "help": "subtract this column, so that the payoff is profit",
    },
    "like": {
        "nargs": "+",
        "action": "extend",
        "metavar": "COLUMN",
        "help": "columns that describe an ad, so that like ads teach each other; emb_* takes many",
    },
    "visitor_column": {
        "metavar": "NAME",
        "help": "the visitor's id, whose rows are not independent",
    },
    "minimise": {"action": "store_true", "help": "less is better, as of bounces or a cost"},
    "rows": {"metavar": "{impressions,events,totals,running-totals}", "help": "what a row is"},
    "missing": {
        "metavar": "{unavailable,zero}",
        "help": "what an ad with no entry in a period is (default: unavailable)",
    },
    "ads": {"nargs": "+", "action": "extend", "metavar": "AD", "help": "keep only these ads"},
    "exclude": {"nargs": "+", "action": "extend", "metavar": "AD", "help": "leave these ads out"},
    "exact_names": {"action": "store_true", "help": "keep apart names that differ only in case"},
    "top": {"type": flags.count, "metavar": "K", "help": "keep the K ads that paid most"},
    "overlap": {"metavar": "{last,sum}", "help": "what to do where joined files disagree"},
    "layout": {"metavar": "{wide,long}", "help": "a column per ad, or a row per date and ad"},
    "date_order": {"metavar": "{dmy,mdy,ymd}", "help": "how to read 01/02/24"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"metavar": "NAME", "help": "a text file's encoding, such as cp1251"},
    "separator": {"metavar": "CHARACTER", "help": "the character between cells, or tab"},
    "sheet": {"metavar": "NAME", "help": "a workbook's sheet, or a JSON file's key"},
}


def add_files(parser: ArgumentParser, required: bool = True) -> None:
    many = "+" if required else "*"
    parser.add_argument(
        "files", nargs=many, metavar="FILE", help="CSV, a workbook, JSON or Parquet"
    )
    add_reading(parser)


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    group.add_argument("--join", action="store_true", help="read the files as one table")
    for name, settings in _READING.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
    group.add_argument("--minimize", dest="minimise", action="store_true", help=SUPPRESS)


def add_lag(parser: ArgumentParser) -> None:
    text = "the last N periods are incomplete: they compare the ads, and do not set the level"
    parser.add_argument("--lag", type=int, default=0, metavar="N", help=text)


def options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _READING}


def read_one(arguments: Namespace, **more: Any) -> "Reading":
    """The one table that the files hold."""
    from corads_gym.errors import InputError

    if len(arguments.files) > 1 and not arguments.join:
        raise InputError(
            f"{arguments.command} takes one table, and got {len(arguments.files)} files. "
            "Name one file, or pass --join to read them as one."
        )
    return _read(arguments.files, arguments, **more)


def read_table(arguments: Namespace) -> "Reading":
    """The one table that the files hold. How it was read goes to standard error."""
    reading = read_one(arguments)
    print(reading.describe(), end="\n\n", file=sys.stderr)
    return reading


def read_tables(arguments: Namespace) -> dict[str, "Reading"]:
    """A table for each file, or one with `--join`. How they were read goes to standard error."""
    from corads_gym.reading.result import describe_together
    from corads_train.evaluation.datasets import name_files

    if arguments.join or len(arguments.files) == 1:
        return {"+".join(Path(path).stem for path in arguments.files): read_table(arguments)}
    readings = {name: _read(path, arguments) for name, path in name_files(arguments.files).items()}
    print(describe_together(readings), end="\n\n", file=sys.stderr)
    return readings


def _read(paths: str | list[str], arguments: Namespace, **more: Any) -> "Reading":
    from corads_gym.reading import read_payoffs

    return read_payoffs(paths, **options(arguments), **more)
