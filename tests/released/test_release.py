"""What a program written against a release sees. Later releases may add to it, and change none.

`python tests/released/test_release.py FILE` records the installed package. Each `*.json` beside
this file is such a record of one release. It leaves out the episodes that an earlier one holds.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from corads_agents import agent_names, make_agent
from corads_gym import InputError, load_scenario, scenario_names
from corads_train import compare
from corads_train.cli import build_parser, main

HERE = Path(__file__).parent
EXAMPLES = HERE.parent.parent / "examples"
PACKAGES = ("corads_gym", "corads_gym.reading", "corads_agents", "corads_train")
STEPS = 14
# A network scores in single precision, so the processor's rounding decides between equal ads.
NETWORKS = ("learned", "learned-adaptive", "ppo-burst", "ppo-budgets", "gru-people")
NETWORK_ROUNDING = 1e-5
COMMANDS = (
    "list",
    "solve",
    "solve --scenario pair --horizon 5",
    "compare --scenario pair --horizon 5 --episodes 6 --agents kg ucb1-normal --out compared",
    "report compared",
    "sweep --horizon 5 --episodes 6 --values 1 2 --agents kg",
    "inspect simulated-export.csv --per Impressions",
    "backtest simulated-payoffs.csv --agents myopic ucb1-normal",
    "recommend simulated-export.csv --per Impressions",
    "recommend simulated-payoffs.csv",
    "fit simulated-payoffs.csv --out market.toml",
    "train ppo --scenario pair --horizon 4 --steps 64 --out run",
    "recommend simulated-clicks.csv --per Impressions --like Product Format --traffic 5000",
    "compare --scenario clicks --horizon 3 --episodes 6 --agents splitter even",
    "sweep --vary horizon --values 3 4 --episodes 6 --agents kg",
    "fetch example",
    "recommend simulated-clicks.csv --per Impressions --by Product --lag 2",
    "suite --agents myopic --problems optimum bursts --episodes 6",
    "record --horizon 4 --episodes 6 --out log.parquet",
    "evaluate simulated-log.csv --propensity-column propensity --context device age",
    "backtest simulated-log.csv --propensity-column propensity --context device --agents random "
    "linucb --horizon 50 --episodes 3",
    "backtest simulated-visitors.csv --context device age 'past spend' hour --agents random linucb "
    "--horizon 20 --episodes 3",
)
PLAYED = (
    *("people", "trio", "random", "drift", "burst", "arrivals", "delayed", "slots", "pages"),
    *("budgets", "visitors", "bernoulli"),
)
# These take other actions or observations than `seeded_steps` gives, so regrets record them.
OWN_KIND = {"clicks": ["even", "test-then-greedy"], "warehouse": ["random", "ucb1"]}


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def public_names(package):
    """Each name's parameters, and those of the members that this project gives its classes."""
    module, found = importlib.import_module(package), {}
    for name in dir(module) if package == "corads_train" else module.__all__:
        value = getattr(module, name)
        found[name] = parameters(value)
        if inspect.isclass(value):
            ours = [kind for kind in value.__mro__ if kind.__module__.startswith("corads")]
            members = {member for kind in ours for member in vars(kind)}
            members |= {member for kind in ours for member in inspect.get_annotations(kind)}
            if dataclasses.is_dataclass(value):
                members |= {field.name for field in dataclasses.fields(value)}
            for member in sorted(members):
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = parameters(getattr(value, member, None))
    return found


def accepts_old_calls(new, old):
    if old is None:
        return True
    # A parameter that was required may have gained a default.
    required = {name for name, _, default in old if default is None}
    new = [[name, kind, None if name in required else default] for name, kind, default in new]
    by_place = [p for p in old if p[1].startswith("POSITIONAL")]
    added = [p for p in new if p not in old]
    return (
        new[: len(by_place)] == by_place
        and all(p in new for p in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    return {
        f"{command} {flag}": [action.nargs, action.default, action.required]
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def key_paths(value, path=""):
    """The path and kind of everything in a JSON document that is not null."""
    if isinstance(value, dict):
        return {each for key, part in value.items() for each in key_paths(part, f"{path}/{key}")}
    if isinstance(value, list):
        return {f"{path}: list"} | {each for part in value for each in key_paths(part, f"{path}/*")}
    if value is None:
        return {path}
    return {path, f"{path}: {'text' if isinstance(value, str) else 'number'}"}


def json_keys():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
        for command in COMMANDS:
            with contextlib.redirect_stdout(io.StringIO()) as out:
                assert main([*shlex.split(command), "--json"]) == 0
            found[command] = sorted(key_paths(json.loads(out.getvalue())))
    return found


def condensed(value):
    """An array's shape, and a sum to which each entry adds with a weight of its own."""
    if isinstance(value, dict):
        return [number for key in sorted(value) for number in condensed(value[key])]
    numbers = np.asarray(value, dtype=np.float64)
    return [*numbers.shape, float(numbers.ravel() @ (2 + np.sin(np.arange(numbers.size))))]


def make_env(scenario, num_envs=None, **arguments):
    if scenario == "replay":
        env_id, arguments["payoffs"] = "CorrelatedAdsReplay-v0", EXAMPLES / "simulated-payoffs.csv"
    else:
        env_id, arguments["scenario"] = load_scenario(scenario).env_id, scenario
    return (
        gym.make_vec(env_id, num_envs, **arguments) if num_envs else gym.make(env_id, **arguments)
    )


def seeded_steps(scenario, keys=None):
    """The observations, rewards, true means and infos of a few steps, and the infos' keys."""
    numbers, seen = [], set()
    for num_envs, form in ((None, "belief"), (None, "dict"), (2, "payoff"), (2, "features")):
        env = make_env(scenario, num_envs, observation=form)
        problem, rng = env.unwrapped.problem, np.random.default_rng(1)
        (observation, info), reward, total = env.reset(seed=7), 0, 0
        for _ in range(min(STEPS, problem.horizon) + 1):
            seen |= info.keys()
            info = {key: info[key] for key in info if keys is None or key in keys}
            parts = (observation, reward, env.unwrapped.true_means, info)
            numbers.append(sum(number for part in parts for number in condensed(part)))
            if (total := total + 1) <= problem.horizon:
                action = rng.integers(problem.num_ads, size=env.action_space.shape)
                observation, reward, _, _, info = env.step(action)
    return {"keys": sorted(seen), "numbers": numbers}


def settle_ties(ads, old_ads, scores):
    """`old_ads` if their scores are those of `ads` but for rounding, and otherwise `ads`."""
    scores = np.atleast_2d(scores)
    new, old = (
        np.take_along_axis(scores, np.reshape(each, (len(scores), -1)), axis=1)
        for each in (ads, old_ads)
    )
    is_tie = np.allclose(new, old, rtol=0, atol=NETWORK_ROUNDING)
    return np.reshape(old_ads, np.shape(ads))[()] if is_tie else ads


def choices(agent, scenario, record=""):
    """The ads chosen alone, in a batch and through `predict`; None where it cannot play.

    A network's ties go as they went in `record`.
    """
    shown, old_ads = [], [int(ad) for ad in record.split()]
    for num_envs, predicts in ((None, False), (3, False), (2, True)):
        env = make_env(scenario, num_envs, **({"horizon": 8} if scenario == "trio" else {}))
        try:
            player = make_agent(agent, env, seed=3)
        except InputError:
            return None
        observation, info = env.reset(seed=5)
        player.reset(info)
        for _ in range(min(STEPS, env.unwrapped.problem.horizon)):
            ads = player.predict(observation)[0] if predicts else player.act(observation)
            if old_ads and agent in NETWORKS:
                ads = settle_ties(ads, old_ads[len(shown) :][: np.size(ads)], player.scores())
            observation, _, _, _, info = env.step(ads)
            shown += np.ravel(ads).tolist()
            if not predicts:
                player.observe(info)
    return " ".join(map(str, shown))


def regrets(scenario):
    agents = OWN_KIND.get(scenario, ["kg", "thompson", "ucb1"])
    short = {"horizon": STEPS} if scenario in OWN_KIND else {}
    outcomes = compare(scenario, agents, episodes=3, seed=2, **short).outcomes
    return [number for outcome in outcomes.values() for number in outcome.regret.tolist()]


def unrecorded(part, names):
    return [name for name in names if not any(name in old[part] for old in RELEASES.values())]


def record():
    stepped = [name for name in (*scenario_names(), "replay") if name not in OWN_KIND]
    return {
        "names": {package: public_names(package) for package in PACKAGES},
        "flags": flags(),
        "json": json_keys(),
        "steps": {name: seeded_steps(name) for name in unrecorded("steps", stepped)},
        "choices": {
            agent: {
                scenario: choices(agent, scenario)
                # What `tracker` fits to a history may get better.
                for scenario in PLAYED + ("replay",) * (agent != "tracker")
            }
            for agent in unrecorded("choices", agent_names())
            # All of `matcher`'s choices rest on a fit, which may get better too.
            if agent != "matcher"
        },
        "regrets": {name: regrets(name) for name in unrecorded("regrets", (*PLAYED, *OWN_KIND))},
    }


RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))}


def recorded(part):
    cases = [
        pytest.param(name, old, id=f"{release}-{name}")
        for release, parts in RELEASES.items()
        for name, old in parts[part].items()
    ]
    return pytest.mark.parametrize(("name", "old"), cases)


@recorded("names")
def test_public_names_take_the_same_calls(name, old):
    new = public_names(name)
    assert [key for key in old if key not in new or not accepts_old_calls(new[key], old[key])] == []


def test_flags_and_json_keys_remain():
    new_flags, new_keys = flags(), json_keys()
    for release, old in RELEASES.items():
        assert {flag: new_flags.get(flag) for flag in old["flags"]} == old["flags"], release
        for command, paths in old["json"].items():
            assert set(paths) - set(new_keys[command]) == set(), (release, command)


@recorded("steps")
def test_a_seed_gives_the_same_episode(name, old):
    new = seeded_steps(name, old["keys"])
    assert set(old["keys"]) <= set(new["keys"])
    assert new["numbers"] == pytest.approx(old["numbers"], rel=1e-6)


@recorded("choices")
def test_agents_choose_as_they_did(name, old):
    played = {scenario: ads for scenario, ads in old.items() if ads is not None}
    assert {scenario: choices(name, scenario, ads) for scenario, ads in played.items()} == played


@recorded("regrets")
def test_a_comparison_gives_the_same_regrets(name, old):
    assert regrets(name) == pytest.approx(old, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("scenario", ["people", "slots"])
def test_a_saved_stable_baselines3_model_loads_and_plays(scenario):
    from stable_baselines3 import PPO

    model = PPO.load(HERE / f"shared-policy-{scenario}.zip")
    observation, _ = make_env(scenario, observation="features").reset(seed=0)
    assert type(model.policy) is importlib.import_module("corads_train").SharedPolicy
    assert model.action_space.contains(model.predict(observation)[0])


def test_the_check_of_signatures_refuses_a_break():
    def old(a, b=1, *, c=2): ...

    breaks = [lambda b, a=1, *, c=2: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1, *, c=2, d: 0]
    assert accepts_old_calls(parameters(lambda a, b=1, e=0, *, c=2, d=3: 0), parameters(old))
    assert not any(accepts_old_calls(parameters(new), parameters(old)) for new in breaks)


if __name__ == "__main__":
    sections = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in record().items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
