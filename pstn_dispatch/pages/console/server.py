"""The console's web server, on a thread of its own."""

from __future__ import annotations

import asyncio
import ipaddress
import socket
import threading
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from pstn_dispatch.pages.console import api, page
from pstn_dispatch.pages.console.access import Gate, Token
from pstn_dispatch.pages.console.desk import Desk
from pstn_dispatch.pages.console.handler import MAX_DISCARDED
from pstn_dispatch.pages.console.order_book import Document
from pstn_dispatch.plan.errors import InputError, Problem

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8642
HIGHEST_PORT = 65535
STALL_TIME = 30.0  # a client has this long for its headers, and again for its body


class ConsoleServer:
    """Serves from the moment that it is built until `close`. Port 0 is any that is free."""

    def __init__(
        self, desk: Desk, token: Token, host: str = LOOPBACK, port: int = 0, allowed_hosts: Iterable[str] = ()
    ) -> None:
        host = host.strip("[] ") or LOOPBACK  # to tornado, an empty host is every interface
        self._desk, self._gate = desk, Gate(token, [host, *allowed_hosts])
        self._sockets = _listen(host, port)
        address, self.port = self._sockets[0].getsockname()[:2]
        listening_on = ipaddress.ip_address(address)
        self.is_private = listening_on.is_loopback
        name = socket.gethostname() if listening_on.is_unspecified else f"[{host}]" if ":" in host else host
        self.url = f"http://{name}:{self.port}/"
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="console", daemon=True)
        self._thread.start()

    @property
    def address_to_open(self) -> str:
        """It holds the token only if the operator has no other way to learn it."""
        token = self._gate.token
        return f"{self.url}?{urlencode({'token': token.secret})}" if token.made_up else self.url

    def hear(self, status: Document) -> None:
        """Take the dispatcher's newest status, from any thread. It never waits for a client."""
        self._loop.call_soon_threadsafe(self._desk.hear, status)

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()

    def _run(self) -> None:
        asyncio.set_event_loop(self._loop)
        self._loop.run_until_complete(self._serve())
        self._loop.close()

    async def _serve(self) -> None:
        shared = {"gate": self._gate, "desk": self._desk}
        routes: list[Any] = [(path, handler, shared) for path, handler in (*page.ROUTES, *api.ROUTES)]
        application = Application(
            routes,
            default_handler_class=api.UnknownHandler,
            default_handler_args=shared,
            log_function=lambda _: None,  # an address can hold the token
        )
        server = HTTPServer(
            application, max_body_size=MAX_DISCARDED, idle_connection_timeout=STALL_TIME, body_timeout=STALL_TIME
        )
        server.add_sockets(self._sockets)
        await self._closing.wait()
        server.stop()
        await server.close_all_connections()
        waiting = asyncio.all_tasks() - {asyncio.current_task()}
        self._loop.set_exception_handler(lambda *_: None)  # tornado reports a cancelled request as an error
        for task in waiting:
            task.cancel()
        await asyncio.gather(*waiting, return_exceptions=True)


def _listen(host: str, port: int) -> list[socket.socket]:
    try:
        return bind_sockets(port, host)
    except (OSError, UnicodeError) as error:
        message = f"the console cannot listen on {host} port {port}: {getattr(error, 'strerror', None) or error}"
        mend = "Give an address of this machine, and a port that is free; port 0 takes any"
        raise InputError([Problem(None, None, message, mend)]) from None
