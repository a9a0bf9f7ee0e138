"""The `console` executable, which serves the operator's page and the JSON API."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from queue import SimpleQueue
from typing import Any

from rclpy.node import Node

from pstn_dispatch.msg import Role, ShiftStatus
from pstn_dispatch.pages.console.access import TOKEN_VARIABLE, find_token
from pstn_dispatch.pages.console.desk import Answer, Desk
from pstn_dispatch.pages.console.requests import Action, Submission
from pstn_dispatch.pages.console.server import DEFAULT_PORT, HIGHEST_PORT, LOOPBACK, ConsoleServer
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.namespaces import fleet_namespace
from pstn_dispatch.ros.parameters import declare, overrides, parameter
from pstn_dispatch.ros.process import run_node, steady_timer
from pstn_dispatch.ros.shift_documents import to_document
from pstn_dispatch.srv import Control, SubmitOrder

DISCOVERY_TIME = 5.0  # a service can be found a little later than its node's topic
CHECK_PERIOD = 0.2


@dataclass(frozen=True)
class ConsoleSettings:
    host: str = parameter(LOOPBACK, "The address to listen on.")
    port: int = parameter(DEFAULT_PORT, "The port to listen on. 0 is any that is free.", low=0, high=HIGHEST_PORT)
    token_file: str = parameter("", f"A file that holds the token. Empty means ${TOKEN_VARIABLE}, or a new one.")
    allowed_hosts: tuple[str, ...] = parameter((), "Further host names that lead to the console.")


@dataclass
class _Call:
    """A request on its way from the server's thread to the dispatcher and back."""

    client: Any
    request: Any
    read: Callable[[Any], Answer]
    answer: Future[Answer] = field(default_factory=Future)
    made_at: float = field(default_factory=time.monotonic)
    response: Any = None  # rclpy's future, once the request is sent


class ConsoleNode(Node):
    """The console's way to the dispatcher. Its parameters are `ConsoleSettings`.

    Subscribes to `dispatcher/orders`. Calls `dispatcher/submit` and `dispatcher/control`.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__("console", **node_options)
        self._resources = ExitStack()  # rclpy also destroys a node whose parameters were refused
        settings = declare(self, ConsoleSettings)
        token = find_token(settings.token_file)
        self._new_calls: SimpleQueue[_Call] = SimpleQueue()
        self._calls: list[_Call] = []
        self._alarm = self.create_guard_condition(self._advance_calls)
        self._submit = self.create_client(SubmitOrder, topics.SUBMIT, qos_profile=topics.REQUESTS)
        self._control = self.create_client(Control, topics.CONTROL, qos_profile=topics.REQUESTS)
        server = ConsoleServer(Desk(self), token, settings.host, settings.port, settings.allowed_hosts)
        self._resources.callback(server.close)
        self.create_subscription(ShiftStatus, topics.ORDERS, lambda m: server.hear(to_document(m)), topics.LATCHED)
        steady_timer(self, CHECK_PERIOD, self._advance_calls)
        # Not through the logger, which writes to files and to /rosout.
        print(f"The console is at {server.address_to_open}", flush=True)
        if not server.is_private:
            self.get_logger().warning("the console is open to the network, where its token travels unencrypted")

    def submit(self, submission: Submission) -> Future[Answer]:
        request = SubmitOrder.Request(
            text=submission.plan,
            source="order",
            name=submission.name,
            roles=[Role(role=role, robots=robots) for role, robots in submission.robots.items()],
            priority=submission.priority,
            due=submission.due,
        )
        return self._call(_Call(self._submit, request, lambda r: Answer(r.success, r.message, to_document(r.order))))

    def control(self, action: Action) -> Future[Answer]:
        return self._call(
            _Call(self._control, Control.Request(**asdict(action)), lambda r: Answer(r.success, r.message))
        )

    def destroy_node(self) -> None:
        self._resources.close()
        super().destroy_node()

    def _call(self, call: _Call) -> Future[Answer]:
        self._new_calls.put(call)
        self._alarm.trigger()
        return call.answer

    def _advance_calls(self, *_: Any) -> None:
        while not self._new_calls.empty():
            self._calls.append(self._new_calls.get())
        for call in self._calls:
            with suppress(InvalidStateError):  # the server's thread has just given it up
                self._advance(call)
        self._calls = [call for call in self._calls if not call.answer.done()]

    def _advance(self, call: _Call) -> None:
        if call.answer.cancelled():
            if call.response is not None:
                call.client.remove_pending_request(call.response)
        elif call.response is not None:
            if call.response.done():
                call.answer.set_result(call.read(call.response.result()))
        elif call.client.service_is_ready():
            call.response = call.client.call_async(call.request)
            call.response.add_done_callback(self._advance_calls)
        elif time.monotonic() - call.made_at > DISCOVERY_TIME:
            call.answer.set_exception(ConnectionError("no dispatcher is in reach"))


def serve(namespace: str, parameters: Mapping[str, Any]) -> int:
    """As `main`, for the command line."""
    fleet = fleet_namespace(namespace) or "/"
    arguments = ["pstn-dispatch", "--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={fleet}"]
    return run_node(lambda: ConsoleNode(parameter_overrides=overrides(parameters)), arguments)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(ConsoleNode, args)


if __name__ == "__main__":
    sys.exit(main())
