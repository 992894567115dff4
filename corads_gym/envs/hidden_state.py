"""The hidden side of a batch of episodes, as a scenario and its truth draw it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.model.covariance import symmetric_root
from corads_gym.model.prior import FactorBatch, Prior, Priors
from corads_gym.scenarios.generators import log_uniform, random_priors
from corads_gym.scenarios.scenario import Scenario
from corads_gym.scenarios.truth import Truth

_BURST_STEPS, _BURST_SPREADS = 20, 6


class DrawnBurst(NamedTuple):
    """In each episode, `arm` pays `height` more from step `start` until before `end`."""

    arm: Ints
    start: Floats
    end: Floats
    height: Floats | float


@dataclass
class HiddenState:
    """What B episodes start from.

    Attributes:
        means: Shape (B, arms), like the `level` to which they revert.
        covariance: That of the means, shape (B or 1, arms, arms), like that of a step's `drift`.
            It is empty on a large problem, which refuses all that would read it.
        noise_variance: Shape (B, arms or 1).
        degrees: Of each episode's Student noise; infinite where it is Gaussian.
        feature_weights: Shape (B, D, N), if visitors have features.
    """

    means: Floats
    level: Floats
    covariance: Floats
    noise_variance: Floats
    degrees: Floats
    drift: Floats | None = None
    bursts: list[DrawnBurst] = field(default_factory=list)
    feature_weights: Floats | None = None


def draw_hidden_state(
    scenario: Scenario, priors: Priors, means: Floats, rng: np.random.Generator, *, keep_means: bool
) -> HiddenState:
    """What is really there, given `means` that follow the announced model.

    The scenario's truth moves or replaces them, unless `keep_means` is set.
    """
    count = len(means)
    distinct = 1 if isinstance(scenario.prior, Prior) else count
    covariance = np.empty(0) if isinstance(priors, FactorBatch) else priors.covariance[:distinct]
    noise, gaussian = priors.noise_variance[:, None].copy(), np.full(count, np.inf)
    hidden = HiddenState(means, priors.mean.copy(), covariance, noise, gaussian)
    if scenario.drift is not None:
        hidden.drift = scenario.drift.covariance(covariance)
    # Drawn before the truth takes its own chance, so that different truths stay paired.
    normals = rng.standard_normal((count, scenario.context or 0, scenario.num_ads))
    if (truth := scenario.truth) is not None:
        pages = scenario.page_correlation
        _apply_truth(hidden, truth, np.ones((1, 1)) if pages is None else pages, rng)
        if truth.errors is not None:
            drawn = np.array(truth.errors)[rng.integers(len(truth.errors), size=count)]
            _apply_errors(hidden, drawn, scenario.horizon, rng)
    if scenario.context:
        spread = np.sqrt(scenario.context_variance / scenario.context)
        hidden.feature_weights = spread * normals @ symmetric_root(hidden.covariance)
    if keep_means:
        hidden.means = means
    if (burst := scenario.burst) is not None:
        hidden.bursts.append(_draw_burst(hidden, burst.height, burst.steps, scenario.horizon, rng))
    return hidden


def _apply_truth(
    hidden: HiddenState, truth: Truth, pages: Floats, rng: np.random.Generator
) -> None:
    """The announced draw is moved and stretched where it can be, which pairs different truths."""

    def on_all_pages(values: Floats) -> Floats:
        return np.tile(values, len(pages)) if values.ndim else values

    count, arms = hidden.means.shape
    deviations = hidden.means - hidden.level
    if truth.mean is not None:
        hidden.level[:] = on_all_pages(truth.mean)
    if truth.covariance is not None and truth.covariance.ndim:
        hidden.covariance = np.asarray(np.kron(pages, truth.covariance)[None], np.float64)
        deviations = rng.standard_normal((count, arms)) @ symmetric_root(hidden.covariance[0])
    elif truth.covariance is not None:
        hidden.covariance = truth.covariance * hidden.covariance
        deviations *= np.sqrt(truth.covariance)
    if truth.means is not None:
        hidden.level = on_all_pages(truth.means[rng.integers(len(truth.means), size=count)])
        deviations[:] = 0
    if truth.uniform is not None:
        hidden.level = rng.uniform(truth.uniform[0], truth.uniform[1], (count, arms))
        deviations[:] = 0
    hidden.means = hidden.level + deviations
    if truth.drift is not None:
        hidden.drift = truth.drift[None] if truth.drift.ndim else truth.drift * hidden.covariance
    if truth.noise_variance is not None:
        hidden.noise_variance = np.tile(on_all_pages(truth.noise_variance), (count, 1))
    if truth.degrees is not None:
        hidden.degrees[:] = truth.degrees


def _apply_errors(
    hidden: HiddenState, errors: Floats, horizon: int, rng: np.random.Generator
) -> None:
    count, arms = hidden.means.shape

    def factor(error: str, low: float, high: float, otherwise: float = 1.0) -> Floats:
        return np.where(errors == error, log_uniform(rng, low, high, (count,)), otherwise)[:, None]

    spreads = np.sqrt(hidden.covariance.diagonal(axis1=1, axis2=2))
    root = random_priors(rng, count, arms)[1]
    root *= (spreads / np.linalg.norm(root, axis=2))[:, :, None]
    other = (root @ rng.standard_normal((count, arms, 1)))[:, :, 0]
    is_other: Bools = (errors == "correlation")[:, None]
    deviations = np.where(is_other, other, hidden.means - hidden.level)
    shift = 3 * spreads.mean(axis=1) * rng.standard_normal(count) * (errors == "level")
    hidden.level = hidden.level + shift[:, None]
    hidden.means = hidden.level + deviations * np.sqrt(factor("spread", 1 / 4, 16))
    hidden.noise_variance = hidden.noise_variance * factor("noise", 1 / 9, 9)
    hidden.degrees = np.where(errors == "tails", rng.uniform(2.1, 4, count), hidden.degrees)
    steps = factor("drift", 0.005, 0.05, 0.0)[:, :, None] * hidden.covariance
    hidden.drift = steps if hidden.drift is None else steps + hidden.drift
    height = _BURST_SPREADS * spreads.mean(axis=1) * (errors == "burst")
    hidden.bursts.append(_draw_burst(hidden, height, _BURST_STEPS, horizon, rng))


def _draw_burst(
    hidden: HiddenState, height: Floats | float, steps: int, horizon: int, rng: np.random.Generator
) -> DrawnBurst:
    count = len(hidden.means)
    length = np.rint(steps * rng.uniform(0.75, 1.25, count)).clip(1)
    start = np.floor((horizon - length).clip(0) * rng.uniform(0.2, 0.9, count))
    return DrawnBurst(hidden.means.argmin(axis=1), start, start + length, height)
