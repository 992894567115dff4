"""The live agent."""

import copy
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from corads_agents.advice.adviser import LOOK_AHEAD, SplitRequest, advise
from corads_agents.advice.live.arguments import (
    checked_ad_attributes,
    checked_names,
    first_parts,
    named_agent,
)
from corads_agents.advice.live.rebuilding import (
    LiveTracker,
    fitted_periods,
    forecast_of,
    learn_period,
    rebuild,
    steps_left,
)
from corads_agents.advice.live.record import Ad, Record, checked_name
from corads_agents.advice.live.state_file import read_record, record_digest, write_record
from corads_agents.advice.recommendation import Recommendation
from corads_agents.advice.shares import assigned_ad, checked_floor, checked_traffic, plan_shares
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym import checks
from corads_gym.arrays import Bools
from corads_gym.errors import InputError, warn
from corads_gym.files import PathLike
from corads_gym.forecasting.absences import Absences, find_absences
from corads_gym.forecasting.forecast import PlanningBelief
from corads_gym.forecasting.table_input import as_reading, as_table
from corads_gym.model.prior import Prior, PriorBatch
from corads_gym.phrases import listed
from corads_gym.seeding import Stream, derive_seed


class LiveAgent:
    """An agent that serves named ads. A call that raises `InputError` changes nothing.

    Args:
        agent: A built-in agent's name, with any options: `"kg,drift=0.01"`. Or a run's folder.
        ads: The ads' names. Those of `history` need not be repeated.
        history: Past payoffs: a file, DataFrame, array or `PayoffTable`.
        prior: A belief to start from. With none, the model is fitted to the payoffs so far, and
            again each time that their periods have grown by half.
        horizon: The periods to go. With none, the agent never stops exploring.
        include_stopped: Keep the ads of `history` that ended long ago. Otherwise they start
            retired, unless `ads` names them.
        minimise: Less is better. Payoffs and `prior` are given as they are, with no change of sign.
    """

    def __init__(
        self,
        agent: PathLike = "tracker",
        *,
        ads: Iterable[str] = (),
        history: Any = None,
        prior: Prior | None = None,
        horizon: int | None = None,
        seed: int | None = None,
        include_stopped: bool = False,
        minimise: bool = False,
    ) -> None:
        if not isinstance(prior, Prior | None):
            raise InputError(f"prior must be a corads_gym.Prior, got {type(prior).__name__}.")
        given = checked_names("ads", ads)
        reading = as_reading(history, minimise)
        table = None if history is None else as_table(reading or history)
        name, policy = named_agent(agent)
        record = Record(
            name,
            secrets.randbits(32) if seed is None else seed,
            horizon,
            prior,
            policy=policy,
            minimise=checks.boolean("minimise", minimise) or bool(table and table.minimise),
            **first_parts(table, given),
        )
        absences = Absences((), {})
        if table is not None and not checks.boolean("include_stopped", include_stopped):
            absences = find_absences(table)
        stopped = [name for name in absences.stopped if name not in given]
        record.ads |= {name: replace(record.ads[name], retired=True) for name in stopped}
        self._adopt(record)
        if self._agent is None and table is not None and table.impressions is not None:
            raise InputError(
                f"{agent} cannot be fitted to one period of totals. Use tracker, or a dated report."
            )
        self._stored: set[str] = set()
        for warning in reading.warnings if reading else ():
            warn(warning)
        if stopped:
            warn(
                f"Retired {listed(stopped)}, which ended while other ads went on. "
                f"add_ad() brings one back."
            )
        if absences.possibly_stopped.keys() - set(given):
            warn(f"{absences.warning()} If it has ended, call retire_ad().")

    @property
    def ads(self) -> tuple[str, ...]:
        """The ads that can be chosen."""
        return tuple(name for name, ad in self._record.ads.items() if not ad.retired)

    def choose(self, among: Iterable[str] | None = None) -> str:
        """The ad to show next, of all or `among` some. Asking again gives the same answer."""
        record, offered = self._record, list(self.ads)
        if among is not None:
            named = {record.known(name) for name in checked_names("among", among)}
            offered = [name for name in offered if name in named]
        if not offered:
            raise InputError("There is no ad to choose. Offer one that is not retired, or add one.")
        rng = np.random.default_rng(derive_seed(record.seed, Stream.AGENT, len(record.periods)))
        untried = [name for name in offered if name not in self._tried]
        first = [name for name in untried if record.ads[name].added is None]
        if (
            record.prior is None
            and (first or self._agent is None)
            and not isinstance(self._agent, LiveTracker)
        ):
            pool = first or untried or offered
            return pool[rng.integers(len(pool))]
        assert self._agent is not None
        # Choosing can leave traces in an agent, and the record would not hold them.
        agent = copy.deepcopy(self._agent)
        agent.rng = rng
        column: int = agent.act(mask=[name in offered for name in record.ads])
        return list(record.ads)[column]

    def observe(
        self,
        ad: str | Mapping[str, float],
        payoff: float | None = None,
        impressions: float | Mapping[str, float] | None = None,
    ) -> None:
        """End a period, in which `ad` paid `payoff`. For several ads or none, pass one dict.

        Where impressions are known, `payoff` is per impression, and `impressions` is one number or
        a dict by ad. Without it, the payoff counts as one of a usual period.
        """
        if isinstance(ad, Mapping) != (payoff is None):
            raise InputError("Call observe(ad, payoff), or observe({ad: payoff, ...}).")
        record = self._record
        payoffs = record.checked_period(
            ad if isinstance(ad, Mapping) else {record.known(ad): payoff}
        )
        if not isinstance(impressions, Mapping):
            impressions = {} if impressions is None else dict.fromkeys(payoffs, impressions)
        shown = record.checked_impressions(impressions, payoffs)
        if record.event_size == 1 and (over := [ad for ad in shown if payoffs[ad] > 1]):
            warn(
                f"The payoff of {over[0]!r} is {payoffs[over[0]]:g} per impression. If that is its "
                "clicks, divide them by the impressions."
            )
        record.periods.append(payoffs)
        record.impressions.append(shown)
        self._forget_advice()
        if self._agent is not None and fitted_periods(record) == self._fitted:
            learn_period(self._agent, record, len(record.periods) - 1)
            self._tried.update(payoffs)
            return
        try:
            self._adopt(record)
        except BaseException:
            record.periods.pop()
            record.impressions.pop()
            raise

    def add_ad(
        self, name: str, *, like: str | None = None, attributes: Mapping[str, Any] | None = None
    ) -> None:
        """Offer a new ad, or bring back a retired one.

        Args:
            like: An ad from whose belief the new one starts.
            attributes: By column, what it is like. It starts from the ads that share them.
        """
        record = self._record
        old = record.ads.get(checked_name(name))
        if old is None:
            inherited = {} if like is None else record.ads[record.known(like)].attributes
            new = Ad(
                len(record.periods),
                like,
                attributes={**inherited, **checked_ad_attributes(record, attributes)},
            )
            self._adopt(replace(record, ads=record.ads | {name: new}))
        elif old.retired and like is None and attributes is None:
            self._forget_advice()
            record.ads[name] = replace(old, retired=False)
        else:
            raise InputError(f"There is already an ad {name!r}. Give the new one another name.")

    def retire_ad(self, name: str) -> None:
        """Stop choosing an ad. What it taught about the others is kept."""
        ads = self._record.ads
        ads[name] = replace(ads[self._record.known(name)], retired=True)
        self._forget_advice()

    def recommendation(self, *, traffic: int | None = None, floor: float = 0.0) -> Recommendation:
        """Each running ad's estimate, interval, chance and share, as `recommend` gives them."""
        record, split = self._record, self._split(traffic, floor)
        if split not in self._advice:
            if (fit := forecast_of(record)) is None:
                raise InputError("There is nothing to go by yet. Observe a payoff first.")
            rng = np.random.default_rng(derive_seed(record.seed, Stream.AGENT))
            self._advice[split] = advise(*fit, self._running, split, rng)
        return self._advice[split]

    def shares(self, *, traffic: int | None = None, floor: float = 0.0) -> dict[str, float]:
        """Each ad's share of the next period's traffic. With nothing to go by, they are equal.

        Args:
            traffic: The period's impressions, if they will not be the usual number.
            floor: The least share for any ad.
        """
        record, split, running = self._record, self._split(traffic, floor), self._running
        if split not in self._shares:
            if record.prior is not None and isinstance(self._agent, BeliefAgent):
                ads, belief = np.flatnonzero(running), self._agent.belief
                parts = (
                    belief.mean[:, ads],
                    belief.covariance[:, ads][:, :, ads],
                    belief.noise_variance,
                )
                planning_belief = PlanningBelief(ads, PriorBatch(*parts), LOOK_AHEAD)
            elif (fit := forecast_of(record)) is not None:
                planning_belief = fit[1].planning_belief(running, split.traffic)
            else:
                return dict.fromkeys(self.ads, 1 / len(self.ads))
            shares = plan_shares(planning_belief, running, split.steps_left, split.floor)[running]
            self._shares[split] = dict(zip(self.ads, shares.round(12).tolist(), strict=True))
        return dict(self._shares[split])

    def assign(self, visitor: str | int, *, traffic: int | None = None, floor: float = 0.0) -> str:
        """The ad for this visitor's id, by `shares`.

        It is the same in any process, and few visitors move when the shares change a little.
        """
        return assigned_ad(self.shares(traffic=traffic, floor=floor), visitor)

    def save(self, path: PathLike) -> None:
        """Write the state to a JSON file, atomically. It replaces no file but a saved agent.

        If that file holds something that this agent lacks, a copy stays beside it, with a warning.
        """
        self._stored.add(write_record(self._record, Path(path).expanduser(), self._stored))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The agent that `save` wrote. It goes on exactly as the saved one would."""
        record, live = read_record(Path(path).expanduser()), cls.__new__(cls)
        try:
            live._adopt(record)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        live._stored = {record_digest(record)}
        return live

    @property
    def _running(self) -> Bools:
        return np.array([not ad.retired for ad in self._record.ads.values()])

    def _split(self, traffic: object, floor: object) -> SplitRequest:
        if not self.ads:
            raise InputError("There is no ad to show. Add one, or bring back a retired one.")
        record, total = self._record, checked_traffic(traffic)
        return SplitRequest(
            steps_left(record, len(record.periods)),
            total,
            checked_floor(floor, len(self.ads), total),
        )

    def _forget_advice(self) -> None:
        self._advice: dict[SplitRequest, Recommendation] = {}
        self._shares: dict[SplitRequest, dict[str, float]] = {}

    def _adopt(self, record: Record) -> None:
        self._agent = rebuild(record)
        self._record, self._fitted = record, fitted_periods(record)
        self._forget_advice()
        self._tried = {name for payoffs in record.periods for name in payoffs}
