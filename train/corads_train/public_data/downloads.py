"""Files of a GitHub repository, pinned by commit and SHA-256, and kept in the user's cache."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pooch
import requests

from corads_gym.errors import InputError
from corads_train.errors import DownloadError
from corads_train.evaluation.workers import progress_bar

GITHUB = "https://raw.githubusercontent.com"
MIRROR, CACHE = "CORADS_MIRROR", "CORADS_CACHE"
"""The environment variables that replace `GITHUB`, and the cache's folder."""

_ATTEMPTS = 4
_CHUNK_BYTES = 1 << 14
_TIMEOUT_SECONDS = 10, 30
"""To connect, and then to wait for more bytes."""
_KEPT = "Files that arrived whole are kept."


class Source(NamedTuple):
    """Files of one commit.

    Attributes:
        repository: As OWNER/REPO.
        checksums: The SHA-256 of each file, by its path in the repository.
        size: The bytes of all the files.
    """

    repository: str
    commit: str
    checksums: Mapping[str, str]
    size: int

    @property
    def page(self) -> str:
        return f"https://github.com/{self.repository}/tree/{self.commit}"


def download(source: Source, progress: bool = False) -> list[Path]:
    """The source's files in the cache. Only those that are missing or damaged are downloaded."""
    prefix = f"{source.repository}/{source.commit}"
    folder = Path(os.environ.get(CACHE) or pooch.os_cache("corads-gym")).expanduser() / prefix
    cache = pooch.Pooch(folder, f"{_mirror()}/{prefix}/", registry=dict(source.checksums))
    files, finished_bytes = [], 0
    with (
        requests.Session() as session,
        progress_bar(source.size, "Downloading", "B", progress) as bar,
        _quiet_pooch(),
    ):
        downloader = _Downloader(session, bar.update)
        for name in source.checksums:
            files.append(_fetch(cache, name, downloader))
            finished_bytes += files[-1].stat().st_size
            bar.update(finished_bytes - bar.n)
    return files


def _mirror() -> str:
    """An address, which is a `file:` one for a folder."""
    mirror = os.environ.get(MIRROR, "").strip() or GITHUB
    if mirror.lower().startswith(("http://", "https://", "file://")):
        return mirror.rstrip("/")
    if not (folder := Path(mirror).expanduser()).is_dir():
        raise InputError(
            f"{MIRROR} is {mirror!r}, which is no folder, and no address that starts with "
            "http:// or https://. Correct it, or unset it."
        )
    return folder.resolve().as_uri()


def _fetch(cache: pooch.Pooch, name: str, downloader: "_Downloader") -> Path:
    """Pooch puts a file in the cache only once all of it has the right checksum."""
    url = cache.get_url(name)
    try:
        return Path(cache.fetch(name, downloader=downloader))
    except DownloadError:
        raise
    except requests.RequestException as error:
        raise DownloadError(_why_request_failed(error, url)) from error
    except ValueError as error:
        culprit = f"that {MIRROR} holds the same file" if os.environ.get(MIRROR) else "any proxy"
        raise DownloadError(
            f"{url} does not have the expected SHA-256 checksum, so it was discarded. "
            f"Try again, and if that fails, check {culprit}."
        ) from error
    except OSError as error:
        raise DownloadError(
            f"Cannot write to the cache {cache.abspath}: {error.strerror or 'permission denied'}. "
            f"Set {CACHE} to a folder that you can write to, and that has room."
        ) from error


def _why_request_failed(error: requests.RequestException, url: str) -> str:
    where = f"Check {MIRROR}" if os.environ.get(MIRROR) else f"Set {MIRROR} to a mirror"
    if isinstance(error, requests.exceptions.InvalidURL):
        return f"{url} is not a valid address. {where}."
    host = urlsplit(url).netloc.rpartition("@")[2]
    if isinstance(error, requests.exceptions.SSLError):
        return (
            f"The certificate of {host} could not be verified. Behind a proxy, set "
            "REQUESTS_CA_BUNDLE to its certificate."
        )
    if error.response is None:
        return f"Cannot reach {host}. {where}, or try again once the network is up."
    status = error.response.status_code
    if status == requests.codes.too_many_requests or status >= 500:
        return f"{host} is busy (HTTP {status}). Try again in a few minutes. {_KEPT}"
    return f"{url} is not available (HTTP {status}). {where}."


class _Downloader(NamedTuple):
    """Pooch's own opens a connection for each file, and cannot resume one."""

    session: requests.Session
    count_bytes: Callable[[int], object]

    def __call__(self, url: str, output_file: str, _: object) -> None:
        with Path(output_file).open("wb") as file:
            if url.lower().startswith("file://"):
                file.write(_read_local(url))
            elif not any(self._append_rest(url, file) for _ in range(_ATTEMPTS)):
                raise DownloadError(
                    f"The download of {url} broke off {_ATTEMPTS} times. Try again. {_KEPT}"
                )

    def _append_rest(self, url: str, file: BinaryIO) -> bool:
        """Whether the file is now whole."""
        # A range counts the bytes as they are sent, so the rest must come uncompressed.
        rest = {"Range": f"bytes={file.tell()}-", "Accept-Encoding": "identity"}
        headers = rest if file.tell() else {}
        with self.session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
            reply.raise_for_status()
            if reply.status_code != requests.codes.partial_content:
                self.count_bytes(-file.tell())
                file.seek(0)
                file.truncate()
            try:
                for chunk in reply.iter_content(_CHUNK_BYTES):
                    self.count_bytes(file.write(chunk))
            except (requests.exceptions.ChunkedEncodingError, requests.ConnectionError):
                return False
        return True


def _read_local(url: str) -> bytes:
    path = Path(url2pathname(urlsplit(url).path))
    try:
        return path.read_bytes()
    except OSError as error:
        raise DownloadError(f"Cannot read {path}: {error.strerror}. Check {MIRROR}.") from error


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    """It would print a line for each of hundreds of files."""
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)
