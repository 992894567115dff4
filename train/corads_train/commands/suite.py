"""Hold an agent against the built-in ones on a fixed set of problems."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, flags


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_agents(parser)
    text = "play only these, such as bursts or budgets (default: all)"
    parser.add_argument("--problems", nargs="+", action="extend", metavar="P", help=text)
    text = "the most episodes of any problem, for a quick look (default: each problem's own)"
    parser.add_argument("--episodes", type=flags.count, metavar="K", help=text)
    flags.add_run_options(parser)


def run(arguments: Namespace) -> Output:
    from corads_train.studies.suite.run import suite

    problems = arguments.problems
    if problems is not None:
        # Commas may part the names, as spaces do.
        problems = " ".join(problems).replace(",", " ").split()
    result = suite(
        arguments.agents or "planner",
        problems=problems,
        episodes=arguments.episodes,
        **flags.run_options(arguments),
    )
    return flags.output(result, arguments)
