"""A back-test in the layout of the paper's Table 2: a row for each data set."""

from corads_train.reports.latex import PaperTable, ties_with_best
from corads_train.results.folder import Document
from corads_train.results.formatting import MEASURES
from corads_train.results.significance import LEVEL
from corads_train.studies.backtest.dataset_result import BEST_SINGLE_AD, PERCENT

_PAPERS_ORDER = ("myopic", "random", "ucb1", "ucb1-normal", "vi-cor", "ucb1-normal-cor")


def star(p_value: float | None) -> str:
    return "*" if p_value is not None and p_value < LEVEL else ""


def stored_measure(results: Document) -> str:
    """The oldest results have no such key."""
    return str(results.get("measure", PERCENT))


def paper_table(results: Document) -> PaperTable:
    """The paper's agents come first, in its order, and then the others from best to worst."""
    measure, means = stored_measure(results), results["agents"]
    names = [*dict.fromkeys([*(name for name in _PAPERS_ORDER if name in means), *means])]
    rows: list[list[str]] = []
    bold: set[tuple[int, int]] = set()
    for key, dataset in results["datasets"].items():
        scores = {name: dataset["agents"][name][measure] for name in names}
        cells = {name: f"{score:.1f}" for name, score in scores.items()}
        if (best := dataset["best"]) is not None:
            cells[best] += star(dataset["wilcoxon_p_value"])
            tied = [name for name in names if scores[name] == scores[best]]
            bold |= _cells(len(rows), names, tied)
        rows.append([key, *cells.values()])
    note = (
        f"Each cell is a {MEASURES[measure]}. Bold marks a data set's best agent, and * its lead "
        "over the second where Wilcoxon's test on the chunks gives p < 0.05. The chunks overlap, "
        f"so the stars overstate the evidence. {BEST_SINGLE_AD} is chosen in hindsight."
    )
    has_mean = len(rows) > 1
    if has_mean:
        rows.append(_mean_row(names, results))
        bold |= _cells(len(rows) - 1, names, [*filter(None, [results["best"]])])
        note += " In the last row, * marks a lead over all others in the test across the data sets."
    return PaperTable(["Data set", *names], rows, bold, note, int(has_mean), narrow=True)


def _mean_row(names: list[str], results: Document) -> list[str]:
    means, best = results["agents"], results["best"]
    cells = {name: f"{means[name][stored_measure(results)]:.1f}" for name in names}
    rivals = [means[name] for name in names if name not in (best, BEST_SINGLE_AD)]
    if rivals and not any(map(ties_with_best, rivals)):
        cells[best] += "*"
    return ["Mean", *cells.values()]


def _cells(row: int, names: list[str], winners: list[str]) -> set[tuple[int, int]]:
    return {(row, 1 + names.index(name)) for name in winners if name != BEST_SINGLE_AD}
