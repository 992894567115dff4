"""Say how to split the next period's traffic among the ads, given a report or a log."""

import warnings
from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    file_flags.add_files(parser)
    text = "the periods to go, counting the next; 1 does no exploring (default: no end)"
    parser.add_argument("--horizon", type=flags.count, metavar="T", help=text)
    text = "also consider the ads that a report has stopped listing"
    parser.add_argument("--include-stopped", action="store_true", help=text)
    text = "the next period's impressions, to split into whole numbers"
    parser.add_argument("--traffic", type=flags.count, metavar="N", help=text)
    text = "the least share for any ad, such as 0.02 or 2%%"
    parser.add_argument("--floor", type=flags.share, default=0.0, metavar="F", help=text)
    text = "give each segment of these columns, such as Device or Campaign, a split of its own"
    parser.add_argument("--by", nargs="+", action="extend", metavar="COLUMN", help=text)
    file_flags.add_lag(parser)
    text = "the column that names each row's test; the earlier tests teach the latest"
    parser.add_argument("--test-column", metavar="COLUMN", help=text)
    parser.add_argument("--test", metavar="NAME", help="advise on this test, and not on the latest")
    flags.add_seed(parser)
    parser.add_argument("--out", metavar="DIR", help="a folder for report.html and the full table")


def run(arguments: Namespace) -> Output:
    from corads_agents import recommend
    from corads_gym import InputError, InputWarning
    from corads_gym.reading.result import describe_briefly
    from corads_train.results import terminal
    from corads_train.studies.recommendation.result import RecommendationResult

    if not arguments.json:
        # The text holds each of the warnings.
        warnings.simplefilter("ignore", InputWarning)
    reading = file_flags.read_one(
        arguments, by=arguments.by, test_column=arguments.test_column, test=arguments.test
    )
    try:
        recommendation = recommend(
            reading,
            horizon=arguments.horizon,
            include_stopped=arguments.include_stopped,
            seed=arguments.seed,
            traffic=arguments.traffic,
            floor=arguments.floor,
            lag=arguments.lag,
        )
    except InputError:
        # The cause may lie in how the file was read.
        file_flags.say_how_read(reading.describe())
        raise
    result = RecommendationResult(recommendation)
    text = str(result._summary()._replace(heading=""))
    if arguments.out:
        text += f"\n\nReport: {result.save(arguments.out)}"
    how = "\n".join(map(terminal.paragraph, describe_briefly(reading)))
    return recommendation.to_dict(), text, how
