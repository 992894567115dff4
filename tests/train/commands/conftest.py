import shlex

import pytest


@pytest.fixture
def advise(corads, root, monkeypatch):
    """The JSON of `corads recommend`, run among the made-up files."""
    monkeypatch.chdir(root / "tests" / "faults")

    def advise(command):
        result = corads("recommend", *shlex.split(command), "--json")
        assert result.code == 0, result.err
        return result.json

    return advise
