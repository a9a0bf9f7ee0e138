"""The console's side of the dispatcher: what it last heard, and the requests that it passes on."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from typing import Protocol

from pstn_dispatch.pages.console.order_book import OUTCOMES, Document, OrderBook
from pstn_dispatch.pages.console.refusal import RefusalError
from pstn_dispatch.pages.console.requests import Action, Submission

LOST_AFTER = 5.0  # the dispatcher publishes at least once a second
ANSWER_TIME = 30.0


@dataclass(frozen=True)
class Answer:
    """The dispatcher's answer to a request."""

    success: bool
    message: str
    order: Document | None = None


class Backend(Protocol):
    """The way to the dispatcher. No call blocks, and one that times out has its future cancelled.

    A future fails with `ConnectionError` if there is no dispatcher to send to.
    """

    def submit(self, submission: Submission) -> Future[Answer]: ...

    def control(self, action: Action) -> Future[Answer]: ...


class Desk:
    """It is used from the server's thread alone. `status` is None until the dispatcher is first heard."""

    def __init__(
        self, backend: Backend, clock: Callable[[], float] = time.monotonic, answer_time: float = ANSWER_TIME
    ) -> None:
        self.status: Document | None = None
        self.orders = OrderBook()
        self._backend, self._clock, self._answer_time = backend, clock, answer_time
        self._heard_at = clock()
        self._news = asyncio.Event()

    @property
    def silence(self) -> float:
        """Seconds since the last status."""
        return self._clock() - self._heard_at

    @property
    def is_lost(self) -> bool:
        return self.status is None or self.silence > LOST_AFTER

    def hear(self, status: Document) -> None:
        self.status, self._heard_at = status, self._clock()
        self.orders.note_status(status)
        self._news.set()
        self._news = asyncio.Event()

    def live_status(self) -> Document:
        if self.status is None or self.is_lost:
            message = f"nothing has been heard from the dispatcher for {self.silence:.0f} s."
            raise RefusalError(HTTPStatus.SERVICE_UNAVAILABLE, message)
        return self.status

    async def order(self, name: str, wait: float = 0) -> Document:
        """The order of this name, once it has ended or `wait` seconds have passed."""
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self._until_ended(name), wait)
        order = self.orders.find(name)
        if order is None or order["state"] not in OUTCOMES:
            self.live_status()  # only an outcome is still true when the dispatcher is lost
        if order is None:
            message = f"the console knows no order {name!r}. To ask the dispatcher, submit its name and plan again."
            raise RefusalError(HTTPStatus.NOT_FOUND, message)
        return order

    async def submit(self, submission: Submission) -> Document:
        """Returns the order."""
        answer = await self._accepted(asyncio.wrap_future(self._backend.submit(submission)), "name and plan")
        assert answer.order is not None
        return self.orders.note_answer(answer.order)

    async def control(self, action: Action) -> str:
        """Returns what was done."""
        answer = await self._accepted(asyncio.wrap_future(self._backend.control(action)), "request_id")
        return answer.message

    async def _until_ended(self, name: str) -> None:
        while (order := self.orders.find(name)) and order["state"] not in OUTCOMES:
            await self._news.wait()

    async def _accepted(self, pending: Awaitable[Answer], identity: str) -> Answer:
        try:
            answer = await asyncio.wait_for(pending, self._answer_time)
        except ConnectionError as error:
            raise RefusalError(HTTPStatus.SERVICE_UNAVAILABLE, f"{error}, so nothing was sent.") from None
        except asyncio.TimeoutError:
            message = (
                f"the dispatcher has not answered in {self._answer_time:g} s, and may or may not have done it. "
                f"It is safe to send again with the same {identity}."
            )
            raise RefusalError(HTTPStatus.GATEWAY_TIMEOUT, message) from None
        if not answer.success:
            raise RefusalError(HTTPStatus.UNPROCESSABLE_ENTITY, answer.message)
        return answer
