"""What every request goes through: the gate, the limit on its body, and the headers of its answer."""

from __future__ import annotations

import json
import traceback
from http import HTTPStatus
from types import TracebackType
from typing import Any

from tornado.web import HTTPError, RequestHandler, stream_request_body

from pstn_dispatch.pages.console.access import Gate
from pstn_dispatch.pages.console.desk import Desk
from pstn_dispatch.pages.console.refusal import RefusalError

MAX_BODY = 2**20
MAX_DISCARDED = 32 * MAX_BODY
JSON = "application/json; charset=utf-8"
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@stream_request_body
class GuardedHandler(RequestHandler):
    """A request is judged by its headers, before any of its body is kept. Subclasses fill in `read` or `act`."""

    def initialize(self, gate: Gate, desk: Desk) -> None:
        self.gate, self.desk = gate, desk
        self._body, self._refused = bytearray(), False

    async def read(self, *parts: str) -> None:
        """Answer a GET."""
        raise RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, "this address takes POST.")

    async def act(self, body: bytes) -> None:
        """Answer a POST."""
        raise RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, "this address takes GET.")

    def given_token(self) -> str:
        scheme, _, token = self.request.headers.get("Authorization", "").partition(" ")
        return token.strip() if scheme.lower() == "bearer" else ""

    def send(self, content: str, kind: str, status: int = HTTPStatus.OK) -> None:
        data = content.encode(errors="backslashreplace")
        self.set_status(status)
        self.set_header("Content-Type", kind)
        self.set_header("Content-Length", len(data))
        self.write(data)

    def send_json(self, document: Any, status: int = HTTPStatus.OK) -> None:
        self.send(json.dumps(document, allow_nan=False) + "\n", JSON, status)

    def send_refusal(self, refusal: RefusalError) -> None:
        self.send_json({"success": False, "error": str(refusal)}, refusal.status)

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers = self.request.headers
        declared = headers.get("Content-Length", "")
        size = float(declared) if declared.isdecimal() else 0
        try:
            self.gate.check_host(headers.get("Host", ""))
            self.gate.check_origin(headers.get("Origin"), headers.get("Host", ""))
            self.gate.check_token(self.given_token())
            if size > MAX_BODY:
                raise _too_large()
            if self.request.method not in ("GET", "POST"):
                raise RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, "the console takes GET and POST.")
        except RefusalError as refusal:
            self._refuse_early(refusal)
            if size > MAX_DISCARDED or "Expect" in headers or self.request.method not in ("GET", "POST"):
                self.finish()

    def data_received(self, chunk: bytes) -> None:
        if self._refused:
            return
        self._body += chunk
        if len(self._body) > MAX_BODY:  # sent in chunks, with no length declared
            self._refuse_early(_too_large())

    async def get(self, *parts: str) -> None:
        try:
            if not self._refused:
                await self.read(*parts)
        except RefusalError as refusal:
            self.send_refusal(refusal)

    async def post(self, *_: str) -> None:
        try:
            if not self._refused:
                await self.act(bytes(self._body))
        except RefusalError as refusal:
            self.send_refusal(refusal)

    def compute_etag(self) -> None:
        """Nothing is cached."""

    def write_error(self, status_code: int, **_: Any) -> None:
        self.send_json({"success": False, "error": f"{HTTPStatus(status_code).phrase.lower()}."}, status_code)

    def log_exception(
        self, typ: type[BaseException] | None, value: BaseException | None, tb: TracebackType | None
    ) -> None:
        """tornado would log the request's address, which can hold the token."""
        if not isinstance(value, HTTPError):
            traceback.print_exception(typ, value, tb)

    def _refuse_early(self, refusal: RefusalError) -> None:
        """The rest of the body is read and dropped: a client that is cut off while it sends never sees the answer."""
        self._body, self._refused = bytearray(), True
        if refusal.status == HTTPStatus.UNAUTHORIZED:
            self.set_header("WWW-Authenticate", "Bearer")
        self.send_refusal(refusal)
        self.flush()


def _too_large() -> RefusalError:
    return RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the body is over the limit of {MAX_BODY:,} bytes.")
