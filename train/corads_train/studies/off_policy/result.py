"""The result of an evaluation: its numbers and its tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Ints
from corads_gym.phrases import counted
from corads_gym.reading.logs import LogReading
from corads_train.reports.latex import PaperTable, main_table
from corads_train.results.folder import Document, Plan
from corads_train.results.records import records
from corads_train.results.summary import Table
from corads_train.studies.off_policy import wording
from corads_train.studies.off_policy.findings import (
    BEST_AD,
    LOGGED,
    PERSONALISED,
    Finding,
    Findings,
)
from corads_train.studies.result import Result

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart

MOST_LISTED_ADS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """What other policies would have earned on a log's visitors. `to_dict` has every figure."""

    _reading: LogReading
    _findings: Findings
    _personalised: Ints
    _plan: Plan
    failures: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    _kind = "evaluation"
    _footer = (
        "A propensity is the chance with which the logged ad was drawn. The values are doubly "
        "robust estimates: a model's forecast, corrected by the rows in which the log showed the "
        "policy's ad, each weighted by one over its propensity."
    )

    @property
    def answer(self) -> str:
        """What was found, in a few sentences."""
        return " ".join(self._sentences)

    @property
    def best_ad(self) -> str:
        """The ad that seems best for all visitors. The `answer` says whether that is clear."""
        return next(iter(self._findings.ads))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the answer."""
        found = wording.doubts(self._findings.policies, self._reading.log)
        return (*self._reading.warnings, *found)

    @property
    def personalised_ads(self) -> NDArray[np.str_]:
        """For each row that was used, the ad that the personalised policy would have shown."""
        return np.asarray(self._reading.log.ads)[self._personalised]

    @cached_property
    def _units(self) -> wording.Units:
        low, high = self._findings.policies[LOGGED].interval
        return wording.Units.of(self._reading, (high - low) / 2)

    @property
    def _sentences(self) -> list[str]:
        log, findings = self._reading.log, self._findings
        first, *rest = wording.answer(findings, self._units, bool(log.feature_names))
        if self._reading.is_confounded or wording.on_surplus(findings.policies, log):
            first += f" {wording.DISTRUST}"
        return [first, *rest]

    def _document(self) -> dict[str, Any]:
        log = self._reading.log
        ads = {
            ad: {**self._figures(finding), "rows": rows, "personalised_share": share}
            for ad, finding, rows, share in self._ads()
        }
        return {
            "answer": self.answer,
            "best_ad": self.best_ad,
            "rows": len(log),
            "visitors": log.num_visitors,
            "features": list(log.feature_names),
            "minimise": self._reading.is_negated,
            "randomised": self._reading.is_randomised,
            "seed": self._plan.settings["seed"],
            "policies": {
                name: self._figures(each) for name, each in self._findings.policies.items()
            },
            "ads": ads,
            "warnings": self._warnings(),
            "notes": [*self._reading.notes, *self._notes()],
        }

    def _figures(self, found: Finding) -> dict[str, Any]:
        """Values have the file's own sign. A gain is above 0 where it is for the better."""
        sign = self._units.sign
        return {
            "value": sign * found.value,
            "interval": [sign * end for end in found.interval[::sign]],
            "gain": found.gain,
            "gain_interval": list(found.gain_interval),
            "effective_rows": float(found.effective_rows),
            "plain": sign * found.plain,
            "self_normalised": found.self_normalised and sign * found.self_normalised,
            "unsupported": float(found.overlap.unsupported.sum() + found.overlap.unlogged),
        }

    def _ads(self) -> Iterator[tuple[str, Finding, int, float]]:
        """Each ad with its rows, and its share of the personalised policy's showings."""
        log = self._reading.log
        rows, chosen = (
            dict(zip(log.ads, np.bincount(each, minlength=len(log.ads)).tolist(), strict=True))
            for each in (log.shown, self._personalised)
        )
        for ad, finding in self._findings.ads.items():
            yield ad, finding, rows[ad], chosen[ad] / len(log)

    def _heading(self) -> str:
        log = self._reading.log
        visitors = f" of {log.num_visitors:,} visitors" if log.num_visitors < len(log) else ""
        return (
            f"{Path(self._reading.name).name}: {counted(len(log), 'row')}{visitors}, "
            f"{len(log.ads):,} ads, {counted(len(log.feature_names), 'feature')}"
        )

    def _answer(self) -> str:
        return self.answer

    def _warnings(self) -> list[str]:
        return list(self.warnings)

    def _tables(self) -> list[Table]:
        return [self._policy_table(), self._ad_table()]

    def _policy_table(self) -> Table:
        units, has_features = self._units, bool(self._reading.log.feature_names)
        rows = [
            [
                name,
                *self._value_cells(found),
                *(["", ""] if name == BEST_AD else self._gain_cells(found)),
                f"{found.effective_rows:,.0f}",
            ]
            for name, found in self._findings.policies.items()
            if has_features or name != PERSONALISED
        ]
        gain = "gain in points" if units.is_rate else "gain"
        headers = ["policy", units.name, "95% interval", gain, "95% interval", "effective rows"]
        learnt = "best-ad and personalised are" if has_features else "best-ad is"
        note = (
            f"logged is what ran, and even gives each ad the same share. {learnt} learnt on some "
            "rows and scored on the others. Gains are over best-ad."
        )
        return Table(headers, rows, note)

    def _ad_table(self) -> Table:
        has_features, ads = bool(self._reading.log.feature_names), [*self._ads()]
        rows = [
            [ad, *self._value_cells(found), f"{count:,}", *[f"{share:.0%}"] * has_features]
            for ad, found, count, share in ads[:MOST_LISTED_ADS]
        ]
        headers = ["ad", self._units.name, "95% interval", "rows"]
        note = "Each ad's value is that of showing it to all visitors."
        values = [found.value for _, found, _, _ in ads[:MOST_LISTED_ADS]]
        if values != sorted(values, reverse=True):
            note += " The order is the model's, which discounts luck."
        if len(ads) > len(rows):
            note += f" --json has the other {len(ads) - len(rows):,} ads."
        return Table([*headers, *["share if personalised"] * has_features], rows, note)

    def _value_cells(self, found: Finding) -> list[str]:
        return [self._units.value(found.value), self._units.values(found.interval)]

    def _gain_cells(self, found: Finding) -> list[str]:
        return [self._units.number(found.gain, "+"), self._units.gains(found.gain_interval)]

    def _notes(self) -> list[str]:
        notes = []
        if not self._findings.folds_agree:
            notes.append(
                "Different parts of the log pick different ads as the best. So best-ad, which is "
                "scored where it was not picked, can fall below each ad's own figure."
            )
        if not self._reading.log.feature_names:
            notes.append("Name the visitors' features with --context to see if personalising pays.")
        if self._reading.is_negated:
            notes.append("Less is better, so a gain is a fall in the payoff.")
        return notes

    def _details(self) -> dict[str, Any]:
        return {
            "headline": self._sentences[0],
            "reading": self._reading.lines,
            "units": self._units._asdict(),
        }

    def __repr__(self) -> str:
        return str(self._summary()._replace(heading=""))

    @staticmethod
    def _records(results: Document) -> list[dict[str, Any]]:
        return records(results["policies"], "policy")

    @classmethod
    def _paper_table(cls, results: Document, details: Document) -> PaperTable:
        def beats_best_ad(name: str) -> bool:
            return bool(results["policies"][name]["gain_interval"][0] > 0)

        return main_table(details, beats_best_ad, "Bold marks a significant gain.")

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.off_policy.figures import figures

        return figures(results, details, MOST_LISTED_ADS)
