"""Showing tables and figures in a notebook."""

import html
import io
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def cell_html(answer: str, warnings: Iterable[str], tables: str, notes: Iterable[str]) -> str:
    """The classes keep Jupyter from reading a name with dollar signs as a formula."""
    remarks = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    lead = f"<p><strong>{html.escape(answer)}</strong></p>"
    lead += "".join(f"<p><strong>Warning:</strong> {html.escape(each)}</p>" for each in warnings)
    return f'<div class="tex2jax_ignore mathjax_ignore">{lead}{tables}{remarks}</div>'


def displayable(figure: "Figure") -> "Figure":
    """`figure`, which a notebook will show even if pyplot is not in use."""
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
