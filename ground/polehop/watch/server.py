"""Serves the live page and its state. No request changes anything."""

import ipaddress
import json
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urlsplit

from polehop_runtime.errors import InputError

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'"
)
_MAX_CLIENTS = 64  # at once


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = _MAX_CLIENTS

    def __init__(self, host: str, port: int, page: str, state: Callable[[], Mapping[str, object]]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.page, self.state = page.encode(), state
        own = socket.gethostname().lower()
        self.names = {host.lower(), "localhost", own, f"{own}.local"}
        self._seats = threading.BoundedSemaphore(_MAX_CLIENTS)
        super().__init__((host, port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._seats.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with suppress(OSError):  # a tablet that walks out of range
                super().finish_request(request, client_address)
        finally:
            self._seats.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_addressed_to_us():
            self._reply(HTTPStatus.FORBIDDEN, "text/plain", b"Open this page by the computer's IP address.\n")
        elif path == "/":
            self._reply(HTTPStatus.OK, "text/html", self.server.page)
        elif path == "/state.json":
            self._reply(HTTPStatus.OK, "application/json", json.dumps(self.server.state()).encode())
        else:
            self._reply(HTTPStatus.NOT_FOUND, "text/plain", b"There is only one page here: /\n")

    def _is_addressed_to_us(self) -> bool:
        """A site that points its own name at this computer must not get to read where the fleet is."""
        try:
            host = urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname or ""
            return host in self.server.names or bool(ipaddress.ip_address(host))
        except ValueError:
            return False

    def _reply(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is the operator's."""


@contextmanager
def serving(host: str, port: int, page: str, state: Callable[[], Mapping[str, object]]) -> Iterator[int]:
    """Gives the port, which the system chooses if it is 0. `state` is called on other threads."""
    try:
        server = _Server(host, port, page, state)
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not an address"
        raise InputError(
            f"{host}, port {port}: cannot serve the page there ({reason}). "
            "Choose another --port, or give --listen an address of this computer."
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
