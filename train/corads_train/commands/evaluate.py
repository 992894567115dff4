"""Estimate from a log which ad is best, if personalising pays, and what your rule would earn."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    text = "a row for each showing: CSV, a workbook, JSON or Parquet"
    parser.add_argument("files", nargs=1, metavar="LOG", help=text)
    file_flags.add_propensities(parser)
    text = "the columns of the visitors' features, or patterns such as 'x*'"
    parser.add_argument("--context", nargs="+", action="extend", metavar="COLUMN", help=text)
    text = "columns that each hold the ad which a rule of yours would have shown"
    parser.add_argument("--policy-column", nargs="+", action="extend", metavar="COLUMN", help=text)
    flags.add_seed(parser)
    flags.add_folder(parser)
    file_flags.add_reading(parser, for_log=True)


def run(arguments: Namespace) -> Output:
    from corads_train.results import terminal
    from corads_train.studies.off_policy.run import evaluate

    reading = file_flags.read_log(arguments, arguments.policy_column)
    result = evaluate(
        reading, seed=arguments.seed, out=arguments.out, fresh=arguments.fresh, progress=True
    )
    return *flags.output(result, arguments), "\n".join(map(terminal.paragraph, reading.lines))
