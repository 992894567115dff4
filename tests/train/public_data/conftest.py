"""A server on localhost, with small made-up sources in the shape of the real ones."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from corads_train.public_data.downloads import Source


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """`publish(files)` serves them, and gives their `Source`. Other fields make it misbehave."""
    state = SimpleNamespace(files={}, requests=[], status={}, most_bytes=None, takes_ranges=True)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name, wanted = self.path.removeprefix("/owner/repo/abc/"), self.headers["Range"]
            state.requests.append((name, wanted))
            if name in state.status or name not in state.files:
                self.send_error(state.status.get(name, 404))
                return
            start = int(wanted[6:-1]) if wanted and state.takes_ranges else 0
            body = state.files[name][start:]
            self.send_response(206 if start else 200)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body[: state.most_bytes and state.most_bytes(len(state.requests))])

        def log_message(self, *_):
            pass

    def publish(files):
        state.files.update(files)
        checksums = {name: hashlib.sha256(body).hexdigest() for name, body in files.items()}
        return Source("owner/repo", "abc", checksums, sum(map(len, files.values())))

    def stop():
        server.shutdown()
        server.server_close()

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    state.publish, state.stop, state.cache = publish, stop, tmp_path / "cache"
    state.cached = lambda: sorted(path.name for path in state.cache.rglob("*") if path.is_file())
    monkeypatch.setenv("CORADS_MIRROR", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("CORADS_CACHE", str(state.cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    yield state
    stop()
