"""Fit a scenario to recorded payoffs, to train and compare on."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    file_flags.add_files(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help="the TOML or JSON to write")
    parser.add_argument("--overwrite", action="store_true", help="replace that file if it exists")
    text = "the steps in an episode (default: 120)"
    parser.add_argument("--horizon", type=flags.count, default=120, metavar="T", help=text)
    text = "fit click rates, for rounds in which so many impressions are split"
    parser.add_argument("--traffic", type=flags.count, metavar="N", help=text)
    file_flags.add_lag(parser)


def run(arguments: Namespace) -> Output:
    from corads_gym import fit_scenario, save_scenario
    from corads_gym.phrases import counted, plain
    from corads_gym.scenarios.loading import scenario_settings

    table, out = file_flags.read_table(arguments), arguments.out
    scenario = fit_scenario(
        table,
        horizon=arguments.horizon,
        name=Path(out).stem,
        traffic=arguments.traffic,
        lag=arguments.lag,
    )
    save_scenario(scenario, out, overwrite=arguments.overwrite)
    settings = scenario_settings(scenario)
    drift = "No drift stands out from the noise, so the means are fixed."
    if scenario.drift is not None:
        fades = scenario.drift.reversion
        drift = "The means drift" + (
            f", and {fades:.1%} of a move fades each period." if fades else "."
        )
    noise = f"The noise's standard deviation is {settings['noise_variance'] ** 0.5:.3g}."
    if scenario.traffic:
        noise = f"A step splits {scenario.traffic:,} impressions."
    lines = [
        f"Saved {out}: {counted(scenario.num_ads, 'ad')}, {counted(scenario.horizon, 'step')}.",
        f"{noise} {drift}",
        "To rank agents on it:",
        f"  {shlex.join(['corads', 'compare', '--scenario', out])}",
    ]
    return {"format": 1, "file": out, "scenario": settings}, "\n".join(map(plain, lines))
