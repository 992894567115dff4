"""What the single and the vector environment share: set-up, scoring and rendering."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.envs.episodes import Episodes
from corads_gym.envs.market import Market, SimulatedMarket
from corads_gym.envs.observations import OBSERVERS, Observer
from corads_gym.envs.rendering.text import draw_text, snapshot
from corads_gym.envs.rewards import checked_reward
from corads_gym.envs.spec import portable
from corads_gym.envs.traffic.episodes import TrafficEpisodes, checked_shares
from corads_gym.envs.traffic.observations import TRAFFIC_OBSERVERS
from corads_gym.errors import InputError, TooManyAdsError, warn
from corads_gym.model.belief import checked_ads
from corads_gym.model.problem import Problem
from corads_gym.phrases import listed
from corads_gym.scenarios.loading import ScenarioLike, load_scenario
from corads_gym.scenarios.scenario import Overrides, Scenario
from corads_gym.seeding import Stream, derive_seed

if TYPE_CHECKING:
    from corads_gym.envs.rendering.picture import Picture

RENDER_MODES: list[str] = ["ansi", "rgb_array", "human"]
RENDER_FPS = 10
SETTINGS = frozenset(
    [*Overrides.__annotations__, "scenario", "problem", "observation", "reward", "payoffs"]
)
"""What is fixed once an environment is made."""


class _Default(str):
    """An argument that was left out."""


DEFAULT_OBSERVATION: str = _Default("belief")
"""On a large problem it gives way to "payoff"."""


class MarketInterface:
    """A batch of episodes behind spaces and a view.

    Attributes:
        problem: The public description of the problem, from which agents are built.
    """

    render_mode: str | None
    np_random: Any
    # Gymnasium may close an environment whose arguments were refused.
    _picture: "Picture | None" = None

    def _set_up(
        self,
        market: Market,
        num_envs: int | None,
        observation: str,
        reward: str,
        render_mode: str | None,
    ) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Prepare the episodes, and return the observation and action spaces of one."""
        self.problem = problem = market.problem(num_envs)
        self._observer = make_observer(observation, problem)
        renders = render_mode is not None
        if renders:
            checks.one_of("render_mode", render_mode, RENDER_MODES)
        self.render_mode = render_mode
        self._episodes = (TrafficEpisodes if problem.traffic else Episodes)(
            market,
            problem,
            checked_reward(reward, problem, market.truth is not None),
            track_belief=self._observer.needs_belief or renders,
            keep_choices=renders,
        )
        if problem.traffic:
            return self._observer.space(), spaces.Box(-1, 1, (problem.num_ads,), np.float32)
        if problem.slots:
            return self._observer.space(), spaces.MultiDiscrete(
                [problem.num_ads] * len(problem.slots)
            )
        return self._observer.space(), spaces.Discrete(problem.num_ads)

    def _checked_actions(self, actions: Any) -> Any:
        """The actions as `Episodes.show` takes them."""
        count, slots = self._episodes.count, len(self.problem.weights)
        if self.problem.traffic:
            return checked_shares(actions, count, self.problem.num_ads)
        ads = checked_ads("action", actions, count * slots, self.problem.num_ads)
        if slots == 1:
            return ads
        if np.shape(actions)[-1] != slots:
            raise InputError(f"action must have a column for each of the {slots} slots.")
        return ads.reshape(count, slots).T.ravel()

    def _masks(self) -> Bools:
        """sb3-contrib's layout: a row for each episode, with the ads repeated for each slot."""
        return np.tile(self._episodes.available(), len(self.problem.weights))

    @property
    def _means_by_visitor(self) -> Floats:
        """Hidden, like `true_means`. The oracle prices budgets from it."""
        market = self._episodes.market
        assert isinstance(market, SimulatedMarket)
        return market.means_by_visitor()

    @property
    def ad_names(self) -> tuple[str, ...]:
        return self._episodes.ad_names

    def resample(self, seed: int | None = None) -> None:
        """Draw the hidden means anew from the current belief, and all chance that is to come.

        Call it on a `copy.deepcopy` of an environment. The copy then knows no more of the episode
        than an agent does, so a planner may try actions in it. Its regret starts again from 0.

        With no `seed`, the draw follows an `np_random` that was just set. Otherwise it takes fresh
        entropy, as the generator that was copied would give every copy the same draw.
        """
        episodes = self._episodes
        episodes.require_step()
        if seed is None and self.np_random is not episodes.rng:
            seed = int(self.np_random.integers(2**63))
        # A stream of its own: with the seed of `reset`, it would draw the real means again.
        episodes.resample(np.random.default_rng(derive_seed(seed, Stream.RESAMPLING)))
        self.np_random = episodes.rng

    def _draw(self, episode: int) -> Any:
        """One episode as text or as pixels, or in a window."""
        view = snapshot(self._episodes, episode)
        if self.render_mode == "ansi":
            return draw_text(view)
        if self._picture is None:
            from corads_gym.envs.rendering.picture import Picture

            self._picture = Picture(in_window=self.render_mode == "human")
        if self.render_mode == "human":
            return self._picture.show(view, seconds=1 / RENDER_FPS)
        return self._picture.pixels(view)

    def _close_picture(self) -> None:
        if self._picture is not None:
            self._picture.close()
            self._picture = None

    def __setattr__(self, name: str, value: Any) -> None:
        # A user's subclass may have its own use for such a name.
        is_ours = type(self).__module__.startswith("corads_gym.")
        if name in SETTINGS and is_ours and hasattr(self, "_episodes"):
            warn(
                f"Setting {name} changes nothing in an environment that is made. {_remake([name])}"
            )
        is_spec = name == "spec" and isinstance(value, EnvSpec)
        super().__setattr__(name, portable(value) if is_spec else value)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_picture": None}


def make_observer(form: str, problem: Problem) -> Observer:
    observers = TRAFFIC_OBSERVERS if problem.traffic else OBSERVERS
    if checks.one_of("observation", form, observers) != "payoff" and problem.is_large:
        if not isinstance(form, _Default):
            reason = checks.needs_matrix(f"The observation {form!r}", problem.num_ads)
            raise TooManyAdsError(f'{reason} Use observation="payoff".')
        form = "payoff"
    return observers[form](problem)


def warn_of_options(options: Iterable[str] | None) -> None:
    """Gymnasium lets `reset` take options, and these environments have none."""
    if names := list(options or ()):
        warn(f"reset() ignores its options, here {listed(names)}. {_remake(names)}")


def _remake(names: list[str]) -> str:
    name = next((name for name in names if name in SETTINGS - {"problem"}), "horizon")
    return f"Make a new environment instead, as in gym.make(…, {name}=…)."


def fitting_scenario(scenario: ScenarioLike | None, default: str, overrides: Any) -> Scenario:
    """The scenario asked for, which must be for the same environment as the `default` one."""
    found = load_scenario(default if scenario is None else scenario, **overrides)
    wanted = load_scenario(default)
    if found.env_id == "CorrelatedAds-v0":
        if wanted.slots:
            found = load_scenario(found, slots=1)
        elif wanted.page_correlation is not None:
            found = load_scenario(found, pages=1)
        elif wanted.context and overrides.get("context") is None:
            found = load_scenario(found, context=wanted.context)
    if found.env_id != wanted.env_id:
        lacks = wanted.traffic or found.env_id == "CorrelatedAds-v0"
        part = f"no {_own_part(wanted)}" if lacks else _own_part(found)
        raise InputError(
            f"This scenario has {part}, which {wanted.env_id} does not play. "
            f"Make {found.env_id} instead."
        )
    return found


def _own_part(scenario: Scenario) -> str:
    """What gives `scenario` an environment of its own."""
    parts = {"slots": scenario.slots, "traffic": scenario.traffic, "context": scenario.context}
    return next((name for name, present in parts.items() if present), "pages")
