"""What a history says of each ad, and how to split the next period's traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from corads_agents.advice.wording import Terms, format_chance, format_split
from corads_gym.forecasting.forecast import Predictions
from corads_gym.notebooks import cell_html, displayable
from corads_gym.phrases import counted, plain
from corads_gym.table import PayoffTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from corads_gym.reading import Reading

FORMAT = 1
MOST_ROWS = 20
_SEGMENT_KEYS = ("ad", "answer", "ads", "gain", "gain_interval", "stopping_cost")
_CLEAR, _LIKELY = 0.95, 0.8
_MOST_SEGMENTS_NAMED = 4
_SAME_SPLIT = 0.02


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
        current_share: Its part of the last period's traffic.
        gain: How much better than the leader's its estimate is: 0 or less. `gain_interval` holds
            the true gain with probability 95%.
    """

    estimate: float
    interval: tuple[float, float]
    chance_best: float
    last_seen: str | None
    payoff: float = 0.0
    impressions: float | None = None
    share: float = 0.0
    traffic: int | None = None
    current_share: float = field(default=0.0, kw_only=True)
    gain: float = field(default=0.0, kw_only=True)
    gain_interval: tuple[float, float] = field(default=(0.0, 0.0), kw_only=True)

    @property
    def rate(self) -> float | None:
        """The raw payoff per impression."""
        return self.payoff / self.impressions if self.impressions else None


@dataclass(frozen=True)
class Recommendation:
    """The next period's split, which is in each ad's `share`, and the one `ad` to show.

    Attributes:
        ads: The candidates, from the best estimate on. `ad` is not the first of them if what
            it would teach is worth the difference.
        stopped: The ads that were left out because they seem to run no more.
        notes: What the user should know before acting on it.
        likeness: By attribute, the share of the differences between ads that it explains.
        stopping_cost: What always showing the ad with the best estimate is expected to lose
            against the best ad, in the unit of the estimates.
        warnings: Reasons to doubt the answer. Some are among the `notes` too.
        gain: What the split is expected to gain over the current one, in the unit of the
            estimates. Learning can make it negative. `gain_interval` is its 95% interval.
        segments: With `by`, each segment's own recommendation. The shares in `ads` sum those up.
    """

    ad: str
    ads: Mapping[str, AdEstimate]
    stopped: tuple[str, ...]
    notes: tuple[str, ...] = ()
    likeness: Mapping[str, float] = field(default_factory=dict)
    stopping_cost: float = 0.0
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    gain: float = field(default=0.0, kw_only=True)
    gain_interval: tuple[float, float] = field(default=(0.0, 0.0), kw_only=True)
    segments: Mapping[str, "Recommendation"] = field(default_factory=dict, kw_only=True)
    _horizon: int | None = field(default=None, repr=False)
    _caveat: str = field(default="", repr=False)
    _table: PayoffTable | None = field(default=None, repr=False, compare=False)
    _reading: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _file_reading: "Reading | None" = field(default=None, repr=False, compare=False, kw_only=True)
    _terms: Terms = field(default=Terms(), repr=False, compare=False, kw_only=True)
    _forecast: Predictions | None = field(default=None, repr=False, compare=False, kw_only=True)
    _by: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    @property
    def answer(self) -> str:
        """What a file's columns compared, the split, what it gains, and how sure the leader is."""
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

    def _with_warnings(self, warnings: Sequence[str]) -> "Recommendation":
        return replace(self, notes=(*warnings, *self.notes), warnings=(*warnings, *self.warnings))

    def _verdict(self) -> str:
        return " ".join(
            filter(None, [self._split_sentence(), self._gain_sentence(), self._sureness()])
        )

    def _split(self) -> str:
        return format_split(
            {name: ad.share for name, ad in self.ads.items() if ad.share} or {self.ad: 1}
        )

    def _split_sentence(self) -> str:
        if not self.segments:
            return f"Next split: {self._split()}."
        # Each ad that leads somewhere comes up before any does so twice.
        leaders = [each.ad for each in self.segments.values()]
        places = sorted(range(len(leaders)), key=lambda at: leaders.index(leaders[at]) != at)
        named = [list(self.segments.items())[at] for at in places[:_MOST_SEGMENTS_NAMED]]
        parts = [f"in {plain(name)}, {each._split()}" for name, each in named]
        if more := len(self.segments) - len(named):
            parts.append(f"and {counted(more, 'more segment')}")
        return f"Next split by {plain(' and '.join(self._by))}: {'; '.join(parts)}."

    def _gain_sentence(self) -> str:
        if len(self.ads) == 1:
            return ""
        parts = self.segments.values() or [self]
        moved = max(
            sum(abs(ad.share - ad.current_share) for ad in each.ads.values()) for each in parts
        )
        if moved < _SAME_SPLIT:
            return "That is about the current split."
        current = sum(ad.current_share * ad.estimate for ad in self.ads.values())
        scale, span = self._span(over_horizon=False)
        words = ("save", "add") if self._minimise else ("gain", "cost")
        has_run = any(ad.last_seen is not None for ad in self.ads.values())
        against = "the current split" if has_run else "an even split"
        sentence = f"Against {against}, that is expected to {words[self.gain < 0]} "
        sentence += f"{self._terms.amount(abs(self.gain) * scale)} {span}"
        if current > 0:
            sign = -1 if self._minimise else 1
            low, high = sorted(sign * end / current for end in self.gain_interval)
            sentence += f": {sign * self.gain / current:+.1%} ({low:+.1%} to {high:+.1%})"
        return f"{sentence}{', which is the price of learning' if self.gain < 0 else ''}."

    def _span(self, over_horizon: bool) -> tuple[int, str]:
        """What turns a figure in the estimates' unit into an amount, and the words for that."""
        periods = (self._horizon or 1) if over_horizon else 1
        if self._terms.per is None:
            return periods, f"over {counted(periods, 'period')}" if periods > 1 else "in a period"
        traffic = periods * sum(ad.traffic or 0 for ad in self.ads.values()) or 1000
        return traffic, f"per {traffic:,} {self._terms.per}"

    def _sureness(self) -> str:
        if self.segments:
            return ""
        leader, *others = sorted(self.ads, key=lambda name: -self.ads[name].chance_best)
        if not others:
            return "It is the only candidate."
        ours, theirs = (format_chance(self.ads[name].chance_best) for name in (leader, others[0]))
        name, chance = plain(leader), self.ads[leader].chance_best
        if chance >= _CLEAR:
            sentence = f"The chance that {name} is the best ad is {ours}."
        else:
            sentence = (
                f"{name} is {'probably' if chance >= _LIKELY else 'likeliest to be'} best, but the "
                f"data cannot yet tell it apart from {plain(others[0])}: their chances are {ours} "
                f"and {theirs}."
            )
        if self.ads[self.ad].share < max(ad.share for ad in self.ads.values()):
            sentence += f" If only one ad can run, {plain(self.ad)} is worth a try."
        return sentence

    def to_dict(self) -> dict[str, Any]:
        """The document that `corads recommend --json` prints."""
        ads = {
            name: {k: v for k, v in vars(estimate).items() if v is not None or k == "last_seen"}
            for name, estimate in self.ads.items()
        }
        segments = {
            name: {key: value for key, value in each.to_dict().items() if key in _SEGMENT_KEYS}
            for name, each in self.segments.items()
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
            "gain": self.gain,
            "gain_interval": self.gain_interval,
        } | ({"segments": segments} if segments else {})

    def to_frame(self) -> "pd.DataFrame":
        """A row for each ad. Its interval runs from `low` to `high`, and its gain's likewise."""
        import pandas as pd

        frame = pd.DataFrame({"ad": name, **vars(ad)} for name, ad in self.ads.items())
        intervals = frame.pop("interval")
        for place, end in enumerate(("low", "high")):
            frame.insert(2 + place, end, [interval[place] for interval in intervals])
        frame[["gain_low", "gain_high"]] = frame.pop("gain_interval").tolist()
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
        axes.set_ylim(len(top) - 0.5, -0.5)
        axes.set_xlabel(f"{self._terms.rate}, with its 95% interval", parse_math=False)
        axes.locator_params("x", nbins=5)
        return displayable(figure)

    def _repr_html_(self) -> str:
        top, rest = self.to_frame().head(MOST_ROWS), len(self.ads) - MOST_ROWS
        notes = [note for note in self.notes if note not in self.warnings]
        notes += [f"to_frame() also has the other {rest:,} ads."] * (rest > 0)
        warnings = [warning for warning in self.warnings if warning != self._caveat]
        table = top.to_html(index=False, border=0, na_rep="")
        return cell_html(self.answer, warnings, table, notes)
