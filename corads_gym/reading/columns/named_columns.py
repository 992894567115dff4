"""The columns that a user names."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from corads_gym.errors import InputError, unknown_name
from corads_gym.phrases import listed
from corads_gym.reading import vocabulary
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import tidy


def named_column(sheet: Sheet, name: str | None, flag: str) -> Column | None:
    """The column of this name: exactly, or else but for case, units or abbreviation."""
    if name is None:
        return None
    for spelling in (tidy, lambda text: tidy(text).casefold(), vocabulary.key, _meaning):
        matches = [column for column in sheet.columns if spelling(column.name) == spelling(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{flag} {name!r} fits {listed([column.name for column in matches])}. "
                "Give the full name, or rename one of them."
            )
    raise unknown_name(flag, name, [column.name for column in sheet.columns if column.name])


def named_columns(sheet: Sheet, names: Iterable[str], flag: str) -> list[Column]:
    """The columns of these names, any of which may be a pattern."""
    found = []
    for name in names:
        if is_pattern(sheet, name):
            found += fitting_columns(sheet, name, flag)
        elif (column := named_column(sheet, name, flag)) is not None:
            found.append(column)
    return found


def named_attribute(sheet: Sheet, name: str) -> tuple[str, list[Column]]:
    """An attribute's name and its column, or all the columns that a pattern fits."""
    if not is_pattern(sheet, name):
        column = named_column(sheet, name, "--like")
        assert column is not None
        return column.name, [column]
    columns = fitting_columns(sheet, name, "--like")
    if texts := [column.name for column in columns if column.kind not in ("number", "empty")]:
        raise InputError(
            f"--like {name!r} fits {listed(texts)}, and a pattern takes only columns of numbers. "
            "Name other columns one by one."
        )
    return name, columns


def is_pattern(sheet: Sheet, name: str) -> bool:
    """Whether `name` has the form "x*", and no column is called just that."""
    return bool(set(name) & set("*?")) and all(c.name != tidy(name) for c in sheet.columns)


def fitting_columns(sheet: Sheet, pattern: str, flag: str) -> list[Column]:
    """The columns whose names fit `pattern`, in any case. There must be one."""
    wanted = tidy(pattern).casefold()
    columns = [column for column in sheet.columns if fnmatchcase(column.name.casefold(), wanted)]
    if not columns:
        raise InputError(f"{flag} {pattern!r} fits no column. {sheet.found()}")
    return columns


def _meaning(name: str) -> str:
    return "impressions" if vocabulary.is_named("impressions", name) else vocabulary.key(name)
