"""A client of a running dispatcher: submit orders, take the operator's actions, and read the status."""

from __future__ import annotations

import math
import re
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from pstn_dispatch.msg import Role, ShiftStatus
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.namespaces import fleet_namespace
from pstn_dispatch.ros.process import ros_context
from pstn_dispatch.ros.shift_documents import Document, to_document
from pstn_dispatch.srv import Control, SubmitOrder

PATIENCE = 30.0
ASK_AGAIN_AFTER = 1.5
LOOK_PERIOD = 0.05
OUTCOMES = ("on_time", "late", "failed", "cancelled")


class ShiftClient:
    """Each call blocks, and spins `node`, which nothing else may spin. It gives up with `TimeoutError`.

    A request that gets no answer is sent again under the same name or id, so it is carried out once even if the
    dispatcher is killed and resumed meanwhile. Answers are the documents of `shift_documents`.
    """

    def __init__(self, node: Node, patience: float = PATIENCE) -> None:
        self._node, self._patience = node, patience
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._submit = node.create_client(SubmitOrder, topics.SUBMIT)
        self._control = node.create_client(Control, topics.CONTROL)
        self._orders = node.create_subscription(ShiftStatus, topics.ORDERS, self._hear, topics.LATCHED)
        self._unread: ShiftStatus | None = None
        self._warming_up_at = -math.inf

    def submit(
        self,
        text: str,
        *,
        source: str = "",
        name: str = "",
        robots: Mapping[str, Sequence[str]] | None = None,
        priority: int = 0,
        due: str = "",
    ) -> Document:
        """`text` is the plan. An order with no `name` gets a random one, as asking again needs a name."""
        name = name or f"order_{uuid.uuid4().hex[:8]}"
        roles = [Role(role=role, robots=list(candidates)) for role, candidates in (robots or {}).items()]
        source = source.encode(errors="replace").decode()
        _require_text(source or None, text)
        _require_text(None, name, due, *(word for role in roles for word in (role.role, *role.robots)))
        request = SubmitOrder.Request(text=text, source=source, name=name, roles=roles, priority=priority, due=due)
        return self._call(self._submit, request, f"It may have the order: submit it again under the name {name!r}")

    def control(
        self,
        action: str,
        target: str = "",
        *,
        to: str = "",
        stopped: bool = False,
        reason: str = "",
        request_id: str = "",
    ) -> Document:
        _require_text(None, action, target, to, reason, request_id)
        terms = {"action": action, "target": target, "to": to, "stopped": stopped, "reason": reason}
        request = Control.Request(**terms, request_id=request_id or uuid.uuid4().hex)
        return self._call(self._control, request, "It may have carried the action out: look at its status")

    def status(self) -> Document:
        """The newest status that this method has not returned yet."""
        topics.poll(self._orders)
        if not self.has_news(self._patience):
            raise self._not_found()
        status, self._unread = self._unread, None
        return to_document(status)

    def has_news(self, seconds: float) -> bool:
        """Wait up to that long for a status that `status` has not returned yet."""
        return self._wait(lambda: self._unread is not None, seconds)

    def outcome(self, order: Document) -> Document:
        """Wait for the end of an order that was accepted, for as long as a dispatcher shows it."""
        name, shown_at = order["name"], time.monotonic()
        while order["state"] not in OUTCOMES:
            status = self.status()
            if found := [entry for entry in (*status["finished"], *status["orders"]) if entry["name"] == name]:
                order, shown_at = found[-1], time.monotonic()
            elif time.monotonic() - shown_at > self._patience:
                raise TimeoutError(f"the dispatcher does not show the order {name!r}. Look for it in the journal.")
        return order

    def close(self) -> None:
        self._executor.remove_node(self._node)
        self._executor.shutdown()

    def _hear(self, status: ShiftStatus) -> None:
        self._unread = status
        if status.detail == topics.WARMING_UP:
            self._warming_up_at = time.monotonic()

    def _call(self, client: Any, request: Any, if_unanswered: str) -> Document:
        deadline, asked = time.monotonic() + self._patience, []
        try:
            while (left := max(deadline, self._warming_up_at + self._patience) - time.monotonic()) > 0:
                if ready := client.service_is_ready():
                    asked.append(client.call_async(request))
                wait = min(left, ASK_AGAIN_AFTER if ready else LOOK_PERIOD)
                if self._wait(lambda: any(answer.done() for answer in asked), wait):
                    return to_document(next(answer for answer in asked if answer.done()).result())
        finally:
            for answer in asked:
                if not answer.done():
                    client.remove_pending_request(answer)
        if not asked:
            raise self._not_found()
        raise TimeoutError(f"the dispatcher did not answer within {self._patience:g} s. {if_unanswered}.")

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=min(left, LOOK_PERIOD))
        return condition()

    def _not_found(self) -> TimeoutError:
        here, ending = self._node.get_namespace(), f"/{topics.ORDERS}"
        names = [name for name, _ in self._node.get_topic_names_and_types() if name.endswith(ending)]
        elsewhere = {name.removesuffix(ending) or "/" for name in names if self._node.count_publishers(name)} - {here}
        mend = "Start one, or check the namespace and ROS_DOMAIN_ID"
        if self._node.count_publishers(self._orders.topic_name):
            mend = "One is there, but it may be starting, or have just been killed: try again"
        elif elsewhere:
            mend = f"There is one in {', '.join(sorted(elsewhere))}: give that namespace"
        return TimeoutError(f"no dispatcher was heard in the namespace {here} for {self._patience:g} s. {mend}.")


def _require_text(path: str | None, *texts: str) -> None:
    """ROS would cut a string short at a NUL, and cannot send what is not Unicode."""
    for text in texts:
        if found := re.search("[\0\ud800-\udfff]", text):
            line = text.count("\n", 0, found.start()) + 1 if path else None
            raise InputError([Problem(path, line, f"the character {found[0]!r} cannot be sent", "Take it out")])


@contextmanager
def connect(namespace: str = "", patience: float = PATIENCE) -> Iterator[ShiftClient]:
    """A client with a node of its own, for a program that does not use ROS otherwise."""
    fleet = fleet_namespace(namespace)
    with ros_context(["pstn-dispatch", "--ros-args", "--disable-stdout-logs", "--disable-external-lib-logs"]):
        name = f"_pstn_client_{uuid.uuid4().hex[:8]}"  # the underscore hides it from `ros2 node list`
        node = Node(name, namespace=fleet or "/", enable_rosout=False, start_parameter_services=False)
        client = ShiftClient(node, patience)
        try:
            yield client
        finally:
            client.close()
            node.destroy_node()
