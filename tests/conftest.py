import json
import os
from pathlib import Path
from types import SimpleNamespace

# Several test processes share the cores, and no test may open a window.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
os.environ["COLUMNS"] = "300"

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def formats(root):
    """A file of each version of each format that users may have stored."""
    return root / "tests" / "formats"


@pytest.fixture
def corads(capsys):
    """Runs the command in this process."""
    from corads_train.cli import main

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        document = json.loads(out) if code in (0, 1) and "--json" in arguments else None
        return SimpleNamespace(code=code, out=out, err=err, json=document)

    return run
