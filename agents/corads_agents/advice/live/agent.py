"""The live agent."""

import copy
import math
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from corads_agents.advice.live.record import Ad, Record, checked_name
from corads_agents.advice.live.record_replay import fitted_periods, rebuild, teach
from corads_agents.advice.live.state_file import read_record, record_digest, write_record
from corads_gym import checks
from corads_gym.errors import InputError, warn
from corads_gym.files import PathLike
from corads_gym.history.absences import Absences, find_absences
from corads_gym.history.sources import as_table
from corads_gym.model.prior import Prior
from corads_gym.phrases import listed
from corads_gym.seeding import Stream, derive_seed


class LiveAgent:
    """A built-in agent that serves named ads. A call that raises `InputError` changes nothing.

    Args:
        agent: A built-in agent's name, with any options: `"kg,drift=0.01"`.
        ads: The ads' names. Those of `history` need not be repeated.
        history: Past payoffs: a file, DataFrame, array or `PayoffTable`.
        prior: A belief to start from. With none, the model is fitted to the payoffs so far, and
            again each time that their periods have grown by half.
        horizon: The periods to go. With none, the agent never stops exploring.
        include_stopped: Keep the ads of `history` that ended long ago. Otherwise they start
            retired, unless `ads` names them.
    """

    def __init__(
        self,
        agent: str = "tracker",
        *,
        ads: Iterable[str] = (),
        history: Any = None,
        prior: Prior | None = None,
        horizon: int | None = None,
        seed: int | None = None,
        include_stopped: bool = False,
    ) -> None:
        if not isinstance(prior, Prior | None):
            raise InputError(f"prior must be a corads_gym.Prior, got {type(prior).__name__}.")
        given = _names("ads", ads)
        names, periods = list(checks.ad_names(given, len(given))), []
        absences = Absences((), {})
        if history is not None:
            table = as_table(history)
            names = [*map(checked_name, table.ads), *names]
            if not checks.boolean("include_stopped", include_stopped):
                absences = find_absences(table)
            periods = [
                {ad: x for ad, x in zip(table.ads, row, strict=True) if not math.isnan(x)}
                for row in table.payoffs.tolist()
            ]
        seed = secrets.randbits(32) if seed is None else seed
        stopped = [name for name in absences.stopped if name not in given]
        first_ads = dict.fromkeys(names, Ad()) | dict.fromkeys(stopped, Ad(retired=True))
        self._adopt(Record(agent, seed, horizon, prior, first_ads, len(periods), periods))
        self._stored: set[str] = set()
        if stopped:
            warn(
                f"Retired {listed(stopped)}, which ended while other ads went on. "
                f"add_ad() brings one back."
            )
        if absences.doubtful.keys() - set(given):
            warn(f"{absences.doubt()} If it has ended, call retire_ad().")

    @property
    def ads(self) -> tuple[str, ...]:
        """The ads that can be chosen."""
        return tuple(name for name, ad in self._record.ads.items() if not ad.retired)

    def choose(self, among: Iterable[str] | None = None) -> str:
        """The ad to show next, of all or `among` some. Asking again gives the same answer."""
        record, offered = self._record, list(self.ads)
        if among is not None:
            named = {record.known(name) for name in _names("among", among)}
            offered = [name for name in offered if name in named]
        if not offered:
            raise InputError("There is no ad to choose. Offer one that is not retired, or add one.")
        rng = np.random.default_rng(derive_seed(record.seed, Stream.AGENT, len(record.periods)))
        untried = [name for name in offered if name not in self._tried]
        first = [name for name in untried if record.ads[name].added is None]
        if record.prior is None and (first or self._agent is None):
            pool = first or untried or offered
            return pool[rng.integers(len(pool))]
        assert self._agent is not None
        # Choosing can leave traces in an agent, and the record would not hold them.
        agent = copy.deepcopy(self._agent)
        agent.rng = rng
        column: int = agent.act(mask=[name in offered for name in record.ads])
        return list(record.ads)[column]

    def observe(self, ad: str | Mapping[str, float], payoff: float | None = None) -> None:
        """End a period, in which `ad` paid `payoff`. For several ads or none, pass one dict."""
        if isinstance(ad, Mapping) != (payoff is None):
            raise InputError("Call observe(ad, payoff), or observe({ad: payoff, ...}).")
        record = self._record
        payoffs = record.checked_period(
            ad if isinstance(ad, Mapping) else {record.known(ad): payoff}
        )
        record.periods.append(payoffs)
        if self._agent is not None and fitted_periods(record) < len(record.periods):
            teach(self._agent, record, len(record.periods) - 1)
            self._tried.update(payoffs)
            return
        try:
            self._adopt(record)
        except BaseException:
            record.periods.pop()
            raise

    def add_ad(self, name: str, *, like: str | None = None) -> None:
        """Offer a new ad, with high variance or `like` another; or bring back a retired one."""
        record = self._record
        old = record.ads.get(checked_name(name))
        if old is None:
            new = Ad(len(record.periods), None if like is None else record.known(like))
            self._adopt(replace(record, ads=record.ads | {name: new}))
        elif old.retired and like is None:
            record.ads[name] = replace(old, retired=False)
        else:
            raise InputError(f"There is already an ad {name!r}. Give the new one another name.")

    def retire_ad(self, name: str) -> None:
        """Stop choosing an ad. What it taught about the others is kept."""
        ads = self._record.ads
        ads[name] = replace(ads[self._record.known(name)], retired=True)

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

    def _adopt(self, record: Record) -> None:
        self._agent = rebuild(record)
        self._record = record
        self._tried = {name for payoffs in record.periods for name in payoffs}


def _names(what: str, names: object) -> list[str]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of ads' names, got {type(names).__name__}.")
    return [checked_name(name) for name in names]
