"""The JSON API, which the page uses too. docs/console.md describes it."""

from __future__ import annotations

import math
from http import HTTPStatus

from pstn_dispatch.pages.console.handler import GuardedHandler
from pstn_dispatch.pages.console.order_book import REMEMBERED_OUTCOMES
from pstn_dispatch.pages.console.refusal import RefusalError
from pstn_dispatch.pages.console.requests import read_action, read_submission

LONGEST_WAIT = 300
OUTCOMES_LISTED = 100


class StatusHandler(GuardedHandler):
    async def read(self, *_: str) -> None:
        self.send_json(self.desk.live_status())


class OrdersHandler(GuardedHandler):
    async def read(self, *_: str) -> None:
        count = int(_number(self, "finished", OUTCOMES_LISTED, REMEMBERED_OUTCOMES))
        self.desk.live_status()
        self.send_json({"success": True, "orders": self.desk.orders.open(), "finished": self.desk.orders.ended(count)})

    async def act(self, body: bytes) -> None:
        self.send_json({"success": True, "order": await self.desk.submit(read_submission(body))})


class OrderHandler(GuardedHandler):
    async def read(self, *parts: str) -> None:
        order = await self.desk.order(parts[0], _number(self, "wait", 0, LONGEST_WAIT))
        self.send_json({"success": True, "order": order})


class ControlHandler(GuardedHandler):
    async def act(self, body: bytes) -> None:
        self.send_json({"success": True, "message": await self.desk.control(read_action(body))})


class UnknownHandler(GuardedHandler):
    async def read(self, *_: str) -> None:
        message = "there is no such address. The API has /api/status, /api/orders, /api/orders/NAME and /api/control."
        raise RefusalError(HTTPStatus.NOT_FOUND, message)

    async def act(self, body: bytes) -> None:
        await self.read()


ROUTES: list[tuple[str, type[GuardedHandler]]] = [
    ("/api/status", StatusHandler),
    ("/api/orders", OrdersHandler),
    ("/api/orders/(.+)", OrderHandler),
    ("/api/control", ControlHandler),
]


def _number(handler: GuardedHandler, name: str, default: float, highest: float) -> float:
    try:
        value = float(handler.get_query_argument(name, str(default)))
    except ValueError:
        value = math.nan
    if not 0 <= value <= highest:
        raise RefusalError(HTTPStatus.BAD_REQUEST, f"{name!r} must be a number from 0 to {highest}.")
    return value
