"""The version that a folder of results, or a Dask worker, must share with this process."""

import corads_gym
from corads_gym.source import source_digest


def package_version() -> str:
    """The version, and a digest of the source, which changes between versions too."""
    return f"{corads_gym.__version__} {source_digest()}"
