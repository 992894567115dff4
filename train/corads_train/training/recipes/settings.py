"""What can be set in a training run, and each algorithm's defaults."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from corads_agents.base.options import check_options, option, options_of
from corads_agents.registry import AGENTS, GOLDEN
from corads_gym import checks
from corads_gym.envs.rewards import REWARDS
from corads_gym.errors import InputError, unknown_name
from corads_gym.model.feature_sets import WIDTHS


def _sizes(name: str, value: object, maximum: int) -> tuple[int, ...]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must be a list, such as [5, 20]; got {reprlib.repr(value)}.")
    return tuple(checks.whole_number(name, each, maximum=maximum) for each in value)


def _agent_name(name: str, value: object) -> str:
    # A file must not be able to name code to import, as `module:factory` would.
    return checks.one_of(name, value, (agent for agent in AGENTS if agent != GOLDEN))


def _count(default: int, text: str, minimum: int = 1, maximum: int = 2**24) -> int:
    return option(default, checks.whole_number, text, minimum=minimum, maximum=maximum)


def _share(default: float, text: str) -> float:
    return option(default, checks.real_number, text, minimum=0, maximum=1)


@dataclass(frozen=True)
class Settings:
    """Every algorithm's settings, with PPO's defaults. SB3's own keep SB3's names."""

    steps: int = _count(4_000_000, "environment steps in all", maximum=10**12)
    seed: int = _count(0, "of the weights and the episodes", minimum=0, maximum=2**63)
    network: str = option("shared", lambda _, value: value, "shared, stock, gru or lstm")
    observation: str = option(
        "features", checks.one_of, "what the shared network reads", choices=[*WIDTHS]
    )
    width: int = _count(32, "units in a layer", maximum=1024)
    reward: str = option(
        "regret", checks.one_of, "what is learnt from", choices=["regret", *REWARDS]
    )
    round_steps: int = _count(30_720, "steps in a round: one batch of whole episodes")
    learning_rate: float = option(
        2e-3, checks.real_number, "it falls to zero", minimum=1e-9, maximum=1
    )
    validations: int = _count(12, "points on the learning curve", maximum=10_000)
    validation_episodes: int = _count(1000, "episodes behind each point")
    ad_counts: tuple[int, ...] = option((), _sizes, "one for each round", maximum=checks.MAX_ADS)
    horizons: tuple[int, ...] = option((), _sizes, "likewise", maximum=checks.MAX_HORIZON)

    critic_sees_truth: bool = option(
        False, checks.boolean, "the critic, and never the policy, also reads the true means"
    )

    teacher: str = option("planner", _agent_name, "the agent to imitate")
    imitation_steps: int = _count(0, "those of the steps that imitate", minimum=0, maximum=10**12)
    sharpening: float = option(
        1.0, checks.real_number, "what multiplies the scores as RL starts", minimum=1, maximum=100
    )
    softening: float = option(
        0.1, checks.real_number, "how far the GRU's teacher is softened", minimum=1e-6, maximum=100
    )
    belief_weight: float = option(
        30.0, checks.real_number, "the weight of the GRU's second target", minimum=0, maximum=1e6
    )

    batch_size: int = _count(2048, "steps behind a gradient", minimum=2)
    n_epochs: int = _count(2, "passes over a round", maximum=1000)
    n_steps: int = _count(8, "A2C's steps between updates, or the steps in DQN's returns")
    gae_lambda: float = _share(0.95, "GAE's λ")
    ent_coef: float = _share(0.01, "the weight of the entropy bonus; it falls to zero")
    clip_range: float = _share(0.2, "PPO's limit on a change of probability")
    buffer_size: int = _count(500_000, "steps that DQN remembers")
    gradient_steps: int = _count(1, "DQN's updates after each step of the batch", maximum=1000)
    target_update_interval: int = _count(10_000, "steps between copies to DQN's target")
    exploration_fraction: float = _share(0.2, "the share of the run in which DQN's ε falls")
    exploration_final_eps: float = _share(0.02, "where ε ends")

    def __post_init__(self) -> None:
        check_options(self)


_COMMON = (
    *("steps", "seed", "network", "observation", "width", "reward", "round_steps", "learning_rate"),
    *("validations", "validation_episodes", "horizons"),
)
_PPO = ("batch_size", "n_epochs", "gae_lambda", "ent_coef", "clip_range")
_DQN = ("buffer_size", "gradient_steps", "target_update_interval")
_IMITATION = ("teacher", "imitation_steps", "sharpening")
_GRU_ONLY = ("softening", "belief_weight")
KEYS = {
    "ppo": (*_COMMON, "ad_counts", "critic_sees_truth", *_IMITATION, *_GRU_ONLY, *_PPO),
    "a2c": (*_COMMON, "ad_counts", "n_steps", "gae_lambda", "ent_coef"),
    "dqn": (
        *_COMMON[:-1],
        *("batch_size", "n_steps", *_DQN, "exploration_fraction", "exploration_final_eps"),
    ),
    "recurrent-ppo": (*_COMMON, *_IMITATION, *_GRU_ONLY, *_PPO),
}
"""The settings that each algorithm reads."""

# For each algorithm, its networks, the default first, and how they differ from `Settings`.
_STOCK = {"steps": 2_000_000, "width": 64, "gae_lambda": 0.8}
_Q_LEARNING = {"steps": 1_000_000, "round_steps": 15_360, "batch_size": 512, "n_steps": 3}
_GRU = {
    "steps": 6_000_000,
    "width": 96,
    "batch_size": 1920,
    "n_epochs": 1,
    "learning_rate": 5e-5,
    "ent_coef": 0,
    "validations": 6,
    "validation_episodes": 4000,
}
_GRU_IMITATION_SHARE, _GRU_SHARPENING = 0.75, 3
_DEFAULTS: dict[str, dict[str, dict[str, Any]]] = {
    "ppo": {
        "shared": {},
        "stock": {**_STOCK, "round_steps": 15_360, "batch_size": 1024, "n_epochs": 4},
        "gru": _GRU,
    },
    "a2c": {"shared": {"steps": 2_000_000}, "stock": _STOCK},
    "dqn": {"shared": _Q_LEARNING, "stock": {**_STOCK, **_Q_LEARNING}},
    "recurrent-ppo": {
        "lstm": {**_STOCK, "round_steps": 7680, "batch_size": 3840, "n_epochs": 3},
        "gru": _GRU,
    },
}


def settings_for(algorithm: str, given: Mapping[str, Any]) -> Settings:
    """The defaults of `algorithm`, with the `given` settings checked and put in their place."""
    networks = _DEFAULTS[checks.one_of("algorithm", algorithm, _DEFAULTS)]
    for key in given:
        if key not in KEYS[algorithm]:
            if key in options_of(Settings):
                raise InputError(f"{algorithm} has no use for {key}. Leave it out.")
            raise unknown_name("setting", key, KEYS[algorithm])
    network = given.get("network", next(iter(networks)))
    network = checks.one_of(f"{algorithm} network", network, networks)
    settings = Settings(**{**networks[network], **given, "network": network})
    if network == "gru" and "imitation_steps" not in given:
        settings = replace(settings, imitation_steps=round(_GRU_IMITATION_SHARE * settings.steps))
    if network == "gru" and settings.imitation_steps and "sharpening" not in given:
        settings = replace(settings, sharpening=_GRU_SHARPENING)
    _check_together(settings)
    return settings


def _check_together(settings: Settings) -> None:
    network = settings.network
    if settings.ad_counts and network != "shared":
        raise InputError('ad_counts needs network = "shared": the others play one number of ads.')
    if settings.observation != Settings.observation and network != "shared":
        raise InputError(
            'observation needs network = "shared": the others have inputs of their own.'
        )
    if settings.critic_sees_truth and network != "shared":
        raise InputError('critic_sees_truth needs network = "shared". Leave one of them out.')
    if settings.imitation_steps and network == "lstm":
        raise InputError('The lstm network does not imitate. Set network = "gru", which does.')
    if settings.sharpening != 1 and (network == "stock" or not settings.imitation_steps):
        raise InputError(
            "sharpening needs the shared network or the gru, and imitation_steps. Leave it out."
        )
    for key in _GRU_ONLY:
        if getattr(settings, key) != getattr(Settings, key) and network != "gru":
            raise InputError(f'{key} needs network = "gru". Leave one of them out.')
    if settings.imitation_steps > settings.steps:
        raise InputError("imitation_steps counts towards steps, and is more. Raise steps.")
    if not settings.imitation_steps and settings.teacher != Settings.teacher:
        raise InputError("teacher has no effect while imitation_steps is 0. Set that too.")
