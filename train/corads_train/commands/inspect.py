"""Show how a payoff file is read."""

from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags

_MOST_ROWS = 30


def add_arguments(parser: ArgumentParser) -> None:
    file_flags.add_files(parser)


def run(arguments: Namespace) -> Output:
    from corads_train.results import formatting, terminal

    reading = file_flags.read_one(arguments)
    document = reading.to_dict()
    ads = sorted(document["by_ad"].items(), key=lambda pair: -pair[1]["total"])
    decimals = max(formatting.decimals_for(max(abs(ad["mean"] or 0) for _, ad in ads) / 10), 2)
    rows = [
        [
            name,
            f"{ad['periods']:,}",
            f"{ad['total']:,.{decimals}f}",
            "" if ad["mean"] is None else f"{ad['mean']:,.{decimals}f}",
        ]
        for name, ad in ads[:_MOST_ROWS]
    ]
    lines = [reading.describe(), "", terminal.table(["ad", "periods", "total", "mean"], rows)]
    if len(ads) > len(rows):
        lines.append(f"and {len(ads) - len(rows):,} ads that paid no more; --json lists them")
    lines += ["", f"Total payoff: {document['total']:,.{decimals}f}"]
    return document, "\n".join(lines)
