"""Rank agents on recorded payoffs by the paper's protocol, or on tests, visitors or a log."""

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
    group = parser.add_argument_group("playing a table with a row for each visitor, or a log")
    text = "the columns of their features, or patterns such as 'x*'; a table's others are payoffs"
    group.add_argument("--context", nargs="+", action="extend", metavar="COLUMN", help=text)
    text = "the column that names the one ad that pays 1, while the rest pay 0"
    group.add_argument("--best-column", metavar="NAME", help=text)
    text = "the visitors in an episode (default: up to 2,000, or 10,000 kept rows of a log)"
    group.add_argument("--horizon", type=flags.count, metavar="T", help=text)
    group.add_argument(
        "--episodes", type=flags.count, metavar="E", help="(default: 20, or 10 on a log)"
    )
    file_flags.add_propensities(parser)


def run(arguments: Namespace) -> Output:
    from corads_gym import InputError
    from corads_train.studies.backtest.run import backtest

    for_tests = _given(arguments, "test_column", "rounds", "score_from")
    for_visitors = _given(arguments, "context", "best_column", "horizon", "episodes")
    if arguments.propensity_column is not None or arguments.randomised:
        if for_tests or "best_column" in for_visitors:
            raise InputError(
                "--best-column and the flags of randomised tests are not for a log. Leave them "
                "out, or leave out --propensity-column and --randomised."
            )
        return _on_log(arguments)
    has_visitors = for_visitors.keys() & {"context", "best_column"}
    if for_visitors and not has_visitors:
        raise InputError(
            "--horizon and --episodes are for a table of visitors. Add --context or --best-column. "
            "For a log, add --propensity-column or --randomised."
        )
    if for_tests and has_visitors:
        raise InputError("A file holds randomised tests or visitors. Give the flags of only one.")
    if has_visitors:
        return _on_visitors(arguments, for_visitors)
    if "test_column" in for_tests:
        return _on_experiments(arguments, for_tests)
    if for_tests:
        raise InputError("--rounds and --score-from are for randomised tests. Add --test-column.")
    result = backtest(
        file_flags.read_tables(arguments), arguments.agents, **flags.run_options(arguments)
    )
    return flags.output(result, arguments)


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _on_visitors(arguments: Namespace, settings: dict[str, Any]) -> Output:
    from corads_gym.reading.visitors import read_visitors
    from corads_train.studies.visitors.run import backtest_visitors

    path = file_flags.only_file(
        arguments, "A table of visitors is one file. Put all the rows in it."
    )
    columns = settings.pop("context", ()), settings.pop("best_column", None)
    reading = read_visitors(path, *columns, **file_flags.options(arguments))
    file_flags.say_how_read(*reading.lines)
    result = backtest_visitors(
        reading, arguments.agents, **settings, **flags.run_options(arguments)
    )
    return flags.output(result, arguments)


def _on_log(arguments: Namespace) -> Output:
    from corads_train.studies.log_backtest.run import backtest_log

    reading = file_flags.read_log(arguments)
    file_flags.say_how_read(*reading.lines)
    sizes = _given(arguments, "horizon", "episodes")
    result = backtest_log(reading, arguments.agents, **sizes, **flags.run_options(arguments))
    return flags.output(result, arguments)


def _on_experiments(arguments: Namespace, settings: dict[str, Any]) -> Output:
    from corads_train.studies.experiments.run import replay_tests

    result = replay_tests(
        file_flags.only_file(arguments, "--test-column takes one file. Put all the tests in it."),
        arguments.agents,
        **settings,
        **flags.run_options(arguments),
        **file_flags.options(arguments),
    )
    file_flags.say_how_read(*result._reading)
    return flags.output(result, arguments)
