"""The errors that the command reports without loading the library."""

import errno


class MissingExtraError(ImportError):
    """A feature needs packages that the core install leaves out."""


class DownloadError(OSError):
    """A file could not be downloaded, or was not the one expected."""


class WorkerError(RuntimeError):
    """A worker process ended before its task did."""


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
