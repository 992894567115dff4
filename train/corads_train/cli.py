"""The `corads` command. It only parses and prints, and loads the rest once it has parsed."""

import argparse
import atexit
import contextlib
import difflib
import gc
import io
import os
import shlex
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from corads_train.commands import (
    backtest,
    compare,
    evaluate,
    fetch,
    fit,
    inspect,
    listing,
    recommend,
    record,
    report,
    solve,
    suite,
    sweep,
    train,
)
from corads_train.errors import DownloadError, MissingExtraError, WorkerError, resource_error
from corads_train.results import terminal

_COMMANDS = {
    "compare": compare,
    "suite": suite,
    "inspect": inspect,
    "backtest": backtest,
    "sweep": sweep,
    "report": report,
    "recommend": recommend,
    "evaluate": evaluate,
    "record": record,
    "fit": fit,
    "train": train,
    "solve": solve,
    "fetch": fetch,
    "list": listing,
}
_OBJECTS_PER_COLLECTION = 200_000
_COMPILING = "compiling this command's inner loops, which takes some seconds, once."


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"corads {version('corads-gym')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    # Abbreviated flags would break as soon as a new flag shared their prefix.
    parser = argparse.ArgumentParser(
        "corads", description="Sequential selection of correlated ads.", allow_abbrev=False
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON document")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _spare_the_collector()
    parser = build_parser()
    words = list(sys.argv[1:] if argv is None else argv)
    if words and words[0] not in _COMMANDS:
        for nearest in difflib.get_close_matches(words[0], _COMMANDS, n=1):
            parser.error(f"Unknown command {words[0]!r}. Did you mean {nearest!r}?")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=terminal.PLAIN_SIGNS)
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        parser.exit(2, _unrecognized(arguments.command, unknown))
    if arguments.command is None:
        parser.print_help()
        return 0
    try:
        return _run(arguments, words)
    except KeyboardInterrupt as interrupt:
        print(f"Interrupted. {interrupt}".strip(), file=sys.stderr)
        return 130
    except BrokenPipeError:
        _abandon_output()
        return 0
    except (DownloadError, MissingExtraError, WorkerError) as error:
        return _fail(arguments, error, 2 if isinstance(error, MissingExtraError) else 1)
    except (MemoryError, OSError, ImportError) as error:
        if (cause := resource_error(error)) is None:
            raise
        _abandon_output()
        return _fail(arguments, cause, 1)


def _unrecognized(command: str | None, words: list[str]) -> str:
    name = f"corads {command}" if command else "corads"
    others = " Any other setting goes in a --config file." if command == "train" else ""
    cause = f"unrecognized arguments: {shlex.join(words)}"
    return f"{name}: error: {cause}. See {name} --help.{others}\n"


def _spare_the_collector() -> None:
    """Searching the libraries' objects for garbage would take a fifth of a short command."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _run(arguments: argparse.Namespace, words: list[str]) -> int:
    from corads_gym.compilation import announcing
    from corads_gym.errors import AmbiguousFileError, InputError, InputWarning
    from corads_gym.files import to_json

    # Whatever a user's agent prints must not spoil the result.
    with (
        contextlib.redirect_stdout(sys.stderr),
        warnings.catch_warnings(),
        announcing(lambda: _say(arguments, _COMPILING)),
    ):
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _say(arguments, f"warning: {message}")
        try:
            document, text, *afterword = _COMMANDS[arguments.command].run(arguments)
        except AmbiguousFileError as error:
            commands = "".join(f"\n  {_command(words, each)}" for each in error.readings)
            return _fail(arguments, f"{error.question}\nRun the one that you mean:{commands}", 2)
        except InputError as error:
            return _fail(arguments, error, 2)
    print(to_json(document).rstrip() if arguments.json else terminal.fitted(text), flush=True)
    for remarks in afterword:
        print(f"\n{remarks}", file=sys.stderr)
    for name, why in document.get("failures", {}).items():
        _say(arguments, f"the agent {name!r} failed: {why}")
    return 1 if document.get("failures") else 0


def _command(words: list[str], options: Mapping[str, str | bool]) -> str:
    """The command that was typed, with flags for these options of the reader."""
    flags = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            flags.append(flag)
        else:
            flags += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    end = words.index("--") if "--" in words else len(words)
    return shlex.join(["corads", *words[:end], *flags, *words[end:]])


def _say(arguments: argparse.Namespace, text: str) -> None:
    print(f"corads {arguments.command}: {text}", file=sys.stderr)


def _fail(arguments: argparse.Namespace, cause: object, code: int) -> int:
    _say(arguments, f"error: {cause}")
    return code


def _abandon_output() -> None:
    """Python would otherwise fail once more, as it flushed standard output on exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
