"""Two sides that take turns, and the row that gives their ratio."""

import statistics
import time

from benchmarks.speed.workloads import Work

Row = list[str]


def race(name: str, ours: Work, theirs: Work, turns: int = 15) -> Row:
    """Take turns, so that both sides meet the same load on the machine."""

    def rate(work: Work) -> float:
        start = time.perf_counter()
        return work() / (time.perf_counter() - start)

    ours(), theirs()
    return ratio(name, [[rate(ours), rate(theirs)] for _ in range(turns)])


def ratio(name: str, rates: list[list[float]]) -> Row:
    ratios = [mine / other for mine, other in rates]
    quartiles = statistics.quantiles(ratios, n=4, method="inclusive")
    low, middle, high = (f"{q:,.{2 if q < 10 else 0}f}" for q in quartiles)
    medians = (
        f"{(m := statistics.median(side)):,.{3 if m < 10 else 0}f}"
        for side in zip(*rates, strict=True)
    )
    return [name, *medians, f"{middle} ({low} to {high})"]
