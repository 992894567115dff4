"""The report of a folder of results."""

from collections.abc import Iterator
from pathlib import Path

from corads_gym.errors import InputError
from corads_gym.files import PathLike, make_folder, write_atomically
from corads_train.reports import tables
from corads_train.reports.drawing import Chart, Document, house_style, rendered
from corads_train.reports.page import page
from corads_train.results.folder import DETAILS_FILE, RESULTS_FILE, read_document, write_csv
from corads_train.studies.backtest import figures as backtest_figures
from corads_train.studies.comparison import figures as comparison_figures
from corads_train.studies.experiments import figures as test_replay_figures
from corads_train.studies.recommendation import figures as recommendation_figures
from corads_train.studies.sweep import figures as sweep_figures

_KINDS = {
    "comparison": comparison_figures.figures,
    "backtest": backtest_figures.figures,
    "recommendation": recommendation_figures.figures,
    "test replay": test_replay_figures.figures,
    "sweep": sweep_figures.figures,
}


def charts(results: Document, details: Document) -> Iterator[Chart]:
    """The figures of a result, the main one first. Draw them in the `house_style`."""
    return _KINDS[results["kind"]](results, details)


def report(folder: PathLike) -> Path:
    """Write `report.html`, the figures and the table from the results in `folder`.

    Returns the path of the page, which needs no other file.
    """
    place = Path(folder).expanduser()
    results, details = (read_document(place, name) for name in (RESULTS_FILE, DETAILS_FILE))
    try:
        with house_style():
            pictures = [rendered(chart) for chart in charts(results, details)]
        rows, main = tables.numbers(results), details["tables"][0]
        files: dict[str, str | bytes] = {
            "table.md": tables.markdown(main["headers"], main["rows"]),
            "table.tex": tables.latex(main["headers"], main["rows"]),
            "report.html": page(results, details, pictures),
        }
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The results in {place} are damaged ({type(error).__name__}: {error}). "
            "Run their command again."
        ) from error
    figures = make_folder(place / "figures")
    for picture in pictures:
        write_atomically(figures / f"{picture.name}.svg", picture.svg)
        write_atomically(figures / f"{picture.name}.png", picture.png)
    write_csv(place / "table.csv", rows)
    for name, content in files.items():
        write_atomically(place / name, content)
    return place / "report.html"
