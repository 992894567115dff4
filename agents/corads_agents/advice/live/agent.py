"""The live agent."""

import copy
import secrets
import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Self

import numpy as np

from corads_agents.advice.estimates import advise
from corads_agents.advice.live.arguments import (
    checked_ad_attributes,
    checked_names,
    checked_results,
    checked_showing,
    first_parts,
    named_agent,
    warn_of_odd_results,
)
from corads_agents.advice.live.contextual import CONTEXTUAL_AGENTS, ContextualLearner, takes_context
from corads_agents.advice.live.rebuilding import (
    Learner,
    fitted_periods,
    has_rates,
    rebuild,
    steps_left,
)
from corads_agents.advice.live.record import Ad, Record, checked_label, checked_name
from corads_agents.advice.live.state_file import file_digest, read_record, write_record
from corads_agents.advice.recommendation import Recommendation
from corads_agents.advice.shares import (
    SplitRequest,
    assigned_ad,
    checked_floor,
    checked_traffic,
    plan_shares,
)
from corads_agents.advice.wording import terms_of
from corads_gym import checks
from corads_gym.arrays import Bools
from corads_gym.errors import InputError, naming, warn
from corads_gym.files import PathLike
from corads_gym.forecasting.absences import Absences, find_absences
from corads_gym.forecasting.table_input import as_reading, as_table
from corads_gym.model.prior import Prior
from corads_gym.phrases import listed
from corads_gym.seeding import Stream, derive_seed


class LiveAgent:
    """An agent that serves named ads. A call that raises `InputError` changes nothing.

    `choose`, `shares` and `recommendation` rest on one belief. Several threads may call it at once.

    `matcher`, `linucb` and `lin-thompson` choose for each visitor, whose features are the `context`
    of `choose`, `shares`, `assign` and `observe`. They start with no history or prior.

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
        name: The test's name. Agents with different names assign visitors independently.
    """

    _fitted_learner: Learner | None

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
        name: str | None = None,
    ) -> None:
        if not isinstance(prior, Prior | None):
            raise InputError(f"prior must be a corads_gym.Prior, got {type(prior).__name__}.")
        given = checked_names("ads", ads)
        if takes_context(agent) and not (history is None and prior is None):
            raise InputError(
                f"{agent} learns from visitors one by one, and takes no history or prior. "
                "Pass past visitors to observe(ad, payoff, context=…)."
            )
        reading = as_reading(history, minimise)
        table = None if history is None else as_table(reading or history)
        policy_name, policy = named_agent(agent)
        record = Record(
            policy_name,
            secrets.randbits(32) if seed is None else seed,
            horizon,
            prior,
            policy=policy,
            name=name,
            minimise=checks.boolean("minimise", minimise) or bool(table and table.minimise),
            **first_parts(table, given),
        )
        if takes_context(policy_name):
            record.contextual = ContextualLearner(policy_name, len(record.ads), record.horizon)
        absences = Absences((), {})
        if table is not None and not checks.boolean("include_stopped", include_stopped):
            absences = find_absences(table)
        stopped = [ad for ad in absences.stopped if ad not in given]
        record.ads |= {ad: replace(record.ads[ad], retired=True) for ad in stopped}
        self._lock = threading.RLock()
        self._adopt(record, rebuild(record))
        if self._learner.policy is None and table is not None and table.impressions is not None:
            raise InputError(
                f"{agent} cannot be fitted to one period of totals. Use tracker, or a dated report."
            )
        self._stored: set[str] = set()
        for warning in reading.warnings if reading else ():
            warn(warning)
        if reading is not None and reading._earlier is not None:
            warn("A live agent starts from this test's own rows, and not from the earlier tests.")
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

    def choose(self, among: Iterable[str] | None = None, *, context: Any = None) -> str:
        """The ad to show next, of all or `among` some. Asking again gives the same answer.

        Args:
            context: The visitor's features, as a dict or a list. Each is a number, text for a
                category, or `None` if it is missing.
        """
        with self._lock:
            self._check_context(context)
            record, offered, learner = self._record, list(self.ads), self._learner
            if among is not None:
                named = {record.known(name) for name in checked_names("among", among)}
                offered = [name for name in offered if name in named]
            if not offered:
                raise InputError(
                    "There is no ad to choose. Offer one that is not retired, or add one."
                )
            on_offer = set(offered)
            mask = np.array([name in on_offer for name in record.ads])
            if record.contextual is not None:
                return list(record.ads)[record.contextual.choose(context, mask, record.seed)]
            rng = np.random.default_rng(derive_seed(record.seed, Stream.AGENT, len(record.periods)))
            if record.prior is None and not learner.tracks_rates:
                untried = [
                    name for name in offered if not any(name in each for each in record.periods)
                ]
                first = [name for name in untried if record.ads[name].added is None]
                if first or learner.policy is None:
                    pool = first or untried or offered
                    return pool[rng.integers(len(pool))]
            steps = steps_left(record, len(record.periods))
            return list(record.ads)[learner.choose(mask, steps, rng)]

    def observe(
        self,
        ad: str | Mapping[str, float] | None = None,
        payoff: float | None = None,
        impressions: float | Mapping[str, float] | None = None,
        *,
        totals: Mapping[str, float] | None = None,
        period: str | int | date | None = None,
        context: Any = None,
    ) -> None:
        """End a period, in which `ad` paid `payoff`. For several ads or none, pass one dict.

        Args:
            impressions: One number, or a dict by ad. With it, `payoff` is per impression. Without
                it, the payoff counts as one of a usual period.
            totals: Each ad's clicks, orders or revenue on its `impressions`, in place of payoffs.
            period: Its date, or any other label. A period that is given again replaces the earlier.
            context: The features of the one visitor who was shown `ad`, as for `choose`.
        """
        with self._lock:
            self._check_context(context)
            old = self._record
            if old.contextual is not None:
                place, gain = checked_showing(old, ad, payoff, (impressions, totals, period))
                old.contextual.observe(context, place, gain)
                return
            payoffs, shown = checked_results(old, ad, payoff, totals, impressions)
            record = old.with_period(payoffs, shown, checked_label(period))
            record.has_totals |= totals is not None
            warn_of_odd_results(old, record, payoffs if totals is None else {}, shown)
            learner = self._fitted_learner
            is_appended = len(record.periods) > len(old.periods) and record.periods[-1] is payoffs
            if learner is not None and is_appended and learner.fitted == fitted_periods(record):
                learner.learn_period(record, len(old.periods))
            else:
                # The model of rates is fitted often, so that waits until it is needed.
                learner = None if has_rates(record) else rebuild(record)
            self._adopt(record, learner)

    def add_ad(
        self, name: str, *, like: str | None = None, attributes: Mapping[str, Any] | None = None
    ) -> None:
        """Offer a new ad, or bring back a retired one.

        Args:
            like: An ad from whose belief the new one starts.
            attributes: By column, what it is like. It starts from the ads that share them.
        """
        with self._lock:
            record = self._record
            old = record.ads.get(checked_name(name))
            if record.contextual is not None and (like is not None or attributes is not None):
                raise InputError(
                    f"{record.agent} knows ads by their payoffs. Leave out like and attributes."
                )
            if old is None:
                inherited = {} if like is None else record.ads[record.known(like)].attributes
                own = {**inherited, **checked_ad_attributes(record, attributes)}
                new = Ad(len(record.periods), like, attributes=own)
                record = replace(record, ads=record.ads | {name: new})
                if record.contextual is not None:
                    record.contextual.add_ad()
                self._adopt(record, rebuild(record))
            elif old.retired and like is None and attributes is None:
                self._set_retired(name, False)
            else:
                raise InputError(f"There is already an ad {name!r}. Give the new one another name.")

    def retire_ad(self, name: str) -> None:
        """Stop choosing an ad. What it taught about the others is kept."""
        with self._lock:
            self._set_retired(self._record.known(name), True)

    def recommendation(self, *, traffic: int | None = None, floor: float = 0.0) -> Recommendation:
        """Each running ad's estimate, interval, chance and share, in the form of `recommend`."""
        with self._lock:
            record, split = self._record, self._split(traffic, floor)
            if split not in self._advice:
                if (predictions := self._learner.predictions(record)) is None:
                    raise InputError("There is nothing to go by yet. Observe a payoff first.")
                told = record if record.periods else record.with_period({}, {}, None)
                table = told.table(len(told.periods))
                rng = np.random.default_rng(derive_seed(record.seed, Stream.AGENT))
                found = advise(table, predictions, self._running, split, rng, terms_of(table))
                # The forecast goes on learning, and what was handed out must not change with it.
                self._advice[split] = replace(found, _forecast=copy.deepcopy(predictions))
            return self._advice[split]

    def shares(
        self, *, traffic: int | None = None, floor: float = 0.0, context: Any = None
    ) -> dict[str, float]:
        """Each ad's share of the next period's traffic. With nothing to go by, they are equal.

        Args:
            traffic: The period's impressions, if they will not be the usual number.
            floor: The least share for any ad.
            context: For an agent that takes features, the visitor whose chances these are.
        """
        with self._lock:
            self._check_context(context)
            split = self._split(traffic, floor, has_visitor=context is not None)
            if (contextual := self._record.contextual) is not None:
                chances = contextual.chances(context, self._running)[self._running]
                shares = split.floor + max(1 - split.floor * len(chances), 0.0) * chances
                return dict(zip(self.ads, shares.tolist(), strict=True))
            if split not in self._shares:
                if (predictions := self._learner.predictions(self._record)) is None:
                    return dict.fromkeys(self.ads, 1 / len(self.ads))
                running = self._running
                belief = predictions.planning_belief(running, split.traffic)
                shares = plan_shares(belief, running, split.steps_left, split.floor)[running]
                self._shares[split] = {
                    ad: round(share, 12)
                    for ad, share in zip(self.ads, shares.tolist(), strict=True)
                }
            return dict(self._shares[split])

    def assign(
        self,
        visitor: str | int,
        *,
        traffic: int | None = None,
        floor: float = 0.0,
        context: Any = None,
    ) -> str:
        """The ad for this visitor's id, by `shares`.

        It is the same in any process, and few visitors move when the shares change a little.
        """
        ad, _ = self.assign_with_propensity(visitor, traffic=traffic, floor=floor, context=context)
        return ad

    def assign_with_propensity(
        self,
        visitor: str | int,
        *,
        traffic: int | None = None,
        floor: float = 0.0,
        context: Any = None,
    ) -> tuple[str, float]:
        """`assign`'s ad, and the chance with which it was drawn, to keep in a log."""
        shares = self.shares(traffic=traffic, floor=floor, context=context)
        ad = assigned_ad(shares, visitor, self._record.name)
        return ad, min(shares[ad], 1.0)

    def save(self, path: PathLike) -> None:
        """Write the state to a JSON file, atomically. It replaces no file but a saved agent.

        If that file holds something that this agent lacks, a copy stays beside it, with a warning.
        """
        with self._lock:
            self._stored.add(write_record(self._record, Path(path).expanduser(), self._stored))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The agent that `save` wrote. It goes on exactly as the saved one would."""
        file, live = Path(path).expanduser(), cls.__new__(cls)
        live._stored, live._lock = {file_digest(file)}, threading.RLock()
        record = read_record(file)
        with naming(path):
            live._adopt(record, rebuild(record))
        return live

    def __getstate__(self) -> dict[str, Any]:
        """For copies, each of which gets a lock of its own."""
        with self._lock:
            return copy.deepcopy({key: each for key, each in vars(self).items() if key != "_lock"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    @property
    def _learner(self) -> Learner:
        if self._fitted_learner is None:
            self._fitted_learner = rebuild(self._record)
        return self._fitted_learner

    @property
    def _running(self) -> Bools:
        return np.array([not ad.retired for ad in self._record.ads.values()])

    def _check_context(self, context: object) -> None:
        if context is not None and self._record.contextual is None:
            raise InputError(
                f"{self._record.agent} takes no context. To choose for each visitor, use one of "
                f"{listed(CONTEXTUAL_AGENTS)}."
            )

    def _split(self, traffic: object, floor: object, has_visitor: bool = False) -> SplitRequest:
        if self._record.contextual is not None and not has_visitor:
            raise InputError(
                f"{self._record.agent} chooses for each visitor, so it has no one split for all. "
                "Call choose(context=…) or assign(visitor, context=…), or use tracker."
            )
        if not (num_ads := len(self.ads)):
            raise InputError("There is no ad to show. Add one, or bring back a retired one.")
        record, total = self._record, checked_traffic(traffic)
        steps = steps_left(record, len(record.periods))
        return SplitRequest(steps, total, checked_floor(floor, num_ads, total))

    def _set_retired(self, name: str, retired: bool) -> None:
        ads = self._record.ads | {name: replace(self._record.ads[name], retired=retired)}
        self._adopt(replace(self._record, ads=ads), self._fitted_learner)

    def _adopt(self, record: Record, learner: Learner | None) -> None:
        """A record's ads never change once it is adopted, so they can be read without the lock."""
        self._record = record
        self._fitted_learner = learner
        self._advice: dict[SplitRequest, Recommendation] = {}
        self._shares: dict[SplitRequest, dict[str, float]] = {}
