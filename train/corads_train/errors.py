"""The errors that the command reports without loading the library."""

import errno
import json


class MissingExtraError(ImportError):
    """A feature needs packages that the core install leaves out."""


class DownloadError(OSError):
    """A file could not be downloaded, or was not the one expected."""


class WorkerError(RuntimeError):
    """A worker process ended before its task did."""


def missing_extra(need: str, extra: str) -> MissingExtraError:
    """The error that follows `need` with the command that installs `extra`."""
    from importlib.metadata import distributions

    # An installer records where the package came from. There is no such name on PyPI.
    records = (each.read_text("direct_url.json") for each in distributions(name="corads-gym"))
    origin = json.loads(next(records, None) or "{}")
    if "vcs_info" in origin:
        address = f"git+{origin['url']}@{origin['vcs_info']['commit_id']}"
    elif "archive_info" in origin:
        address = origin["url"]
    else:
        return MissingExtraError(f'{need} In the project\'s folder, run: pip install ".[{extra}]"')
    return MissingExtraError(f'{need} Run: pip install "corads-gym[{extra}] @ {address}"')


def resource_error(error: BaseException) -> str | None:
    """The cause and the fix, if `error` comes of a full disk or of too little memory."""
    code = getattr(error, "errno", None)
    if code in (errno.ENOSPC, errno.EDQUOT):
        return (
            "Cannot write the output: no space left, as the disk is full. Free some space, or "
            "write to another disk. Finished blocks in --out are kept."
        )
    # A library that finds no room to load says so only in words.
    if isinstance(error, MemoryError) or code == errno.ENOMEM or "map segment" in str(error):
        return (
            "Out of memory. Use fewer --jobs, ads or episodes, or a machine with more memory. "
            "Finished blocks in --out are kept."
        )
    return None
