"""Writing a data set's files, and saying whose data they are."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from corads_gym.errors import InputError, unknown_name
from corads_gym.files import PathLike, make_folder, write_atomically
from corads_gym.phrases import counted, listed
from corads_train.public_data import example, headlines, keywords


class DataSet(NamedTuple):
    """How to make a data set's files, and what to tell their user.

    Attributes:
        files: Given whether to show progress, the text of each file by its name.
        folder: Where the docs' commands look for the files.
        source: The page of the files that are downloaded.
        command: One that reads the files. Its first argument is their name or pattern.
    """

    files: Callable[[bool], dict[str, str]]
    folder: str
    credit: str
    terms: str
    source: str | None
    command: str


DATA_SETS = {
    "example": DataSet(
        example.files,
        folder="examples",
        credit=example.CREDIT,
        terms=example.TERMS,
        source=None,
        command="recommend simulated-clicks.csv --per Impressions --like Product Format",
    ),
    "headlines": DataSet(
        headlines.files,
        folder=".",
        credit=headlines.CREDIT,
        terms=headlines.TERMS,
        source=headlines.SOURCE.page,
        command="backtest headlines.csv --test-column test --like headline image "
        "--score-from 2014-10-13",
    ),
    "keywords": DataSet(
        keywords.files,
        folder="keywords",
        credit=keywords.CREDIT,
        terms=keywords.TERMS,
        source=keywords.SOURCE.page,
        command="backtest *.csv --out study",
    ),
}


@dataclass(frozen=True, repr=False)
class FetchedData:
    """What `fetch` wrote. Printing it gives the data's credit and terms.

    Attributes:
        name: The data set.
        files: The paths of its files.
        credit: Whose data they are.
        terms: What you may do with them.
        source: The web page of the files that were downloaded, if any were.
    """

    name: str
    files: list[Path]
    credit: str
    terms: str
    source: str | None

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"format": 1, "kind": "data", **vars(self), "files": [*map(str, self.files)]}

    def __repr__(self) -> str:
        folder = self.files[0].parent
        what = f"{counted(len(self.files), 'file')} to {folder}"
        command, file, *flags = DATA_SETS[self.name].command.split()
        # The shell must still expand a pattern, so only the folder is quoted.
        path = Path(shlex.quote(str(folder))) / file
        lines = [
            f"Wrote {what if self.files[1:] else self.files[0]}.",
            f"Credit: {self.credit}",
            *([f"Source: {self.source}"] if self.source else []),
            f"Terms: {self.terms}",
            "To use the data:",
            f"  corads {command} {path} {' '.join(flags)}",
        ]
        return "\n".join(lines)


def fetch(
    name: str, out: PathLike | None = None, *, overwrite: bool = False, progress: bool = False
) -> FetchedData:
    """Download a data set from its public source, check it, and write it as tidy CSV files.

    Downloads are kept in the user's cache, or in the folder that `CORADS_CACHE` names, so a second
    call needs no network. `CORADS_MIRROR` names another server, or a folder, to download from.

    Args:
        name: "headlines", "keywords", or "example" for made-up files that need no network.
        out: The folder to write to. By default it is the one that the docs' commands read: the
            current folder for "headlines", `keywords` for "keywords", and `examples` for "example".
        overwrite: Replace files that are there already and differ.
        progress: Show a bar on standard error.

    Raises:
        OSError: A download failed, or had the wrong checksum. Nothing is then written to `out`.
    """
    if not isinstance(name, str) or name not in DATA_SETS:
        raise unknown_name("data set", name, DATA_SETS)
    if out is not None and Path(out).suffix.lower() == ".csv" and not Path(out).is_dir():
        raise InputError(f"--out takes a folder, and {out} is a file's name. Name its folder.")
    data_set = DATA_SETS[name]
    texts = data_set.files(progress)
    folder = make_folder(data_set.folder if out is None else out)
    contents = {folder / file: text.encode() for file, text in texts.items()}
    if not overwrite:
        _refuse_to_replace(contents)
    for path, content in contents.items():
        write_atomically(path, content)
    return FetchedData(name, list(contents), data_set.credit, data_set.terms, data_set.source)


def _refuse_to_replace(contents: Mapping[Path, bytes]) -> None:
    differing = [p for p, content in contents.items() if p.exists() and not _holds(p, content)]
    if differing:
        raise InputError(
            f"Nothing was written, as that would change {listed(differing, len(differing))}. "
            "Choose another folder with --out, or pass --overwrite (in Python, overwrite=True)."
        )


def _holds(path: Path, content: bytes) -> bool:
    """Git on Windows changes the ends of the lines."""
    try:
        return path.read_bytes().splitlines() == content.splitlines()
    except OSError:
        return False
