"""Rank agents on the same simulated episodes."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, flags


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    flags.add_agents(parser)
    flags.add_episodes(parser)
    flags.add_precise(parser)
    flags.add_run_options(parser)


def run(arguments: Namespace) -> Output:
    from corads_train.studies.comparison.run import compare

    result = compare(
        arguments.scenario,
        arguments.agents,
        episodes=arguments.episodes,
        precise=arguments.precise,
        **flags.run_options(arguments),
        **flags.scenario_overrides(arguments),
    )
    return flags.output(result, arguments)
