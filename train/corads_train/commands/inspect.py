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
    has_impressions = reading.table.impressions is not None
    total = "payoff" if has_impressions else "total"
    ads = sorted(document["by_ad"].items(), key=lambda pair: -pair[1][total])
    if has_impressions:
        means = [ad["payoff"] / ad["impressions"] if ad["impressions"] else None for _, ad in ads]
    else:
        means = [ad["mean"] for _, ad in ads]
    largest = max(abs(mean or 0) for mean in means[:_MOST_ROWS])
    decimals = max(formatting.decimals_for(largest / 10), 2)
    sums = 2 if has_impressions else decimals
    rows = [
        [
            name,
            f"{ad['periods']:,}",
            *([f"{ad['impressions']:,.0f}"] if has_impressions else []),
            f"{ad[total]:,.{sums}f}",
            "" if mean is None else f"{mean:,.{decimals}f}",
        ]
        for (name, ad), mean in zip(ads[:_MOST_ROWS], means, strict=False)
    ]
    figures = ["impressions", "total", "per impression"] if has_impressions else ["total", "mean"]
    lines = [reading.describe(), "", terminal.table(["ad", "periods", *figures], rows)]
    if len(ads) > len(rows):
        lines.append(f"and {len(ads) - len(rows):,} ads that paid no more; --json lists them")
    lines += ["", f"Total payoff: {sum(ad[total] for _, ad in ads):,.{sums}f}"]
    return document, "\n".join(lines)
