import os
import time
from contextlib import nullcontext

import pytest

from corads_gym import InputError
from corads_gym.files import write_atomically


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a.txt", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "a.txt", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_stays_a_link_and_its_file_keeps_its_permissions(tmp_path):
    real, link = tmp_path / "real.txt", tmp_path / "link.txt"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to("real.txt")
    write_atomically(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


@pytest.mark.parametrize("denials", [3, 99])
def test_a_write_waits_a_moment_for_a_reader_to_let_go(denials, tmp_path, monkeypatch):
    """As on Windows, where an open file cannot be replaced."""
    pauses, replace = [], os.replace

    def held_open(source, target):
        if len(pauses) < denials:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    write_atomically(tmp_path / "a.txt", "old")
    monkeypatch.setattr(os, "replace", held_open)
    monkeypatch.setattr(time, "sleep", pauses.append)
    with pytest.raises(InputError, match="has it open") if denials > 3 else nullcontext():
        write_atomically(tmp_path / "a.txt", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old" if denials > 3 else "new"]
    assert 0 < sum(pauses) < 3
