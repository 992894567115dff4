"""A digest of the installed source, which also changes where the version number does not."""

import hashlib
import importlib.util
from functools import cache
from pathlib import Path

PACKAGES = ("corads_gym", "corads_agents", "corads_train")


@cache
def source_digest() -> str:
    """Of the code and the shipped weights. It is the same in any folder and on any system."""
    digest = hashlib.sha256()
    for spec in filter(None, map(importlib.util.find_spec, PACKAGES)):
        folder = Path(spec.origin or "").parent
        paths = [*folder.rglob("*.py"), *folder.rglob("*.npz")] if spec.origin else []
        # An editor's lock file is a link to nowhere.
        files = {path.relative_to(folder).as_posix(): path for path in paths if path.is_file()}
        for name in sorted(files):
            digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
