"""The wire to an action server, by goal id."""

from __future__ import annotations

import uuid
from collections import deque
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

ACTIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING)
REMEMBERED_GOALS = 100


class ActionLink:
    """A client of one action that follows one goal at a time.

    rclpy's ActionClient can ask about a goal, or cancel it, only once the server has answered it. This
    uses the action's services and topics directly, because a server that dies never answers.
    `on_active()` is called when the server shows that it has the goal, and `on_feedback` with its feedback.
    """

    def __init__(
        self,
        node: Node,
        action_type: Any,
        action: str,
        on_active: Callable[[], None],
        on_feedback: Callable[[Any], None],
    ) -> None:
        self.name = node.resolve_topic_name(action)
        self._node, self._on_active, self._on_feedback = node, on_active, on_feedback
        parts, prefix = action_type.Impl, f"{self.name}/_action"
        self._goals = node.create_client(parts.SendGoalService, f"{prefix}/send_goal")
        self._results = node.create_client(parts.GetResultService, f"{prefix}/get_result")
        self._cancels = node.create_client(parts.CancelGoalService, f"{prefix}/cancel_goal")
        self._status_topic = f"{prefix}/status"
        node.create_subscription(parts.FeedbackMessage, f"{prefix}/feedback", self._take_feedback, 1)
        node.create_subscription(
            GoalStatusArray, self._status_topic, self._take_statuses, qos_profile_action_status_default
        )
        self._goal_id: bytes | None = None
        self._requests: list[tuple[Any, Any]] = []
        self._withdrawn: deque[bytes] = deque(maxlen=REMEMBERED_GOALS)

    def is_ready(self) -> bool:
        """Whether a server has been discovered. DDS goes on listing a killed one, Fast DDS for 20 s."""
        return all(client.service_is_ready() for client in (self._goals, self._results, self._cancels))

    def servers(self) -> frozenset[bytes]:
        """An id for each server that DDS lists. A restarted server has a new one."""
        return frozenset(
            bytes(info.endpoint_gid) for info in self._node.get_publishers_info_by_topic(self._status_topic)
        )

    def send(self, goal: Any, on_answer: Callable[[bool], None]) -> None:
        """Offer a goal, and hear whether it is accepted. Each offer has a new id: a repeated one can crash Nav2."""
        self._goal_id = uuid.uuid4().bytes
        request = self._goals.srv_type.Request(goal=goal)
        request.goal_id.uuid = list(self._goal_id)
        self._call(self._goals, request, lambda answer: on_answer(answer.accepted))

    def ask_result(self, on_result: Callable[[Any], None]) -> None:
        """A server that has the goal answers when it ends. Any other answers at once, with STATUS_UNKNOWN."""
        request = self._results.srv_type.Request()
        request.goal_id.uuid = list(self._followed())
        self._call(self._results, request, on_result)

    def cancel(self) -> None:
        self._cancel(self._followed())

    def forget(self) -> None:
        """Stop following a goal that was rejected or has ended."""
        self._goal_id = None
        for client, future in self._requests:
            client.remove_pending_request(future)
        self._requests.clear()

    def withdraw(self) -> None:
        """Stop following a goal whose fate is open. It is cancelled whenever a server turns out to have it."""
        if self._goal_id is not None:
            self._withdrawn.append(self._goal_id)
            self._cancel(self._goal_id)
        self.forget()

    def _followed(self) -> bytes:
        assert self._goal_id is not None  # a cancel with no id would stop everybody's goals
        return self._goal_id

    def _cancel(self, goal_id: bytes) -> None:
        request = self._cancels.srv_type.Request()
        request.goal_info.goal_id.uuid = list(goal_id)
        self._cancels.remove_pending_request(self._cancels.call_async(request))  # the result tells what came of it

    def _call(self, client: Any, request: Any, on_response: Callable[[Any], None]) -> None:
        goal_id, future = self._goal_id, client.call_async(request)
        self._requests.append((client, future))
        future.add_done_callback(lambda done: on_response(done.result()) if goal_id == self._goal_id else None)

    def _take_feedback(self, message: Any) -> None:
        if bytes(message.goal_id.uuid) == self._goal_id:
            self._on_active()
            self._on_feedback(message.feedback)

    def _take_statuses(self, message: GoalStatusArray) -> None:
        for goal_id in (bytes(each.goal_info.goal_id.uuid) for each in message.status_list if each.status in ACTIVE):
            if goal_id == self._goal_id:
                self._on_active()
            elif goal_id in self._withdrawn:
                self._cancel(goal_id)
