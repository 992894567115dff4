"""Bayesian model averaging: a mixture of beliefs, with a member for each candidate model."""

import math

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.errors import InputError
from corads_gym.model.belief import NO_AD, Belief
from corads_gym.model.candidate_models import CANDIDATES, MISSPECIFICATIONS, CandidateModel
from corads_gym.model.mixture import Mixture
from corads_gym.model.prior import PriorBatch
from corads_gym.model.problem import Problem

MAX_NUMBERS = 2**28
# Long-tailed noise is one of three Gaussians, together close to Student's with 2.5 degrees.
_TAIL_CHANCES, _TAIL_VARIANCES = (0.68, 0.29, 0.03), (0.65, 3.6, 70.0)
_JUMP = 25.0
"""The variance of a jump, in units of a typical ad's."""
_EXPECTED_JUMP = 12.0
"""The part of that which counts in the moments: a jump does not last for good."""
_WARNED_JUMP_FACTOR = 30.0
"""How much likelier jumps are where the problem says that payoffs can depart from its model."""
_NEGLIGIBLE = 1e-6


def check_mixture_fits(problem: Problem) -> None:
    if problem.context:
        raise InputError(
            "Doubting the prior takes each ad to pay the same for all visitors, and here they have "
            "features. Use planner, or matcher if the prior may be wrong."
        )
    if problem.batch_size * len(CANDIDATES) * problem.num_arms**2 > MAX_NUMBERS:
        most = MAX_NUMBERS // len(CANDIDATES)
        raise InputError(
            f"Doubting the prior takes {len(CANDIDATES)} covariances for each episode, so ads² × "
            f"episodes may be at most {most:,}. Use fewer ads, or fewer episodes at once."
        )


class ModelAverage(Mixture):
    """It starts from `announced`, and shares that belief's drift.

    With `jump_hint`, jumps start far likelier where the `problem` says that it is misspecified.

    Attributes:
        moments: The Gaussian belief with the mixture's mean, covariance and typical noise.
        shown: Each ad's payoffs so far, counted by their weight; shape (B, N), like those below.
        paid: Their weighted sum.
        last_paid: The latest of them.
        surprise: A fading average of their errors, in standard deviations of the forecast.
        age: The steps since the ad's latest payoff, or since the start.
    """

    def __init__(self, announced: Belief, problem: Problem, jump_hint: bool = True) -> None:
        self._models = models = CandidateModel(*np.array(CANDIDATES, dtype=np.float64).T.copy())
        level, spread, own, noise, jumps, odds = (
            np.asarray(getattr(models, key))
            for key in ("level", "spread", "own", "noise", "jumps", "odds")
        )
        count, num_ads = announced.mean.shape
        self._announced = PriorBatch(
            announced.mean.copy(), announced.covariance.copy(), announced.noise_variance.copy()
        )
        # Even a prior that claims to know the means leaves some room for error.
        least = announced.noise_variance / 100
        self._typical = np.maximum(np.sqrt(announced.variance).mean(axis=1) ** 2, least)
        covariance = announced.covariance[:, None] * (spread * (1 - own))[:, None, None]
        apart = np.maximum(announced.variance, least[:, None])[:, None] * (spread * own)[:, None]
        covariance[:, :, range(num_ads), range(num_ads)] += apart
        covariance += np.outer(self._typical, level)[:, :, None, None]
        self._noise = np.outer(announced.noise_variance, noise)
        members = PriorBatch(
            announced.mean.repeat(len(odds), axis=0),
            covariance.reshape(-1, num_ads, num_ads),
            self._noise.ravel(),
        )
        if jump_hint and problem.misspecified:
            odds = odds * np.where(jumps > 0, _WARNED_JUMP_FACTOR, 1)
        super().__init__(members, np.tile(np.log(odds), (count, 1)))
        if announced.drift is not None:
            shared = announced.covariance.repeat(len(odds), axis=0)
            self._belief.set_drift(announced.drift, members._replace(covariance=shared))
        self._values = np.full((count, 2), np.nan)
        self._is_two_valued = np.ones(count, dtype=np.bool_)
        self._hazards = jumps / problem.num_arms
        self._scale, self._payoffs = np.ones(self.evidence.shape), np.zeros(count)
        self.shown, self.paid, self.last_paid, self.surprise, self.age = np.zeros(
            (5, count, num_ads)
        )
        self.moments, self.steps = Belief(self._announced), 0
        self._summarise()

    def learn(self, ads: Ints, payoffs: Floats, weight: float = 1.0) -> None:
        """Take in a payoff with noise σ₀² / `weight`, but where the ad is `NO_AD`."""
        models, rows = self._models, np.flatnonzero(ads != NO_AD)
        at, paid, known = (rows, ads[rows]), payoffs[rows], self.moments
        self._payoffs[rows] += 1
        if self._is_two_valued.any():
            self._count_values(rows, paid)
        _weigh(
            self.mean,
            self.covariance,
            self._noise / weight,
            np.asarray(models.tails),
            np.asarray(models.scale_count),
            self._hazards,
            _JUMP * self._typical,
            self.age,
            ads,
            payoffs,
            self._payoffs,
            self._scale,
            self.evidence,
            self._belief.noise_variance.reshape(self.evidence.shape),
        )
        self._forget_weights()
        self._condition_all(ads, payoffs)
        forecast = np.sqrt(known.variance[at] + known.noise_variance[rows] / weight)
        errors = ((paid - known.mean[at]) / forecast).clip(-6, 6)
        self.surprise[at] += 0.3 * (errors - self.surprise[at])
        self.shown[at] += weight
        self.paid[at] += weight * paid
        self.last_paid[at], self.age[at] = paid, 0

    def advance(self) -> None:
        """Let one step pass, and bring `moments` up to date."""
        self._belief.advance()
        _drift(self.covariance, self._announced.covariance, np.asarray(self._models.drift))
        self.age += 1
        self.steps += 1
        self._summarise()

    def probabilities(self) -> dict[str, Floats]:
        """For each part of the announced model, the probability (B,) that it is wrong."""
        is_wrong_in_candidate = np.array([*MISSPECIFICATIONS.values()])
        probabilities = is_wrong_in_candidate @ self.weights.T
        return dict(zip(MISSPECIFICATIONS, probabilities, strict=True))

    @property
    def noise_ratio(self) -> Floats:
        """The noise variance over the announced one, shape (B,)."""
        return np.asarray(self.moments.noise_variance / self._announced.noise_variance)

    @property
    def level_shift(self) -> Floats:
        """How far the average ad is above the announced one, shape (B,)."""
        return np.asarray((self.moments.mean - self._announced.mean).mean(axis=1))

    def _usable_evidence(self) -> Floats:
        """Payoffs of only two values, such as clicks, would pass for tiny noise with jumps."""
        evidence, models = self.evidence, self._models
        if (two_valued := self._is_two_valued & (self._payoffs > 2)).any():
            fits_by_accident = np.logical_or(models.tails, models.jumps) | np.less(models.noise, 1)
            evidence = np.where(two_valued[:, None] & fits_by_accident, -np.inf, evidence)
        return evidence

    def _count_values(self, rows: Ints, paid: Floats) -> None:
        first, second = self._values[rows].T
        first = np.where(np.isnan(first), paid, first)
        second = np.where(np.isnan(second) & (paid != first), paid, second)
        self._values[rows] = np.column_stack([first, second])
        self._is_two_valued[rows] &= (paid == first) | (paid == second)

    def _summarise(self) -> None:
        weights, moments = self.weights, self.moments
        _match_moments(
            weights, self._scale, self.mean, self.covariance, moments.mean, moments.covariance
        )
        noise = np.log(self._noise * self._scale) + math.log(1.5) * np.asarray(self._models.tails)
        moments.noise_variance[:] = np.exp((weights * noise).sum(axis=1))
        # An ad that has not been seen for a while may have jumped.
        risk = ((weights * self._scale) @ self._hazards * _EXPECTED_JUMP * self._typical)[:, None]
        ads = np.arange(self.age.shape[1])
        moments.covariance[:, ads, ads] += risk * self.age * (self.shown > 0)


@kernel
def _weigh(
    mean: Floats,
    covariance: Floats,
    noise: Floats,
    tails: Floats,
    scale_count: Floats,
    hazards: Floats,
    jump: Floats,
    age: Floats,
    ads: Ints,
    payoffs: Floats,
    seen: Floats,
    scale: Floats,
    evidence: Floats,
    effective_noise: Floats,
) -> None:
    """Add each payoff's log density to `evidence`, and prepare the Gaussian update.

    Under a member, a payoff is one of a few Gaussians: with more noise, or after a jump. The
    update takes the jump's likely variance into Σ, and the noise that gives the likely gain.
    """
    for b, s in enumerate(ads):
        if s == NO_AD:
            continue
        for k in range(mean.shape[1]):
            square, own = (payoffs[b] - mean[b, k, s]) ** 2 / scale[b, k], covariance[b, k, s, s]
            if tails[k] or hazards[k]:
                risk = min(hazards[k] * age[b, s], 0.5)
                # The widest Gaussian is the unit of density, so that the sum cannot vanish.
                widest = own + (_TAIL_VARIANCES[2] if tails[k] else 1.0) * noise[b, k]
                offset = square / (widest + (jump[b] if risk else 0.0))
                density = gain = jumped = 0.0
                for c in range(3 if tails[k] else 1):
                    chance = _TAIL_CHANCES[c] if tails[k] else 1.0
                    total = own + (_TAIL_VARIANCES[c] if tails[k] else 1.0) * noise[b, k]
                    calm = chance * (1 - risk) * _density(square, total, offset)
                    moved = (
                        chance * risk * _density(square, total + jump[b], offset) if risk else 0.0
                    )
                    density, jumped = density + calm + moved, jumped + moved
                    gain += calm * own / total + moved * (own + jump[b]) / (total + jump[b])
                gain, log_density = gain / density, math.log(density) - offset / 2
                # A likely jump leaves as much variance as one payoff does; an unlikely one, little.
                share = jumped / density
                own += share * min(jump[b], noise[b, k] / max(1 - share, 1e-9))
                covariance[b, k, s, s] = own
                effective = own * (1 - gain) / gain if gain > 1e-12 else noise[b, k]
                effective_noise[b, k] = max(effective, 1e-6 * noise[b, k])
            else:
                effective_noise[b, k] = noise[b, k]
                log_density = -0.5 * (square / (own + noise[b, k]) + math.log(own + noise[b, k]))
            if scale_count[k] < math.inf:
                log_density -= 0.5 * math.log(scale[b, k])
                surprise = square / (own + noise[b, k])
                # The scale's own uncertainty gives the forecast a tail, and no payoff moves it far.
                tail = math.log(0.05 / seen[b]) - math.log1p(surprise) * 0.75
                least_density = tail - 0.5 * math.log(scale[b, k] * (own + noise[b, k]))
                log_density = max(log_density, least_density)
                step = 1 / min(scale_count[k] + seen[b], 50.0)
                most = 6.0 + 1e4 / seen[b] ** 3
                growth = 1 + step * (min(surprise / 1.2, most) - 1)
                scale[b, k] = max(scale[b, k] * growth, 1e-12)
            evidence[b, k] += log_density


@kernel
def _density(square: float, variance: float, offset: float) -> float:
    return math.exp((offset - square / variance) / 2) / math.sqrt(variance)


@kernel
def _drift(covariance: Floats, announced: Floats, shares: Floats) -> None:
    size = announced.shape[1] ** 2
    members, steps = covariance.reshape(len(covariance), -1, size), announced.reshape(-1, size)
    for b in range(len(members)):
        for k, share in enumerate(shares):
            if share:
                for i in range(size):
                    members[b, k, i] += share * steps[b, i]


@kernel
def _match_moments(
    weights: Floats, scale: Floats, means: Floats, covariances: Floats, mean: Floats, into: Floats
) -> None:
    num_ads, apart = mean.shape[1], np.empty(mean.shape[1])
    mean[:], into[:] = 0.0, 0.0
    for b in range(len(mean)):
        for k in range(weights.shape[1]):
            for i in range(num_ads):
                mean[b, i] += weights[b, k] * means[b, k, i]
        for k in range(weights.shape[1]):
            weight, stretch = weights[b, k], scale[b, k]
            if weight < _NEGLIGIBLE:
                continue
            for i in range(num_ads):
                apart[i] = means[b, k, i] - mean[b, i]
            for i in range(num_ads):
                side = apart[i]
                for j in range(num_ads):
                    into[b, i, j] += weight * (stretch * covariances[b, k, i, j] + side * apart[j])
