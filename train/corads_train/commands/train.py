"""Train a policy with Stable-Baselines3."""

import shlex
from argparse import ArgumentParser, Namespace

from corads_train.commands import Output, flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("algorithm", metavar="ALGORITHM", help="ppo, a2c, dqn or recurrent-ppo")
    parser.add_argument("--out", required=True, metavar="DIR", help="a new folder for the run")
    flags.add_scenario(parser)
    text = "environment steps in all (default: 1 to 4 million, by algorithm)"
    parser.add_argument("--steps", type=flags.count, metavar="N", help=text)
    flags.add_seed(parser)
    text = "shared by all ads (the default), or SB3's stock one; recurrent-ppo has only lstm"
    parser.add_argument("--network", metavar="NAME", help=text)
    text = "what is learnt from: regret (the default), shaped, expected or payoff"
    parser.add_argument("--reward", metavar="NAME", help=text)
    text = "a TOML file of settings; flags take precedence"
    parser.add_argument("--config", metavar="FILE", help=text)
    text = "go on with the run in DIR from its last checkpoint"
    parser.add_argument("--resume", action="store_true", help=text)
    # A flag that is left out must not override the file, or the run that is resumed.
    parser.set_defaults(scenario=None, seed=None)


def run(arguments: Namespace) -> Output:
    from corads_train import train

    folder = train(
        arguments.algorithm,
        arguments.scenario,
        out=arguments.out,
        config=arguments.config,
        resume=arguments.resume,
        progress=True,
        **{name: getattr(arguments, name) for name in ("steps", "seed", "network", "reward")},
        **flags.scenario_overrides(arguments),
    )

    from corads_train.training.storage.run_folder import SCENARIO_FILE, summary

    result = summary(folder)
    others = "".join(f"; {name} has {regret:.4g}" for name, regret in result["references"].items())
    rank = ["corads", "compare", "--scenario", str(folder / SCENARIO_FILE)]
    rank += ["--agents", str(folder), *result["references"]]
    return result, (
        f"Saved {folder}, with the weights from step {result['best_steps']:,} of "
        f"{result['steps']:,}.\nTheir validation regret is {result['validation_regret']:.4g}"
        f"{others}.\nTo rank them on fresh episodes:\n  {shlex.join(rank)}"
    )
