"""The report as one HTML page, with no script and nothing to fetch."""

import base64
import html
import re
from collections.abc import Sequence

from corads_train.reports.drawing import Picture
from corads_train.results.folder import Document
from corads_train.results.terminal import printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 70rem; margin: 0 auto; padding: 1.5rem 1rem; overflow-wrap: anywhere }
h1 { font-size: clamp(1.2rem, 3vw, 1.6rem); line-height: 1.3; margin: 0 0 .5rem }
h2 { font-size: 1.05rem; margin: 0 0 .3rem }
.quiet, figcaption, footer { color: #555; font-size: .9rem }
.compared { margin: 0 0 .3rem }
code { font-size: .92em; background: #f0f0f0; padding: .1em .3em; border-radius: 3px }
.warning { margin: .5rem 0; padding: .5rem .8rem; background: #fff6e0;
           border-left: 4px solid #b86e00 }
.scroll { overflow-x: auto; margin-top: 1.5rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #ddd;
         overflow-wrap: normal }
td { white-space: nowrap }
thead th { border-bottom: 2px solid #555; vertical-align: bottom }
tr > :first-child { text-align: left; position: sticky; left: 0; background: #fff; padding-left: 0 }
tbody th { font-weight: 500; min-width: 8rem; max-width: 22rem; overflow-wrap: anywhere }
.figures { display: grid; gap: 2rem; margin: 2rem 0;
           grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0; min-width: 0 }
img { width: 100%; max-width: 36rem }
"""


def page(results: Document, details: Document, pictures: Sequence[Picture], footer: str) -> str:
    notes = "".join(f"<li>{_text(note)}</li>" for note in details["notes"])
    software = ", ".join(f"{name} {number}" for name, number in results["versions"].items())
    seed = f"Seed {results['seed']}; " if "seed" in results else ""
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{_text(details["heading"])}</title>
<style>{_STYLE}</style>
</head>
<body>
{_lead(details)}
<p class="quiet">{_text(details["heading"])}</p>
{"".join(map(table_html, details["tables"]))}
{notes and f'<ul class="quiet">{notes}</ul>'}
<div class="figures">{"".join(map(_figure, pictures))}</div>
{_readings(results, details)}
<footer>
<p>{_text(footer)}</p>
<p>{_text(seed + software)}.</p>
</footer>
</body>
</html>
"""


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _lead(details: Document) -> str:
    """What was compared, the answer, and the reasons to doubt it. Old folders hold the answer."""
    compared = re.sub(r"`([^`]*)`", r"<code>\1</code>", _text(details.get("compared", "")))
    warnings = (
        f'\n<p class="warning"><strong>Warning:</strong> {_text(warning)}</p>'
        for warning in details.get("warnings", ())
    )
    above = compared and f'<p class="compared">{compared}</p>\n'
    answer, headline = details["answer"], details.get("headline") or details["answer"]
    rest = answer.removeprefix(headline).strip()
    below = rest and f"<p>{_text(rest)}</p>"
    return f"{above}<h1>{_text(headline)}</h1>{below}{''.join(warnings)}"


def _readings(results: Document, details: Document) -> str:
    """Which columns were measured, and what the reader left out."""
    lines = (each.get("reading") for each in (details, *results.get("datasets", {}).values()))
    paragraphs = [f'<p class="quiet">{"<br>".join(map(_text, each))}</p>' for each in lines if each]
    return "".join(["<h2>How the data were read</h2>", *paragraphs]) if paragraphs else ""


def table_html(table: Document) -> str:
    head = "".join(f'<th scope="col">{_text(header)}</th>' for header in table["headers"])
    body = "".join(map(_row_html, table["rows"]))
    return (
        f'<div class="scroll"><table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table>'
        f'</div>\n<p class="quiet">{_text(table["note"])}</p>\n'
    )


def _row_html(row: Sequence[str]) -> str:
    name, *cells = map(_text, row)
    data = "".join(f"<td>{cell}</td>" for cell in cells)
    return f'<tr><th scope="row">{name}</th>{data}</tr>\n'


def _figure(picture: Picture) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(picture.files['svg']).decode()}"
    return (
        f'<figure><h2>{_text(picture.title)}</h2><img src="{source}" alt="{_text(picture.title)}">'
        f"<figcaption>{_text(picture.caption)}</figcaption></figure>\n"
    )
