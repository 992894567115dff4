import pytest

from corads_train import train
from corads_train.training.storage import run_folder

TINY = {
    "scenario": "trio",
    "horizon": 4,
    "steps": 384,
    "round_steps": 64,
    "width": 8,
    "validations": 3,
    "validation_episodes": 16,
}


@pytest.fixture
def no_picture(monkeypatch):
    """Drawing takes longer than a tiny run does."""
    monkeypatch.setattr(run_folder, "curve_pictures", lambda *_: {})


@pytest.fixture
def tiny(tmp_path, no_picture):
    """Trains for six small rounds."""

    def run(algorithm="ppo", name="run", **settings):
        return train(algorithm, out=tmp_path / name, **TINY | settings)

    return run
