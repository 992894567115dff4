"""Flags that say how to read payoff files."""

import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corads_train.commands import flags

if TYPE_CHECKING:
    from corads_gym.reading import Reading
    from corads_gym.reading.logs import LogReading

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
_NOT_FOR_LOGS = ("per", "like", "top", "overlap", "layout")


def add_files(parser: ArgumentParser, required: bool = True) -> None:
    many = "+" if required else "*"
    parser.add_argument(
        "files", nargs=many, metavar="FILE", help="CSV, a workbook, JSON or Parquet"
    )
    add_reading(parser)


def add_reading(parser: ArgumentParser, for_log: bool = False) -> None:
    group = parser.add_argument_group("reading files")
    if not for_log:
        group.add_argument("--join", action="store_true", help="read the files as one table")
    for name, settings in _READING.items():
        # The reader says why such a flag does not apply.
        changes: dict[str, Any] = {"help": SUPPRESS} if for_log and name in _NOT_FOR_LOGS else {}
        if for_log and name == "rows":
            changes = {"metavar": "impressions", "help": "confirm that each row is one showing"}
        group.add_argument(f"--{name.replace('_', '-')}", **settings | changes)
    group.add_argument("--minimize", dest="minimise", action="store_true", help=SUPPRESS)


def add_propensities(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("how a log's ads were drawn")
    text = "the column of the chance with which each row's ad was drawn"
    group.add_argument("--propensity-column", metavar="NAME", help=text)
    text = "all visitors had the same chances, which are the log's own shares"
    group.add_argument("--randomised", action="store_true", help=text)
    group.add_argument("--randomized", dest="randomised", action="store_true", help=SUPPRESS)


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
    say_how_read(reading.describe())
    return reading


def read_tables(arguments: Namespace) -> dict[str, "Reading"]:
    """A table for each file, or one with `--join`. How they were read goes to standard error."""
    from corads_gym.reading.result import describe_together
    from corads_train.evaluation.datasets import name_files

    if arguments.join or len(arguments.files) == 1:
        return {"+".join(Path(path).stem for path in arguments.files): read_table(arguments)}
    readings = {name: _read(path, arguments) for name, path in name_files(arguments.files).items()}
    say_how_read(describe_together(readings))
    return readings


def read_log(arguments: Namespace, policy_columns: list[str] | None = None) -> "LogReading":
    from corads_gym.reading import logs

    return logs.read_log(
        only_file(arguments, "A log is one file. Put all the rows in it."),
        arguments.propensity_column,
        arguments.randomised,
        arguments.context or (),
        policy_columns or (),
        **options(arguments),
    )


def only_file(arguments: Namespace, refusal: str) -> str:
    """The path of an input that cannot be joined from several files."""
    from corads_gym.errors import InputError

    if len(arguments.files) > 1:
        raise InputError(refusal)
    return str(arguments.files[0])


def say_how_read(*lines: str) -> None:
    """On standard error, so that the result stands alone on standard output."""
    print(*lines, sep="\n", end="\n\n", file=sys.stderr)


def _read(paths: str | list[str], arguments: Namespace, **more: Any) -> "Reading":
    from corads_gym.reading import read_payoffs

    return read_payoffs(paths, **options(arguments), **more)
