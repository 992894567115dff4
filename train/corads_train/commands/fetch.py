"""Download a public data set, or write the made-up example files."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output


def add_arguments(parser: ArgumentParser) -> None:
    text = (
        "example (made-up files, with no network), headlines (randomised tests, 3 MB) or "
        "keywords (the paper's source, 49 MB)"
    )
    parser.add_argument("name", metavar="NAME", help=text)
    text = "the folder to write to (default: examples, the current folder, or keywords)"
    parser.add_argument("--out", metavar="DIR", help=text)
    text = "replace files that are there and differ"
    parser.add_argument("--overwrite", action="store_true", help=text)


def run(arguments: Namespace) -> Output:
    from corads_train.public_data.fetching import fetch

    data = fetch(arguments.name, arguments.out, overwrite=arguments.overwrite, progress=True)
    if arguments.json:
        return data.to_dict(), "", f"Credit: {data.credit}\nTerms: {data.terms}"
    return data.to_dict(), str(data)
