"""The report of a folder of results."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from corads_gym.files import make_folder, write_atomically
from corads_train.reports import latex, tables
from corads_train.reports.drawing import Chart, house_style, rendered
from corads_train.reports.page import page
from corads_train.results.folder import Document, StoredResults, reporting_damage, write_csv


def write_report(
    stored: StoredResults,
    charts: Callable[[Document, Document], Iterator[Chart]],
    records: Callable[[Document], list[dict[str, Any]]],
    paper_table: Callable[[Document, Document], latex.PaperTable],
    footer: str,
) -> Path:
    """Write `report.html`, the figures and the table. Returns the page's path."""
    folder, results, details = stored
    with reporting_damage(folder):
        with house_style():
            pictures = [rendered(chart) for chart in charts(results, details)]
        rows, main = tables.csv_rows(records(results)), details["tables"][0]
        files = {
            "table.md": tables.markdown(main["headers"], main["rows"]),
            "table.tex": latex.tabular(paper_table(results, details)),
            "report.html": page(results, details, pictures, footer),
        }
    figures = make_folder(folder / "figures")
    for picture in pictures:
        for suffix, file in picture.files.items():
            write_atomically(figures / f"{picture.name}.{suffix}", file)
    write_csv(folder / "table.csv", rows)
    for name, content in files.items():
        write_atomically(folder / name, content)
    return folder / "report.html"
