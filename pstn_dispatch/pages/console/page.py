"""The addresses that the page reads. They answer with HTML, and are no part of the API."""

from __future__ import annotations

from http import HTTPStatus

from pstn_dispatch.pages.console import drawing
from pstn_dispatch.pages.console.board import Board
from pstn_dispatch.pages.console.handler import GuardedHandler
from pstn_dispatch.pages.console.refusal import RefusalError
from pstn_dispatch.pages.console.timeline import SPANS

HTML = "text/html; charset=utf-8"


class PageHandler(GuardedHandler):
    """The one address that takes the token in its query, since a browser's address bar can send no header."""

    def given_token(self) -> str:
        return self.get_query_argument("token", "") or super().given_token()

    async def read(self, *_: str) -> None:
        self._send_page(drawing.console_page(self.desk), HTTPStatus.OK)

    def send_refusal(self, refusal: RefusalError) -> None:
        if refusal.status == HTTPStatus.UNAUTHORIZED:
            self._send_page(drawing.locked_page(wrong_token=bool(self.given_token())), refusal.status)
        else:
            super().send_refusal(refusal)

    def _send_page(self, page: str, status: HTTPStatus) -> None:
        self.set_header("Content-Security-Policy", drawing.security_policy())
        self.send(page, HTML, status)


class LivePartsHandler(GuardedHandler):
    async def read(self, *_: str) -> None:
        span = next((span for span in SPANS if str(span) == self.get_query_argument("span", "")), SPANS[1])
        self.send(drawing.live_parts(self.desk, self.get_query_argument("find", ""), span), HTML)


class DialogHandler(GuardedHandler):
    async def read(self, *_: str) -> None:
        action, target = (self.get_query_argument(name, "", strip=False) for name in ("action", "target"))
        status = self.desk.status or self.desk.live_status()  # an abort is worth trying on an old status
        if (dialog := drawing.dialog(Board(status), action, target)) is None:
            raise RefusalError(HTTPStatus.NOT_FOUND, f"there is no {action!r} for {target!r}.")
        self.send(dialog, HTML)


ROUTES: list[tuple[str, type[GuardedHandler]]] = [
    ("/", PageHandler),
    ("/page/live", LivePartsHandler),
    ("/page/dialog", DialogHandler),
]
