"""Equations as MathML, which browsers draw with nothing to fetch; and intervals on one line."""

import html
import re

from latex2mathml.converter import convert

# What the extension `arithmatex` makes of $…$ and of $$…$$.
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    return _EQUATION.sub(_as_mathml, content).replace(" ± ", "&nbsp;±&nbsp;")


def _as_mathml(equation: re.Match[str]) -> str:
    tag, latex = equation.groups()
    mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    # The converter takes \sim for a letter, which gets no space around it.
    mathml = mathml.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")
    return f'<{tag} class="arithmatex">{mathml}</{tag}>'
