"""Serving the page to this machine alone, and keeping it up to date."""

import contextlib
import threading
import time
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from pisa_assessment.view.page import as_json, page
from pisa_assessment.view.sources import Sources
from pisa_support.errors import InputError, PisaError

_HOST = "127.0.0.1"


class _Latest:
    """The data, read again when its files have changed, with most of the time left for the run."""

    def __init__(self, read: Callable[[], Mapping[str, Any]], stamp: Callable[[], object]) -> None:
        self._read, self._stamp, self._lock = read, stamp, threading.Lock()
        self._seen, self._due = stamp(), 0.0
        self._data = {**read(), "version": str(time.time_ns())}

    def __call__(self) -> Mapping[str, Any]:
        with self._lock:
            if (began := time.monotonic()) >= self._due and (stamp := self._stamp()) != self._seen:
                try:
                    self._data = {**self._read(), "version": str(time.time_ns())}
                    self._seen = stamp
                except (PisaError, OSError):
                    pass  # A file was being replaced; the next look will do.
                self._due = began + 10 * (time.monotonic() - began)
            return self._data


def make_server(sources: Sources, port: int) -> ThreadingHTTPServer:
    """Port 0 takes a free one."""
    latest = _Latest(sources.data, sources.stamp)

    def states() -> str:
        try:
            return as_json(sources.states())
        except (PisaError, OSError):
            return "{}"

    routes: dict[str, tuple[str, Callable[[], str]]] = {
        "/": ("text/html", lambda: page(latest(), live=True)),
        "/version": ("text/plain", lambda: latest()["version"]),
        "/states": ("application/json", states),
        "/data": ("application/json", lambda: as_json(latest())),
    }

    class Handler(BaseHTTPRequestHandler):
        timeout = 30

        def do_GET(self) -> None:
            # A foreign site can point a name of its own at 127.0.0.1. The port may be a tunnel's.
            if self.headers.get("Host", "").lower().split(":")[0] not in (_HOST, "localhost"):
                self.send_error(HTTPStatus.FORBIDDEN, f"Open the page as {_HOST}")
            elif self.path not in routes:
                self.send_error(HTTPStatus.NOT_FOUND)
            else:
                kind, make = routes[self.path]
                body = make().encode(errors="backslashreplace")
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", f"{kind}; charset=utf-8")
                self.send_header("Content-Length", str(len(body)))
                self.send_header("Cache-Control", "no-store")
                self.send_header("X-Content-Type-Options", "nosniff")
                self.end_headers()
                self.wfile.write(body)

        def handle(self) -> None:
            with contextlib.suppress(ConnectionError):
                super().handle()

        def log_message(self, format: str, *args: Any) -> None:
            """A request a second is no news."""

    try:
        return ThreadingHTTPServer((_HOST, port), Handler)
    except OSError as error:
        raise InputError(f"cannot serve on port {port} ({error.strerror}); name another") from None
