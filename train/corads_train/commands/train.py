"""Train a policy with Stable-Baselines3."""

import shlex
from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, file_flags, flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("algorithm", metavar="ALGORITHM", help="ppo, a2c, dqn or recurrent-ppo")
    parser.add_argument("--out", required=True, metavar="DIR", help="a new folder for the run")
    flags.add_scenario(parser)
    text = "train on windows of these recorded payoffs, in place of a scenario"
    parser.add_argument("--payoffs", dest="files", nargs="+", metavar="FILE", help=text)
    text = "environment steps in all (default: 1 to 6 million, by algorithm and network)"
    parser.add_argument("--steps", type=flags.count, metavar="N", help=text)
    flags.add_seed(parser)
    text = "shared by all ads (the default), SB3's stock one, or gru or lstm on raw payoffs"
    parser.add_argument("--network", metavar="NAME", help=text)
    text = "what the shared network reads: features, doubts for wrong priors, or budgets"
    parser.add_argument("--observation", metavar="NAME", help=text)
    text = "what is learnt from: regret (the default), shaped, expected or payoff"
    parser.add_argument("--reward", metavar="NAME", help=text)
    text = "a TOML file of settings; flags take precedence"
    parser.add_argument("--config", metavar="FILE", help=text)
    text = "go on with the run in DIR from its last checkpoint"
    parser.add_argument("--resume", action="store_true", help=text)
    file_flags.add_reading(parser)
    # A flag that is left out must not override the file, or the run that is resumed.
    parser.set_defaults(scenario=None, seed=None)


def run(arguments: Namespace) -> Output:
    from corads_train import train

    folder = train(
        arguments.algorithm,
        arguments.scenario,
        out=arguments.out,
        payoffs=file_flags.read_tables(arguments) if arguments.files else None,
        config=arguments.config,
        resume=arguments.resume,
        progress=True,
        **{
            name: getattr(arguments, name)
            for name in ("steps", "seed", "network", "observation", "reward")
        },
        **flags.scenario_overrides(arguments),
    )

    from corads_train.training.storage.run_folder import SCENARIO_FILE, kept_the_imitation, summary

    result = summary(folder)
    others = "".join(f"; {name} has {regret:.4g}" for name, regret in result["references"].items())
    rank = ["corads", "compare", "--scenario", str(folder / SCENARIO_FILE)]
    advice = "To rank them on fresh episodes"
    if arguments.files:
        rank = ["corads", "backtest", "FILE"]
        advice = (
            "That is in percent, on the last quarter of the periods. To rank them on other data"
        )
    rank += ["--agents", str(folder), *result["references"]]
    origin = ""
    if kept_the_imitation(folder):
        origin = " They are the imitation's, and owe nothing to RL."
    return result, (
        f"Saved {folder}, with the weights from step {result['best_steps']:,} of "
        f"{result['steps']:,}.{origin}\nTheir validation regret is "
        f"{result['validation_regret']:.4g}{others}.\n{advice}:\n  {shlex.join(rank)}"
    )
