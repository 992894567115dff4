"""The rounds of a run. Each rests only on the recipe and its number, so a run can resume at any."""

import math
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from corads_agents.networks.saved_policy import RECURRENT, input_size
from corads_gym import Scenario, checks, load_scenario
from corads_gym.errors import InputError
from corads_gym.scenarios.recorded import RecordedScenario
from corads_gym.seeding import Stream, derive_seed
from corads_train.training.recipes.recipe import Recipe

# Numbers in a round's observations: what rounds are cut down to, and what one episode may take.
_USUAL_NUMBERS = 10_000_000
MAX_NUMBERS = 2**28


class Round(NamedTuple):
    """`episodes` whole episodes side by side.

    `progress` is the share of their phase, imitation or reinforcement, that comes before them.
    """

    scenario: Scenario
    episodes: int
    seed: int
    progress: float
    imitates: bool
    validates: bool

    @property
    def steps(self) -> int:
        return self.episodes * self.scenario.horizon


class Schedule:
    """Splits a recipe's steps into rounds, which together take no more than those steps."""

    def __init__(self, recipe: Recipe) -> None:
        self._scenario, self._settings = recipe.scenario, recipe.settings
        self._ad_counts = recipe.settings.ad_counts or (recipe.scenario.num_ads,)
        self._horizons = recipe.settings.horizons or (recipe.scenario.horizon,)
        largest = self._sized(max(self._ad_counts), max(self._horizons))
        self._check(largest)
        steps, horizon = self._settings.steps, largest.horizon
        size = max(self._settings.round_steps, horizon)
        self.rounds = min(math.ceil(steps / size), steps // horizon)
        self._round_steps = min(steps // self.rounds, size)
        if len(self._ad_counts) == len(self._horizons) == 1:
            # Rounds of whole episodes may be smaller than planned, which leaves room for more.
            self.rounds = steps // (self._episodes(largest, self._round_steps) * horizon)
        self.imitation_rounds = math.ceil(self.rounds * self._settings.imitation_steps / steps)

    def round(self, index: int) -> Round:
        seed = derive_seed(self._settings.seed, Stream.TRAINING, index) % 2**32
        # Taking the sizes in turn, not at random, keeps every stretch of the run balanced.
        lap, place = divmod(index, len(self._ad_counts))
        horizon = self._horizons[(lap + place) % len(self._horizons)]
        scenario = self._sized(self._ad_counts[place], horizon)
        points = self._settings.validations
        validates = (index + 1) * points // self.rounds > index * points // self.rounds
        episodes = self._episodes(scenario, self._round_steps)
        turn = self.imitation_rounds
        progress = index / turn if index < turn else (index - turn) / (self.rounds - turn)
        return Round(
            scenario, episodes, seed, progress, index < turn, validates or index + 1 == turn
        )

    def validation_scenarios(self) -> list[Scenario]:
        """Each number of ads and each horizon, at least once."""
        sizes = zip(cycle(self._ad_counts), cycle(self._horizons))
        count = max(len(self._ad_counts), len(self._horizons))
        sized = (self._sized(*size) for size in islice(sizes, count))
        return [each.held_out() if isinstance(each, RecordedScenario) else each for each in sized]

    def _sized(self, num_ads: int, horizon: int) -> Scenario:
        try:
            return load_scenario(self._scenario, num_ads=num_ads, horizon=horizon)
        except InputError as error:
            raise InputError(f"ad_counts and horizons must fit the scenario: {error}") from error

    def _numbers(self, scenario: Scenario) -> int:
        """What one episode takes: its observations, and any recurrent states, at each step."""
        network = self._settings.network
        memory = 4 * self._settings.width if network in RECURRENT else 0
        return scenario.horizon * (
            input_size(network, scenario.num_ads, self._settings.observation) + memory
        )

    def _episodes(self, scenario: Scenario, steps: int) -> int:
        belief_numbers = scenario.problem().num_weights ** 2
        fitting = _USUAL_NUMBERS // max(self._numbers(scenario), belief_numbers)
        return int(np.clip(min(steps // scenario.horizon, fitting), 1, checks.MAX_ENVS))

    def _check(self, largest: Scenario) -> None:
        self.validation_scenarios()
        if self._settings.steps < max(largest.horizon, 2):
            raise InputError(
                f"steps is {self._settings.steps:,}, too few to learn from. "
                f"Make it at least {max(largest.horizon, 2):,}: one episode, and two steps."
            )
        if self._numbers(largest) > MAX_NUMBERS:
            raise InputError(
                f"An episode of {largest.horizon:,} steps with {largest.num_ads:,} ads gives the "
                f"{self._settings.network} network {self._numbers(largest):,} numbers, past the "
                f"limit of {MAX_NUMBERS:,}. Train the shared network on fewer ads or a shorter "
                "horizon: it then plays any."
            )
