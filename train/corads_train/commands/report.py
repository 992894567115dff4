"""Draw the report again from a folder of results."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="what compare, backtest or sweep wrote")


def run(arguments: Namespace) -> Output:
    from corads_train.studies.registry import report

    page = report(arguments.folder)
    return {"format": 1, "report": str(page)}, f"Report: {page}"
