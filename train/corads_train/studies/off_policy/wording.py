"""An evaluation in sentences: its answer, and the reasons to doubt it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.logs import Log
from corads_gym.phrases import counted, listed, quoted
from corads_gym.reading.logs import LogReading
from corads_train.results import formatting
from corads_train.studies.off_policy.findings import (
    BEST_AD,
    BUILT_IN,
    EVEN,
    LOGGED,
    PERSONALISED,
    Finding,
    Findings,
)

DISTRUST = "Do not trust this before you read the warning."
_FEW_ROWS, _ENOUGH_ROWS, _SMALL_SHARE = 100, 1000, 0.05
"""Effective rows are few below the first, or below the second if they are under that share."""
_FEW_EVENTS = 10
_NOTABLE_SHARE = 0.01


class Units(NamedTuple):
    """How a log's payoffs are written. Payoffs of 0 and 1 are a rate, in percent.

    Attributes:
        sign: -1 where less is better, so that values come back in the file's own sign.
    """

    name: str
    is_rate: bool
    sign: int
    decimals: int

    @classmethod
    def of(cls, reading: LogReading, margin: float) -> "Units":
        """With the decimals that show two digits of this `margin`."""
        log, sign = reading.log, -1 if reading.is_negated else 1
        is_rate = log.is_binary and bool((sign * log.payoffs).min() == 0)
        decimals = formatting.decimals_for(margin * (100 if is_rate else 1))
        return cls(reading.payoff_name, is_rate, sign, decimals)

    @property
    def factor(self) -> int:
        return 100 if self.is_rate else 1

    def number(self, amount: float, plus: str = "") -> str:
        return f"{self.factor * amount:{plus}z,.{self.decimals}f}"

    def value(self, amount: float) -> str:
        return self.number(self.sign * amount) + "%" * self.is_rate

    def values(self, interval: tuple[float, float]) -> str:
        return " to ".join(map(self.value, interval[:: self.sign]))

    def gap(self, amount: float) -> str:
        return f"{self.number(abs(amount))} {'points' if self.is_rate else 'a showing'}"

    def gains(self, interval: tuple[float, float]) -> str:
        return " to ".join(self.number(end, "+") for end in interval)


def answer(findings: Findings, units: Units, has_features: bool) -> list[str]:
    """The first sentence answers what was asked most pointedly."""
    rules = [
        f"Your rule {quoted(name)} {_against_best_ad(finding, findings, units)}"
        for name, finding in findings.policies.items()
        if name not in BUILT_IN
    ]
    best = _on_the_best_ad(findings.ads, units)
    if not has_features:
        return [*rules, best]
    return [_on_personalising(findings, units), best, *rules]


def _on_personalising(findings: Findings, units: Units) -> str:
    own, best = findings.policies[PERSONALISED], findings.policies[BEST_AD]
    if own.gain_interval[0] > 0:
        single = "the best single ad" if findings.folds_agree else "a single ad picked from the log"
        return (
            f"Personalising would pay: {quoted(units.name)} would be {units.value(own.value)}, "
            f"against {units.value(best.value)} for {single}, a gain of "
            f"{units.gap(own.gain)} ({units.gains(own.gain_interval)})."
        )
    size = f"{units.number(own.gain, '+')}{' points' * units.is_rate}"
    difference = f"{size} ({units.gains(own.gain_interval)})"
    if own.gain_interval == (0, 0):
        reason = "the model found no visitors whom another ad suits better"
    elif own.gain_interval[1] < 0:
        reason = f"it does worse than the best single ad, by {difference}"
    else:
        reason = f"its difference from the best single ad, {difference}, is within chance"
    return f"There is no gain to be seen from personalising: {reason}."


def _on_the_best_ad(ads: Mapping[str, Finding], units: Units) -> str:
    (name, leader), *others = ads.items()
    figure = (
        f"{quoted(units.name)} at {units.value(leader.value)} ({units.values(leader.interval)})"
    )
    rivals = [ad for ad, finding in others if finding.gain_interval[1] >= 0]
    if not rivals:
        return f"The best single ad is {quoted(name)}, with {figure}."
    return (
        f"No single ad is clearly the best: {quoted(name)} seems so, with {figure}, but the log "
        f"cannot tell it from {listed(rivals, 3)}."
    )


def _against_best_ad(rule: Finding, findings: Findings, units: Units) -> str:
    if rule.gain_interval == (0, 0):
        return "shows the best single ad to all."
    low, high = rule.gain_interval
    verdict = f"{units.gap(rule.gain)} {'better' if low > 0 else 'worse'} than"
    if low <= 0 <= high:
        verdict = "no clear gain or loss against"
    single = "the best single ad"
    if not findings.folds_agree:
        value = units.value(findings.policies[BEST_AD].value)
        single = f"the {value} of a single ad picked from the log"
    return (
        f"would have had {quoted(units.name)} at {units.value(rule.value)} "
        f"({units.values(rule.interval)}), which is {verdict} {single} "
        f"({units.gains(rule.gain_interval)})."
    )


def doubts(policies: Mapping[str, Finding], log: Log) -> list[str]:
    """The warnings on how well the log stands for each policy."""
    estimated = {name: each for name, each in policies.items() if name != LOGGED}
    if not log.feature_names:
        del estimated[PERSONALISED]
    found = [
        on_surplus(estimated, log),
        _on_unsupported(estimated, log),
        _on_few_rows(estimated, log),
        _on_few_events(log),
    ]
    return [warning for warning in found if warning]


def _on_few_rows(policies: Mapping[str, Finding], log: Log) -> str | None:
    enough = max(_FEW_ROWS, min(_ENOUGH_ROWS, _SMALL_SHARE * len(log)))
    few = [
        f"{each.effective_rows:,.0f} for {name}"
        for name, each in policies.items()
        if each.effective_rows < enough
    ]
    if not few:
        return None
    return (
        f"Few rows carry the weight. Of the {counted(len(log), 'row')}, in effect only so many "
        f"count: {', '.join(few)}. Log for longer, or with more even chances."
    )


def _on_few_events(log: Log) -> str | None:
    events = int(np.count_nonzero(log.payoffs != np.median(log.payoffs)))
    if events >= _FEW_EVENTS * log.offered.sum() or events > len(log) / 4:
        return None
    return (
        f"All but {counted(events, 'row')} have the same payoff. For {len(log.ads):,} ads, that "
        "leaves too few to find any but a very large gain."
    )


def _on_unsupported(policies: Mapping[str, Finding], log: Log) -> str | None:
    lacking = {
        name: each.overlap.unsupported
        for name, each in policies.items()
        if each.overlap.unsupported.sum() > _NOTABLE_SHARE
    }
    if not lacking:
        return None
    shares = ", ".join(f"{each.sum():.0%} for {name}" for name, each in lacking.items())
    ads = _largest(np.sum([*lacking.values()], axis=0), log)
    return (
        "Some policies show ads that the log never, or almost never, could have shown to those "
        f"visitors: above all {ads}. The share of such showings is at least {shares}. There the "
        "value is the model's guess, and the interval is widened for it. Give every ad some chance "
        "for every visitor."
    )


def on_surplus(policies: Mapping[str, Finding], log: Log) -> str | None:
    if (surplus := policies[EVEN].overlap.surplus).sum() > _NOTABLE_SHARE:
        return (
            f"The log shows {_largest(surplus, log)} more often than the propensities allow, so "
            "they seem to be wrong, and the estimates with them. Each must be the chance of the ad "
            "that its row shows, and no rows may have been picked by their ad or payoff."
        )
    rules = [name for name in log.rules if policies[name].overlap.surplus.sum() > _NOTABLE_SHARE]
    if not rules:
        return None
    return (
        f"{listed(rules)} agrees with the ad that was shown more often than chance allows. A rule "
        "must not rest on that ad or on its payoff, or its value means nothing."
    )


def _largest(by_ad: Floats, log: Log) -> str:
    return listed([log.ads[ad] for ad in np.argsort(-by_ad, kind="stable")[:3] if by_ad[ad] > 0])
