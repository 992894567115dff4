import re

import numpy as np
import pytest

from corads_gym import InputError
from corads_train.public_data import headlines, keywords
from corads_train.public_data.downloads import download

SMALL = {"data/a.csv": b"first", "data/b.csv": b"second", "data/c.csv": b"third"}
LARGE = np.random.default_rng(0).bytes(200_000)


def test_a_second_download_needs_no_network(mirror):
    source = mirror.publish(SMALL)
    files = download(source)
    mirror.stop()
    assert download(source) == files
    assert [file.read_bytes() for file in files] == list(SMALL.values())


def test_a_damaged_file_of_the_cache_is_downloaded_again(mirror):
    source = mirror.publish(SMALL)
    download(source)[1].write_bytes(b"sec")
    assert download(source)[1].read_bytes() == b"second"
    assert [name for name, _ in mirror.requests[3:]] == ["data/b.csv"]


@pytest.mark.parametrize(
    ("status", "message"), [(404, "not available .HTTP 404.. Check CORADS_MIRROR"), (429, "busy")]
)
def test_a_later_run_goes_on_from_the_file_that_failed(mirror, status, message):
    source, mirror.status = mirror.publish(SMALL), {"data/b.csv": status}
    with pytest.raises(OSError, match=message):
        download(source)
    assert mirror.cached() == ["a.csv"]
    mirror.status, mirror.requests = {}, []
    download(source)
    assert [name for name, _ in mirror.requests] == ["data/b.csv", "data/c.csv"]


def test_a_broken_connection_resumes_where_it_broke(mirror):
    source, mirror.most_bytes = mirror.publish({"large": LARGE}), lambda _: 81_920
    assert download(source)[0].read_bytes() == LARGE
    assert [wanted for _, wanted in mirror.requests] == [None, "bytes=81920-", "bytes=163840-"]


def test_a_server_that_takes_no_range_sends_the_file_anew(mirror):
    source, mirror.takes_ranges = mirror.publish({"large": LARGE}), False
    mirror.most_bytes = lambda request: 81_920 if request == 1 else None
    assert download(source)[0].read_bytes() == LARGE


def test_a_connection_that_keeps_breaking_leaves_nothing(mirror):
    source, mirror.most_bytes = mirror.publish({"large": LARGE}), lambda _: 20_000
    with pytest.raises(OSError, match="broke off 4 times"):
        download(source)
    assert mirror.cached() == []


def test_a_folder_serves_as_a_mirror(mirror, tmp_path, monkeypatch):
    source = mirror.publish(SMALL)
    download(source)
    mirror.stop()
    copied = mirror.cache.rename(tmp_path / "a copy")
    monkeypatch.setenv("CORADS_MIRROR", str(copied))
    assert download(source)[2].read_bytes() == b"third"
    with pytest.raises(OSError, match=r"Cannot read .*other.*Check CORADS_MIRROR"):
        download(mirror.publish({"other": b""}))


def test_a_mirror_that_is_no_address_is_refused(mirror, monkeypatch):
    monkeypatch.setenv("CORADS_MIRROR", "my mirror")
    with pytest.raises(InputError, match="no folder, and no address"):
        download(mirror.publish(SMALL))


def test_a_cache_that_cannot_be_written_names_its_variable(mirror):
    mirror.cache.touch()
    with pytest.raises(OSError, match="Set CORADS_CACHE"):
        download(mirror.publish(SMALL))


@pytest.mark.parametrize(("source", "files"), [(headlines.SOURCE, 1), (keywords.SOURCE, 488)])
def test_the_real_sources_are_pinned(source, files):
    assert re.fullmatch("[0-9a-f]{40}", source.commit)
    assert len(source.checksums) == files
    assert all(re.fullmatch("[0-9a-f]{64}", each) for each in source.checksums.values())
