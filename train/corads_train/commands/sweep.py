"""Vary one option of some agents, or one part of the problem."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    text = "an option from `corads list` (default: noise_variance)"
    varied = parser.add_mutually_exclusive_group()
    varied.add_argument("--option", default="noise_variance", metavar="NAME", help=text)
    text = "an argument of the environment, such as horizon, or truth.KEY; on people by default"
    varied.add_argument("--vary", metavar="NAME", help=text)
    text = "(default for noise_variance: powers of ten around the problem's own)"
    parser.add_argument("--values", nargs="+", action="extend", metavar="V", help=text)
    flags.add_agents(parser)
    flags.add_scenario(parser, default="burst")
    parser.set_defaults(scenario=None)
    flags.add_episodes(parser)
    flags.add_precise(parser)
    flags.add_run_options(parser)
    file_flags.add_files(parser, required=False)


def run(arguments: Namespace) -> Output:
    from corads_agents.base.options import parse_value
    from corads_train.studies.sweep.run import sweep

    parse = flags.setting if arguments.vary else parse_value
    result = sweep(
        arguments.option,
        arguments.values and [parse(value) for value in arguments.values],
        arguments.agents,
        scenario=arguments.scenario,
        payoffs=file_flags.read_tables(arguments) if arguments.files else None,
        episodes=arguments.episodes,
        vary=arguments.vary,
        precise=arguments.precise,
        **flags.run_options(arguments),
        **flags.scenario_overrides(arguments),
    )
    document, text = flags.output(result, arguments)
    return document, text if arguments.out else f"{text}\n\nFor the plot, add --out DIR."
