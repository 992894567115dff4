"""Play an agent, and write its log: each showing's ad, payoff and propensity."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, flags

_KEYWORDS = (
    *("out", "minari", "episodes", "explore", "true_means", "beliefs", "observation"),
    *("overwrite", "seed", "jobs", "scheduler"),
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    flags.add_agents(parser)
    flags.add_episodes(parser)
    text = "the share of the chance to spread evenly over the ads, such as 0.1 (default: 0)"
    parser.add_argument("--explore", type=flags.share, default=0.0, metavar="EPSILON", help=text)
    parser.add_argument("--true-means", action="store_true", help="add them for each step")
    text = "add the exact belief's mean and covariance before each choice"
    parser.add_argument("--beliefs", action="store_true", help=text)
    parser.add_argument("--out", metavar="FILE.parquet", help="where to write the log")
    text = "write a Minari data set, such as corads/people/thompson-v0"
    parser.add_argument("--minari", metavar="ID", help=text)
    text = "the form of its observations (default: belief)"
    parser.add_argument("--observation", metavar="FORM", help=text)
    text = "replace a file or a data set that is there"
    parser.add_argument("--overwrite", action="store_true", help=text)
    flags.add_seed(parser)
    flags.add_workers(parser)


def run(arguments: Namespace) -> Output:
    from corads_train.studies.recording.run import record

    recording = record(
        arguments.scenario,
        arguments.agents or "thompson",
        progress=True,
        **{name: getattr(arguments, name) for name in _KEYWORDS},
        **flags.scenario_overrides(arguments),
    )
    if arguments.json and recording.notes:
        return recording.to_dict(), "", "\n".join(recording.notes)
    return recording.to_dict(), str(recording)
