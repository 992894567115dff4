"""What a history says of each ad, and which to show next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from corads_gym.notebooks import cell_html, displayable
from corads_gym.phrases import plain
from corads_gym.table import PayoffTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from corads_gym.reading import Reading

FORMAT = 1
MOST_ROWS = 20
_CLEAR, _LIKELY = 0.95, 0.8


@dataclass(frozen=True)
class AdEstimate:
    """What is believed of an ad's expected payoff in the next period: per impression, if known.

    Attributes:
        estimate: That payoff is as likely to be higher as lower.
        interval: Holds it with probability 95%. A single period's payoff varies more.
        chance_best: The probability that no candidate's is better.
        last_seen: The last period in which the ad had a payoff.
        payoff: The ad's total in the history, and `impressions` likewise.
        share: Its part of the next period's traffic.
        traffic: That part in whole impressions, if their total was given.
    """

    estimate: float
    interval: tuple[float, float]
    chance_best: float
    last_seen: str | None
    payoff: float = 0.0
    impressions: float | None = None
    share: float = 0.0
    traffic: int | None = None

    @property
    def rate(self) -> float | None:
        """The raw payoff per impression."""
        return self.payoff / self.impressions if self.impressions else None


@dataclass(frozen=True)
class Recommendation:
    """The ad to show next.

    Attributes:
        ads: The candidates, from the best estimate on. `ad` is not the first of them if what
            it would teach is worth the difference.
        stopped: The ads that were left out because they seem to run no more.
        notes: What the user should know before acting on it.
        likeness: By attribute, the share of the differences between ads that it explains.
        stopping_cost: What always showing the ad with the best estimate is expected to lose
            against the best ad, in the unit of the estimates.
        warnings: Reasons to doubt the answer. Some are among the `notes` too.
    """

    ad: str
    ads: Mapping[str, AdEstimate]
    stopped: tuple[str, ...]
    notes: tuple[str, ...] = ()
    likeness: Mapping[str, float] = field(default_factory=dict)
    stopping_cost: float = 0.0
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    _horizon: int | None = field(default=None, repr=False)
    _caveat: str = field(default="", repr=False)
    _table: PayoffTable | None = field(default=None, repr=False, compare=False)
    _reading: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _file_reading: "Reading | None" = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def answer(self) -> str:
        """What a file's columns compared, the advice, and how sure it is."""
        return f"{self._compared} {self._verdict()} {self._caveat}".strip()

    @property
    def _minimise(self) -> bool:
        return self._table is not None and self._table.minimise

    @property
    def _compared(self) -> str:
        if self._file_reading is None:
            return "Less is better." if self._minimise else ""
        goal = ", where less is better" if self._minimise else ""
        return f"Comparing {plain(self._file_reading._compared())}{goal}."

    @property
    def _unit(self) -> str:
        """What a payoff is per, where the traffic is known."""
        per_visitor = self._file_reading is not None and self._file_reading.sources[0].per_visitor
        return "visitor" if per_visitor else "impression"

    def _verdict(self) -> str:
        chosen, others = self.ads[self.ad], [name for name in self.ads if name != self.ad]
        start = f"Show next: {plain(self.ad)}."
        if not others:
            return f"{start} It is the only candidate."
        rival = max(others, key=lambda name: self.ads[name].chance_best)
        ours, theirs = format_chance(chosen.chance_best), format_chance(self.ads[rival].chance_best)
        lead = chosen.estimate - self.ads[others[0]].estimate
        if (-lead if self._minimise else lead) < 0:
            best = "lowest" if self._minimise else "highest"
            return (
                f"{start} {plain(others[0])} has the {best} estimate, but the data cannot yet "
                f"rule this ad out, and it is worth a try: its chance of being best is {ours}."
            )
        if chosen.chance_best >= _CLEAR:
            return f"{start} Its chance of being the best ad is {ours}."
        hedge = "It probably leads, but the" if chosen.chance_best >= _LIKELY else "The"
        return (
            f"{start} {hedge} data cannot yet tell it apart from {plain(rival)}: their chances "
            f"of being best are {ours} and {theirs}."
        )

    def to_dict(self) -> dict[str, Any]:
        """The document that `corads recommend --json` prints."""
        ads = {
            name: {k: v for k, v in vars(estimate).items() if v is not None or k == "last_seen"}
            for name, estimate in self.ads.items()
        }
        return {
            "format": FORMAT,
            "ad": self.ad,
            "answer": self.answer,
            "ads": ads,
            "stopped": self.stopped,
            "notes": self.notes,
            "warnings": list(self.warnings),
            "stopping_cost": self.stopping_cost,
            "likeness": dict(self.likeness),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each ad. Its interval runs from `low` to `high`."""
        import pandas as pd

        frame = pd.DataFrame({"ad": name, **vars(ad)} for name, ad in self.ads.items())
        intervals = frame.pop("interval")
        for place, end in enumerate(("low", "high")):
            frame.insert(2 + place, end, [interval[place] for interval in intervals])
        return frame.dropna(axis="columns", how="all")

    def plot(self) -> "Figure":
        """The leading ads' estimates and intervals."""
        from matplotlib.figure import Figure

        top = self.to_frame().head(MOST_ROWS)
        figure = Figure((5.4, 1.2 + 0.26 * len(top)), layout="constrained")
        axes, rows = figure.subplots(), range(len(top))
        axes.hlines(rows, top["low"], top["high"], linewidth=4, alpha=0.35)
        axes.plot(top["estimate"], rows, "o")
        axes.set_yticks(rows, [plain(name)[:30] for name in top["ad"]], parse_math=False)
        per = f" per {self._unit}" if "impressions" in top else ""
        axes.set(ylim=(len(top) - 0.5, -0.5), xlabel=f"payoff{per}, with its 95% interval")
        axes.locator_params("x", nbins=5)
        return displayable(figure)

    def _repr_html_(self) -> str:
        top, rest = self.to_frame().head(MOST_ROWS), len(self.ads) - MOST_ROWS
        notes = [note for note in self.notes if note not in self.warnings]
        notes += [f"to_frame() also has the other {rest:,} ads."] * (rest > 0)
        warnings = [warning for warning in self.warnings if warning != self._caveat]
        table = top.to_html(index=False, border=0, na_rep="")
        return cell_html(self.answer, warnings, table, notes)


def format_chance(probability: float) -> str:
    """No history makes anything certain."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"
