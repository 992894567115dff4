"""JSON and JSON Lines that hold a list of flat records, as a sheet."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_gym.compilation import kernel
from corads_gym.errors import AmbiguousFileError, InputError, unknown_name
from corads_gym.notes import Caveat
from corads_gym.phrases import counted, listed
from corads_gym.reading import limits
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import tidy

_START = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_SPACE = re.compile(r"\s*")
_QUOTE, _BACKSLASH, _COMMA, _OPEN_LIST, _END_LIST, _OPEN_RECORD, _END_RECORD = b'"\\,[]{}'
_RECORDS = 'such as [{"date": "2024-03-31", "ad": "A", "clicks": 5}, ...]'


def is_json(utf8: bytes) -> bool:
    return _START.match(utf8) is not None


def json_sheet(utf8: bytes, key: str | None, notes: list[str]) -> tuple[Sheet, str | None]:
    """The records at the top or under a key, and that key. A row's number is its record's."""
    _check_limits(utf8)
    documents = list(_documents(utf8.decode()))
    records, key = (documents, None) if documents[1:] else _find_records(documents[0], key, notes)
    if not records:
        raise InputError("Its list of records is empty. Export dates that have data.")
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise InputError(f"Entry {number} of its list is no record. Export a list {_RECORDS}.")
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.check_shape(len(records), len(names))

    columns, nested = list[Column](), []
    for name in names:
        seen: dict[object, int] = {}
        try:
            codes = [seen.setdefault(record.get(name), len(seen)) for record in records]
        except TypeError:
            nested.append(name)
        else:
            values = [_whole_text(value) if isinstance(value, str) else value for value in seen]
            columns.append(
                Column.of(tidy(_whole_text(name)), len(columns), values, np.array(codes, np.int32))
            )
    if not columns:
        raise InputError(f"Its records hold no plain values. Export flat records, {_RECORDS}.")
    if nested:
        notes.append(
            Caveat(
                f"Left out {counted(len(nested), 'nested field')}: {listed(nested)}. If the ads or "
                "the payoffs are in one, export them as fields of their own."
            )
        )
    return Sheet(columns, np.arange(1, len(records) + 1, dtype=np.int64)), key


def _check_limits(utf8: bytes) -> None:
    by_depth = np.zeros(limits.MAX_NESTING + 1, np.int64)
    depth, records, values = _measure(np.frombuffer(utf8, np.uint8), by_depth)
    if depth > limits.MAX_NESTING:
        raise InputError(
            f"It is nested past the limit of {limits.MAX_NESTING} levels. Export flat records, "
            f"{_RECORDS}."
        )
    limits.check_shape(records)
    limits.check_cells(values)


@kernel
def _measure(text: NDArray[np.uint8], by_depth: NDArray[np.int64]) -> tuple[int, int, int]:
    """The depth, the most records at one depth, and about how many values there are."""
    depth = deepest = values = at = 0
    while at < len(text) and deepest < len(by_depth):
        byte = text[at]
        if byte == _QUOTE:
            at += 1
            while at < len(text) and text[at] != _QUOTE:
                at += 2 if text[at] == _BACKSLASH else 1
        elif byte in (_OPEN_LIST, _OPEN_RECORD):
            by_depth[depth] += byte == _OPEN_RECORD
            depth += 1
            deepest = max(deepest, depth)
        elif byte in (_END_LIST, _END_RECORD):
            depth = max(depth - 1, 0)
        values += byte in (_COMMA, _END_RECORD)
        at += 1
    return deepest, by_depth.max(), values - by_depth.max()


def _documents(text: str) -> Iterator[Any]:
    """One, or one on each line."""
    # Whole numbers stay text, as a float would round a long id.
    decoder, at = json.JSONDecoder(parse_int=str, strict=False), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise InputError(
                f"It is not sound JSON at line {error.lineno}, column {error.colno} ({error.msg}). "
                "Correct that; if the file was cut short, export it again."
            ) from error
        yield document


def _find_records(document: Any, key: str | None, notes: list[str]) -> tuple[list[Any], str | None]:
    if isinstance(document, list):
        return document, None
    lists = dict(_lists_of_records(document, ""))
    if key is not None and key not in lists:
        raise unknown_name("--sheet", key, lists)
    if not lists:
        if any(isinstance(value, list | dict) for value in document.values()):
            raise InputError(f"It holds no list of records. Export one, {_RECORDS}.")
        return [document], None
    # Beside the data, a reply may list its columns or its errors, which hold no figures.
    tables = [name for name in lists if any(map(_is_figure, lists[name][0].values()))] or [*lists]
    if key is None and len(tables) > 1:
        raise AmbiguousFileError(
            f"The keys {listed(tables)} all hold records. Choose one with --sheet.",
            [{"sheet": name} for name in tables],
        )
    key = key or tables[0]
    if others := [name for name in lists if name != key]:
        notes.append(f"Did not read {listed(others)}; --sheet chooses another key.")
    return lists[key], key


def _lists_of_records(document: dict[str, Any], path: str) -> Iterator[tuple[str, list[Any]]]:
    for name, value in document.items():
        if isinstance(value, dict):
            yield from _lists_of_records(value, f"{path}{name}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield tidy(_whole_text(f"{path}{name}")), value


def _is_figure(value: object) -> bool:
    return isinstance(value, float | bool) or (isinstance(value, str) and value[:1].isdigit())


def _whole_text(text: str) -> str:
    """JSON can spell half of an emoji, which cannot be printed."""
    return text if text.isascii() else text.encode(errors="replace").decode()
