"""The choices that settle how a report is read."""

import numbers
import reprlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypedDict

from corads_gym import checks
from corads_gym.errors import InputError, check_names


class ReadOptions(TypedDict, total=False):
    """The keyword arguments of `read_payoffs`. `foo_bar` is the flag `--foo-bar`.

    `None` leaves a choice to the reader.

    Attributes:
        date_column: The column of dates or step numbers.
        ad_column: The column that names each row's ad.
        payoff_column: The column of payoffs.
        per: The column to divide payoffs by, such as impressions. It weighs the evidence too.
        cost_column: A column to subtract from the payoffs, so that they are profits.
        like: Columns that describe an ad. A pattern, such as "emb_*", takes many as one vector.
        visitor_column: The visitor's id. A visitor's rows are not independent.
        minimise: Less is better. The table keeps the payoffs' sign, and says so.
        rows: What a row is: one of many "impressions" or visitors, one of many "events", a
            period's "totals", or the "running-totals" so far.
        missing: What an ad with no entry in a period is: "unavailable" (default) or "zero".
        ads: The only ads to keep, in this order.
        exclude: Ads to leave out.
        exact_names: Keep apart names that differ only in case, even if they never share a period.
        top: How many ads to keep: those that paid most.
        layout: "wide" (a column per ad) or "long" (a row per date and ad).
        date_order: How to read 01/02/03: "dmy", "mdy" or "ymd".
        decimal: The decimal mark: "." or ",".
        encoding: A text file's encoding, such as "cp1251".
        separator: The character between a text file's cells, or "tab".
        sheet: The name of a workbook's sheet, or the key of a JSON file's list.
        overlap: What to do where joined files disagree on a date and ad: "sum" or "last".
    """

    date_column: str | None
    ad_column: str | None
    payoff_column: str | None
    per: str | None
    cost_column: str | None
    like: Iterable[str] | None
    visitor_column: str | None
    minimise: bool | None
    rows: str | None
    missing: str | None
    ads: Iterable[str] | None
    exclude: Iterable[str] | None
    exact_names: bool | None
    top: int | None
    layout: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    separator: str | None
    sheet: str | None
    overlap: str | None


class AdviceOptions(ReadOptions, total=False):
    """`ReadOptions`, and those that only a recommendation acts on.

    Attributes:
        by: Columns, such as the device or the campaign, whose segments each get their own split.
        test_column: The column that names each row's test. One test is read, and the earlier ones
            teach what to expect of it.
        test: That test's name. By default it is the latest.
    """

    by: Iterable[str] | None
    test_column: str | None
    test: str | None


@dataclass(frozen=True)
class Options:
    """`AdviceOptions`, checked."""

    date_column: str | None = None
    ad_column: str | None = None
    payoff_column: str | None = None
    per: str | None = None
    cost_column: str | None = None
    like: tuple[str, ...] = ()
    visitor_column: str | None = None
    minimise: bool = False
    rows: str | None = None
    missing: str = "unavailable"
    ads: tuple[str, ...] | None = None
    exclude: tuple[str, ...] | None = None
    exact_names: bool = False
    top: int | None = None
    layout: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    overlap: str | None = None
    by: tuple[str, ...] = ()
    test_column: str | None = None
    test: str | None = None


_CHOICES = {
    "rows": ("impressions", "events", "totals", "running-totals"),
    "missing": ("unavailable", "zero"),
    "layout": ("wide", "long"),
    "date_order": ("dmy", "mdy", "ymd"),
    "overlap": ("sum", "last"),
}


def check_options(given: Mapping[str, Any]) -> Options:
    """The user's keyword arguments as a frozen value."""
    check_names("option", given, [field.name for field in fields(Options)])
    if given.get("test") is not None and given.get("test_column") is None:
        raise InputError("--test names one test of several. Name their column with --test-column.")
    return Options(
        **{name: _checked(name, value) for name, value in given.items() if value is not None}
    )


def unused_flag(options: Options, used: Collection[str]) -> str | None:
    """The flag of an option that is set, though it is not among those `used`."""
    for field in fields(Options):
        if field.name not in used and getattr(options, field.name) != field.default:
            return "--" + field.name.replace("_", "-")
    return None


def _checked(name: str, value: object) -> Any:
    flag = "--" + name.replace("_", "-")
    if name in _CHOICES:
        return checks.one_of(flag, value, _CHOICES[name])
    if name == "top":
        return checks.whole_number(flag, value)
    if name in ("exact_names", "minimise"):
        return checks.boolean(flag, value)
    if name in ("ads", "exclude", "like", "by"):
        names = tuple(map(str, checks.one_or_many(value)))
        if not names and name not in ("like", "by"):
            raise InputError(f"{flag} names no ad. Name at least one, or leave it out.")
        return names
    if not isinstance(value, str | numbers.Integral):
        raise InputError(f"{flag} must be text, got {reprlib.repr(value)}.")
    text = str(value)
    if name == "decimal" and text not in (".", ","):
        raise InputError(f"--decimal must be '.' or ',', got {text!r}.")
    if name == "separator":
        text = "\t" if text in ("tab", r"\t") else text
        if len(text) != 1 or text in '"\r\n':
            raise InputError(
                f"--separator must be one character such as ';', or tab; got {text!r}."
            )
    return text
