"""Reading settings files, and writing any file atomically."""

import contextlib
import errno
import itertools
import json
import numbers
import os
import stat
import time
import tomllib
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from corads_gym.errors import InputError, check_names

PathLike = str | os.PathLike[str]

_RETRY_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.1, 0.2, 0.2, 0.3, 0.5, 0.5)


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values of a TOML or JSON file."""
    kind = settings_suffix(path)
    try:
        raw = path.read_bytes()
        # The function tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte-order mark.
        text = raw.decode(json.detect_encoding(raw)).replace("\r\n", "\n").replace("\r", "\n")
        settings = (
            tomllib.loads(text) if kind == ".toml" else json.loads(text, object_pairs_hook=_unique)
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not Unicode text. Save it as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {kind[1:].upper()}: {error}.") from error
    if not isinstance(settings, dict):
        raise InputError(f"{path} must hold one JSON object, with keys and values in braces.")
    return settings


def settings_suffix(path: Path) -> str:
    """It is ".toml" or ".json", in lower case."""
    if (suffix := path.suffix.lower()) not in (".toml", ".json"):
        raise InputError(f"{path} must be a TOML or JSON file, named *.toml or *.json.")
    return suffix


def check_keys(settings: Mapping[str, Any], known: Iterable[str], newest_format: int) -> None:
    """Refuse settings in a format that this release does not know, or with an unknown key."""
    version = settings.get("format", 1)
    if isinstance(version, bool) or not isinstance(version, numbers.Real):
        raise InputError(
            f"format is {version!r}, which is not a number. Write a whole number from 1 to "
            f"{newest_format}, with no quotation marks."
        )
    if version not in range(1, newest_format + 1):
        raise InputError(
            f"format is {version!r}, and this release reads formats up to {newest_format}. "
            "Upgrade corads-gym, or correct the number."
        )
    check_names("key", settings, ["format", *known])


def make_folder(path: PathLike) -> Path:
    """The folder at `path`, created if need be, and known to be writable."""
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create the folder {folder}: {error.strerror}. {_remedy(error)}"
        ) from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write to the folder {folder}. Choose another path.")
    return folder


def already_exists(path: Path) -> InputError:
    """The error for a file that only `overwrite` may replace."""
    return InputError(
        f"{path} exists. Choose another path, or pass --overwrite (in Python, overwrite=True) "
        "to replace it."
    )


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write `path` so that a reader, or a crash, finds the old file or the whole new one.

    A symbolic link stays one, and the file keeps its permissions.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:64]}.{uuid.uuid4().hex}.partial")
    try:
        if target.is_char_device() or target.is_fifo():
            with target.open("wb") as file:
                yield file
            return
        with partial.open("xb") as file:
            if target.exists():
                _copy_access(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace_when_free(partial, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. {_remedy(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def keep_copy(path: Path) -> Path:
    """Copy the file at `path` to a new name beside it, such as `agent.replaced-1.json`."""
    names = (path.with_name(f"{path.stem}.replaced-{n}{path.suffix}") for n in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    try:
        copy.touch(stat.S_IMODE(path.stat().st_mode), exist_ok=False)
        write_atomically(copy, path.read_bytes())
    except (OSError, InputError) as error:
        raise InputError(f"Cannot keep a copy of {path}, so it is unchanged: {error}") from error
    return copy


def _replace_when_free(new: Path, target: Path) -> None:
    """Windows denies access while a reader, or a virus scanner, has either file open."""
    for pause in _RETRY_SECONDS:
        try:
            new.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    try:
        new.replace(target)
    except PermissionError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Close any program that has it open, or "
            "choose another path."
        ) from error


def _copy_access(old: Path, new: Path) -> None:
    status = old.stat()
    # Only the superuser may give a file away, and some file systems have no permissions.
    for owner in (-1, status.st_uid) if hasattr(os, "chown") else ():
        with contextlib.suppress(OSError):
            os.chown(new, owner, status.st_gid)
    with contextlib.suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))


def _remedy(error: OSError) -> str:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return "Free some space, or choose another disk." if is_full else "Choose another path."


def to_json(document: Mapping[str, Any]) -> str:
    """`document` as strict, indented JSON."""
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} stands twice; keep one")
    return found
