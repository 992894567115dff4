"""Say which ad to show next, given a history of payoffs."""

import warnings
from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags, flags

_MOST_ROWS = 30
_FEW_PERIODS = 10


def add_arguments(parser: ArgumentParser) -> None:
    file_flags.add_files(parser)
    text = "the periods to go, counting the next; 1 does no exploring (default: no end)"
    parser.add_argument("--horizon", type=flags.count, metavar="T", help=text)
    text = "also consider the ads that a report has stopped listing"
    parser.add_argument("--include-stopped", action="store_true", help=text)
    flags.add_seed(parser)


def run(arguments: Namespace) -> Output:
    from corads_agents.advice.recommendation import recommend
    from corads_gym import InputWarning
    from corads_gym.phrases import listed, plain
    from corads_train.results import formatting, terminal

    table = file_flags.read_table(arguments).table
    if not arguments.json:
        # The text holds each of the warnings as a note.
        warnings.simplefilter("ignore", InputWarning)
    result = recommend(
        table,
        horizon=arguments.horizon,
        include_stopped=arguments.include_stopped,
        seed=arguments.seed,
    )
    leader = next(iter(result.ads.values()))
    decimals = formatting.decimals_for(max(map(abs, leader.interval)) / 10)
    rows = [
        [
            name,
            f"{ad.estimate:,.{decimals}f}",
            " to ".join(f"{end:,.{decimals}f}" for end in ad.interval),
            f"{ad.chance_best:.0%}",
            ad.last_seen or "never",
        ]
        for rank, (name, ad) in enumerate(result.ads.items())
        if rank < _MOST_ROWS or name == result.ad
    ]
    lines = [f"Show next: {plain(result.ad)}"]
    if result.ads[result.ad].estimate < leader.estimate:
        lines.append(
            "Its estimate is not the highest, but it is uncertain enough to be worth a try."
        )
    lines += map(terminal.paragraph, result.notes)
    headers = ["ad", "estimate", "95% interval", "chance of being best", "last seen"]
    lines += ["", terminal.table(headers, rows)]
    if len(rows) < len(result.ads):
        lines.append(f"and {len(result.ads) - len(rows):,} more ads; --json lists them")
    note = "The figures are for each ad's expected payoff in the next period."
    if len(table) < _FEW_PERIODS:
        note += " So short a history says little: give all the periods that you have."
    if result.stopped:
        note += (
            " Left out, as they ended while other ads went on: "
            f"{listed(result.stopped)}. --include-stopped keeps them."
        )
    return result.to_dict(), "\n".join([*lines, "", terminal.paragraph(note)])
