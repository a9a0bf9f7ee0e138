"""Serves one journal's page to this machine alone, and changes nothing."""

from __future__ import annotations

import sys
import threading
import zlib
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urlsplit

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.pages.history import History
from pstn_dispatch.pages.journal_page import journal_page, waiting_page
from pstn_dispatch.pages.shift.page import shift_page
from pstn_dispatch.pages.shift.review import Review
from pstn_dispatch.plan.errors import InputError

LOOPBACK = "127.0.0.1"
OWN_NAMES = (LOOPBACK, "localhost")


class WatchServer(ThreadingTCPServer):
    """Listens from the moment that it is built. Port 0 is any that is free."""

    daemon_threads = True
    allow_reuse_address = True

    def __init__(self, journal: Path, port: int = 0, review: Review | None = None) -> None:
        self._review = review  # of a shift, which is read once and then only where it has grown
        self._journal, self._lock = journal, threading.Lock()
        self._version: tuple[int, ...] | None = None
        self._page = b""
        super().__init__((LOOPBACK, port), _Handler)

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.server_address[1]}/"

    def page(self) -> bytes:
        """Drawn again only if the journal has changed."""
        with self._lock:
            try:
                status = self._journal.stat()
                version: tuple[int, ...] = (status.st_ino, status.st_size, status.st_mtime_ns)
            except OSError:
                version = ()
            if version != self._version:
                self._page, self._version = self._draw().encode(), version
            return self._page

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], ConnectionError):  # a tab was closed in mid-answer
            super().handle_error(request, client_address)

    def _draw(self) -> str:
        if not has_header(self._journal):
            return waiting_page(self._journal, "")
        try:
            journal = read_journal(self._journal)
            if not journal.header.shift:
                return journal_page(History(journal), live=True)
            if not (self._review and self._review.catch_up(journal)):
                self._review = Review(journal)
            return shift_page(self._review, live=True)
        except InputError as error:
            self._review = None
            return waiting_page(self._journal, str(error))


def has_header(journal: Path) -> bool:
    """Whether the file is there, with its first line complete."""
    try:
        with journal.open("rb") as file:
            return file.readline().endswith(b"\n")
    except OSError:
        return False


class _Handler(BaseHTTPRequestHandler):
    """Any method but GET is refused by the base class."""

    server: WatchServer
    timeout = 30

    def do_GET(self) -> None:
        # A web page elsewhere could point its own name at this address; the Host header gives that away.
        # The port is not compared, so that a tunnel from another port works.
        if self.headers.get("Host", "").lower().rsplit(":", 1)[0] not in OWN_NAMES:
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Open {self.server.url} instead")
        elif urlsplit(self.path).path != "/":
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            self._send(self.server.page())

    def _send(self, page: bytes) -> None:
        tag = f'"{zlib.crc32(page):x}-{len(page):x}"'
        unchanged = self.headers.get("If-None-Match") == tag
        self.send_response(HTTPStatus.NOT_MODIFIED if unchanged else HTTPStatus.OK)
        self.send_header("ETag", tag)
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(page)))
        self.send_header("Content-Security-Policy", "frame-ancestors 'none'")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if not unchanged:
            self.wfile.write(page)

    def log_message(self, format: str, *args: Any) -> None:
        """A request every second would drown the terminal."""
