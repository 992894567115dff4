"""Rank agents on recorded payoffs, by the paper's protocol."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    file_flags.add_files(parser)
    flags.add_agents(parser)
    flags.add_running(parser)


def run(arguments: Namespace) -> Output:
    from corads_train.evaluation.backtest.run import backtest

    result = backtest(
        file_flags.read_tables(arguments), arguments.agents, **flags.running(arguments)
    )
    return flags.output(result, arguments)
