"""Text that fits the terminal: its width, and the characters that it can show."""

import codecs
import contextlib
import os
import re
import sys
from collections.abc import Iterable, Sequence

from wcwidth import wcwidth

PLAIN_SIGNS = "corads-plain-signs"
"""The name of the encoding error handler that writes ± as +/-, and a letter as its escape."""
_SIGNS = {
    **{"±": "+/-", "µ": "u", "−": "-", "–": "-", "…": "...", "×": "x", "√": "sqrt ", "²": "^2"},
    **{"σ": "sigma", "₀": "0", "β": "beta", "δ": "delta", "π": "pi", "⌈": "ceil(", "⌉": ")"},
}
_NARROWEST_NAME = 14
_BREAKS = r"(?<= )(?=\S)|(?<=[-,/_])(?=\w{3})"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_SIGNS.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


codecs.register_error(PLAIN_SIGNS, _spell_out)


def columns() -> int | None:
    """The terminal's width, or `None` if there is no terminal."""
    if (given := os.environ.get("COLUMNS", "")).isdecimal() and int(given):
        return max(int(given), 40)
    for stream in (sys.__stdout__, sys.__stderr__):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            if width := os.get_terminal_size(stream.fileno()).columns:  # type: ignore[union-attr]
                return max(width, 40)
    return None


def printable(text: str) -> str:
    """`text` with its control characters blanked, so that a name cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def paragraph(text: str, indent: str = "") -> str:
    """`text` in lines that fit, each but the first after `indent`."""
    lines = _wrap(_shown(text), min(columns() or 100, 100) - len(indent), r"(?<= )(?=\S)", False)
    return f"\n{indent}".join(lines)


def fitted(text: str) -> str:
    """`text`, with any line that is too long for the terminal wrapped, but for commands to copy."""
    width = columns()
    lines = []
    for line in text.split("\n"):
        fits = width is None or _width(_shown(line)) <= width
        is_command = line.lstrip().startswith("corads ")
        indent = " " * (len(line) - len(line.lstrip()) + 2)
        lines.append(line if fits or is_command else paragraph(line, indent))
    return "\n".join(lines)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Names on the left and numbers on the right.

    To fit, it folds the headers, then the names, and at last goes on in a second table.
    """
    titles, cells = [*map(_shown, headers)], [[*map(_shown, row)] for row in rows]
    widths = [max([1, *(_width(row[j]) for row in cells)]) for j in range(len(titles))]
    whole = [max(width, _width(title)) for width, title in zip(widths, titles, strict=True)]
    room = columns()
    if sum(whole) + 2 * len(whole) - 2 <= (room or 90 + whole[0]):
        return _laid_out(titles, cells, whole, 2)

    words = (min(max(map(_width, _pieces(title))), 12) for title in titles)
    widths = [max(pair) for pair in zip(widths, words, strict=True)]
    if room is None or sum(widths) + 2 * len(widths) - 2 <= room:
        return _laid_out(titles, cells, widths, 2)
    spare = room - sum(widths[1:]) - len(widths) + 1
    if spare >= min(widths[0], _NARROWEST_NAME) or len(widths) <= 2:
        gap = 2 if spare - len(widths) >= 2 * _NARROWEST_NAME else 1
        name = max(min(widths[0], spare - (gap - 1) * (len(widths) - 1)), 8)
        return _laid_out(titles, cells, [name, *widths[1:]], gap)
    middle = 1 + len(titles) // 2
    halves = (slice(1, middle), slice(middle, None))
    return "\n\n".join(
        table([titles[0], *titles[half]], [[row[0], *row[half]] for row in cells])
        for half in halves
    )


def _laid_out(titles: list[str], cells: list[list[str]], widths: list[int], gap: int) -> str:
    lines = []
    for number, row in enumerate([titles, ["-" * width for width in widths], *cells]):
        parts = [_wrap(cell, width, _BREAKS, True) for cell, width in zip(row, widths, strict=True)]
        height = max(map(len, parts))
        blanks = [[""] * (height - len(part)) for part in parts]
        parts = [p + b if number else b + p for p, b in zip(parts, blanks, strict=True)]
        for texts in zip(*parts, strict=True):
            pads = [" " * (width - _width(text)) for text, width in zip(texts, widths, strict=True)]
            numbers = (pad + text for pad, text in zip(pads[1:], texts[1:], strict=True))
            lines.append((" " * gap).join([texts[0] + pads[0], *numbers]).rstrip())
    return "\n".join(lines)


def _pieces(text: str) -> list[str]:
    return [piece.rstrip() for piece in re.split(_BREAKS, text)]


def _wrap(text: str, width: int, breaks: str, splits_words: bool) -> list[str]:
    lines = [""]
    for word in re.split(breaks, text):
        # A path stays whole in a sentence, but some scripts have no spaces to break at.
        is_long = (splits_words or _width(word) > len(word)) and _width(word.rstrip()) > width
        for piece in word if is_long else [word]:
            if lines[-1].strip() and _width((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def _shown(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, PLAIN_SIGNS).decode(encoding)


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(max(wcwidth(letter), 0) for letter in text)
