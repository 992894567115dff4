"""Rank agents on recorded payoffs, by the paper's protocol, or on randomised tests."""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    file_flags.add_files(parser)
    flags.add_agents(parser)
    flags.add_run_options(parser)
    group = parser.add_argument_group("replaying randomised tests")
    text = "the column that names each row's test; agents then split each test's traffic"
    group.add_argument("--test-column", metavar="NAME", help=text)
    group.add_argument("--rounds", type=flags.count, metavar="R", help="in each test (default: 10)")
    group.add_argument(
        "--score-from", metavar="DATE", help="score only the tests from this date on"
    )


def run(arguments: Namespace) -> Output:
    from corads_gym import InputError
    from corads_train.studies.backtest.run import backtest

    settings = {
        name: value
        for name in ("rounds", "score_from")
        if (value := getattr(arguments, name)) is not None
    }
    if arguments.test_column is not None:
        return _on_experiments(arguments, settings)
    if settings:
        raise InputError("--rounds and --score-from are for randomised tests. Add --test-column.")
    result = backtest(
        file_flags.read_tables(arguments), arguments.agents, **flags.run_options(arguments)
    )
    return flags.output(result, arguments)


def _on_experiments(arguments: Namespace, settings: dict[str, Any]) -> Output:
    from corads_gym import InputError
    from corads_train.studies.experiments.run import replay_tests

    if len(arguments.files) > 1:
        raise InputError("--test-column takes one file. Put all the tests in it.")
    result = replay_tests(
        arguments.files[0],
        arguments.agents,
        test_column=arguments.test_column,
        **settings,
        **flags.run_options(arguments),
        **file_flags.options(arguments),
    )
    print(*result._reading, sep="\n", end="\n\n", file=sys.stderr)
    return flags.output(result, arguments)
