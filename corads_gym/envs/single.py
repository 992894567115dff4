"""The single environment."""

from typing import Any, Unpack

import gymnasium as gym
import numpy as np

from corads_gym.arrays import Bools, Floats, Info
from corads_gym.envs.interface import (
    DEFAULT_OBSERVATION,
    RENDER_FPS,
    RENDER_MODES,
    SETTINGS,
    MarketInterface,
    fitting_scenario,
    warn_of_options,
)
from corads_gym.envs.market import Market, SimulatedMarket
from corads_gym.scenarios.loading import ScenarioLike
from corads_gym.scenarios.scenario import Overrides

_INTEGERS = (int, np.int64)


class MarketEnv(MarketInterface, gym.Env[Any, Any]):
    """One episode at a time in any market: a batch of one, on plain numbers."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self, market: Market, observation: str, reward: str, render_mode: str | None
    ) -> None:
        self.observation_space, self.action_space = self._set_up(
            market, None, observation, reward, render_mode
        )
        # With plain numbers in and out, a step can skip the work on arrays.
        self._ad = np.empty(1, dtype=np.int64)
        self._plain_actions = (
            0 if self.problem.slots or self.problem.traffic else self.problem.num_ads
        )
        self._plain_reports = not self.problem.departures

    @property
    def true_means(self) -> Floats:
        """The hidden μ, shape (N,). For scoring only: an agent that reads it is an oracle."""
        means: Floats = self._episodes.true_means()[0]
        return means

    def action_masks(self) -> Bools:
        """The ads that can be shown now, shape (N,); for a slate, repeated for each slot."""
        mask: Bools = self._masks()[0]
        return mask

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        warn_of_options(options)
        super().reset(seed=seed)
        info = _only_row(self._episodes.begin(self.np_random) | self._episodes.next_step_info())
        if self.render_mode == "human":
            self.render()
        return self._observer.single(self._episodes), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        episodes = self._episodes
        if type(action) in _INTEGERS and 0 <= action < self._plain_actions:
            ads = self._ad
            ads[0] = action
        else:
            ads = self._checked_actions(action)
        if episodes.steps_left and episodes.rng is not self._np_random:
            episodes.use_generator(self.np_random)
        reward = episodes.show(ads).item() * episodes.market.impressions
        if self._plain_reports:
            info = {"ad": episodes.arms.item(), "payoff": episodes.payoffs.item()}
        else:
            info = _only_row(episodes.report() | episodes.next_step_info())
        terminated = not episodes.steps_left
        if terminated:
            info["regret"] = episodes.regret.item()
        if self.render_mode == "human":
            self.render()
        return self._observer.single(episodes), reward, terminated, False, info

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        # Otherwise the outermost wrapper would take the setting, with no warning.
        return super().set_wrapper_attr(name, value, force=force or name in SETTINGS)

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn('Nothing to render: make the environment with render_mode="ansi".')
            return None
        return self._draw(0)

    def close(self) -> None:
        self._close_picture()


class SimulatedEnv(MarketEnv):
    """One episode at a time of a scenario."""

    default_scenario = "people"
    market_kind = SimulatedMarket

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        *,
        observation: str = DEFAULT_OBSERVATION,
        reward: str = "payoff",
        render_mode: str | None = None,
        **overrides: Unpack[Overrides],
    ) -> None:
        self.scenario = fitting_scenario(scenario, self.default_scenario, overrides)
        super().__init__(self.market_kind(self.scenario), observation, reward, render_mode)


class CorrelatedAdsEnv(SimulatedEnv):
    """`CorrelatedAds-v0`: show one of N ads at each of T steps, and earn the most.

    From Yuan and Wang, "Sequential Selection of Correlated Ads by POMDPs" (CIKM 2012).

    ## Start
    The true means are drawn from the prior, μ ~ N(θ, Σ), and stay hidden and fixed.

    ## Actions
    `Discrete(N)`: the ad to show.

    ## Rewards
    `impressions` × the payoff x ~ N(μ_ad, σ₀²). The noise of a step is the same whichever ad is
    shown, so two agents with the same seed meet the same noise. Train with γ = 1.

    Two other rewards rank policies alike and are less noisy. `reward="expected"` is the belief
    mean θ_ad. `reward="shaped"` is θ_ad − max θ + (steps left after this one) × the ad's knowledge
    gradient. `info` always holds the real payoff.

    ## Observations
    All are float32. "Time left" is the share of steps left, and the last ad is one-hot.

    | `observation` | Holds | Size |
    |---|---|---|
    | `"belief"` | posterior θ, Σ by rows, σ₀², time left, last ad, last payoff | N² + 2N + 3 |
    | `"dict"` | the same, as `mean`, `covariance`, `noise_variance`, `time_left`, `last_ad` and `last_payoff` | |
    | `"payoff"` | last ad, last payoff, time left | N + 2 |
    | `"features"` | unit-free numbers, ad by ad: see `corads_gym.FEATURE_NAMES` | N × features |
    | `"doubts"` | the same of an average of candidate models, and more: see `corads_gym.DOUBT_FEATURE_NAMES` | N × 25 |
    | `"budgets"` | the features net of each ad's price, and more: see `corads_gym.BUDGET_FEATURE_NAMES` | N × 23 |

    ## Info
    After `reset`: `mean`, `covariance`, `noise_variance` and `horizon`. After `step`: `ad` and its
    raw `payoff`; on the last step also `regret`, the episode's Σ_t (max μ − μ_chosen).

    ## End
    `terminated` after T steps. An episode is never truncated.

    ## Arguments
    `scenario` is a name, a TOML or JSON file, or a `Scenario`. `mean`, `covariance`,
    `noise_variance`, `horizon`, `impressions` and, for generated or independent priors, `num_ads`
    override its parts. `render_mode` is `"ansi"`, `"rgb_array"` or `"human"`.

    ## Copies
    `copy.deepcopy(env)` goes on exactly as `env` will. A new `np_random` gives it other noise from
    its next step, around the same true means. `resample()` also draws those anew, from the belief.

    ## Many ads
    `factors` F (N × K, dense or sparse) and `variances` give Σ = F Fᵀ + diag(variances), in place
    of `covariance`. Only so can there be more than 4,096 ads. The observation is then `"payoff"`,
    and `info` holds `factors` and `variances` in place of `covariance`.

    ## Departures from the paper
    | Argument | What happens |
    |---|---|
    | `drift`, `reversion` | After each step μ ← μ + `reversion` × (θ − μ) + N(0, Q), and the belief follows. Q is `drift`, or `drift` × Σ for a number. |
    | `burst={"height": h, "steps": n}` | The ad with the lowest true mean pays h more for 0.75 n to 1.25 n steps, at a random time. Neither the belief nor the agent is told. |
    | `schedule=[[start, end], …]` | An ad runs from step `start` (the first is 0) until before `end`. `action_masks()`, `info["action_mask"]` and a last part of the observation, `available`, say which run at the next step. An absent ad earns and teaches nothing, and is reported as ad -1. |
    | `budgets` | The most showings of each ad in an episode: one number, or one for each ad. A spent ad is unavailable, like an absent one. `info["budget_left"]` counts the showings that are left, and a last part of the observation, `budget_left`, gives them as a share of T. |
    | `delay` | A payoff reaches the reward, the observation and `info` so many steps late, and the last step reports all that are left. `ad` and `payoff` are then arrays, with an entry for each report. |

    `truth={…}` makes the true means, their drift or the noise differ from what is announced. Only
    payoffs and `regret` show it. Its keys are `mean`, `covariance`, `means`, `uniform`, `drift`,
    `noise_variance`, `noise`, `degrees` and `errors`.

    Regret is measured against the best ad that runs at each step, whatever its budget.
    """  # noqa: E501


def _only_row(facts: Info) -> Info:
    return {key: rows[0].copy() if rows.ndim > 1 else rows.item() for key, rows in facts.items()}
