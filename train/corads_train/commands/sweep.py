"""Vary one option of some agents, on a scenario or on recorded payoffs."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    text = "an option from `corads list` (default: noise_variance)"
    parser.add_argument("--option", default="noise_variance", metavar="NAME", help=text)
    text = "(default for noise_variance: powers of ten around the problem's own)"
    parser.add_argument("--values", nargs="+", action="extend", metavar="V", help=text)
    flags.add_agents(parser)
    flags.add_scenario(parser, default="burst")
    parser.set_defaults(scenario=None)
    flags.add_episodes(parser)
    flags.add_running(parser)
    file_flags.add_files(parser, required=False)


def run(arguments: Namespace) -> Output:
    from corads_agents.options import parse_value
    from corads_train.evaluation.sweep.run import sweep

    result = sweep(
        arguments.option,
        arguments.values and [parse_value(value) for value in arguments.values],
        arguments.agents,
        scenario=arguments.scenario,
        payoffs=file_flags.read_tables(arguments) if arguments.files else None,
        episodes=arguments.episodes,
        **flags.running(arguments),
        **flags.scenario_overrides(arguments),
    )
    document, text = flags.output(result, arguments)
    return document, text if arguments.out else f"{text}\n\nFor the plot, add --out DIR."
