"""Driving by Nav2's NavigateToPose action."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.node import Node

from pstn_dispatch.msg import Arrival
from pstn_dispatch.ros.process import steady_timer
from pstn_dispatch.ros.robot.navigator import POLL_PERIOD, Report

RESEND_PERIOD = 0.5


@dataclass
class _Drive:
    goal: PoseStamped
    report: Report
    heard_at: float = field(default_factory=time.monotonic)  # the start, then the last news of an accepted goal
    send_at: float | None = 0.0  # None while the server has the goal
    handle: Any = None
    rejected: bool = False
    cancelled: bool = False


class ActionNavigator:
    """Sends each goal to a NavigateToPose server, and reports how it ends.

    Nav2's server can be discovered before it is active, and rejects goals until then. So a goal is
    offered again and again for `stack_timeout` seconds before the drive fails.
    """

    def __init__(self, node: Node, action_type: Any, action: str, *, behavior_tree: str, stack_timeout: float) -> None:
        self._logger = node.get_logger()
        self._action_type, self._behavior_tree, self._timeout = action_type, behavior_tree, stack_timeout
        self._client = ActionClient(node, action_type, action)
        self._action = node.resolve_topic_name(action)
        self._drive: _Drive | None = None
        steady_timer(node, POLL_PERIOD, self._poll)

    def drive(self, goal: PoseStamped, report: Report) -> None:
        self.cancel()
        self._drive = _Drive(goal, report)
        self._poll()

    def cancel(self) -> None:
        if (drive := self._drive) is None:
            return
        drive.cancelled = True
        if drive.handle is not None:
            drive.handle.cancel_goal_async()
        elif drive.send_at is not None:
            self._end(drive, Arrival.CANCELLED, "cancelled before Nav2 took the goal")

    def _poll(self) -> None:
        if (drive := self._drive) is None:
            return
        now = time.monotonic()
        if now - drive.heard_at > self._timeout:
            self._on_silence(drive)
        elif not self._client.server_is_ready():
            self._logger.warning(f"waiting for the action server {self._action}", throttle_duration_sec=5.0)
        elif drive.send_at is not None and now >= drive.send_at:
            self._send(drive)

    def _on_silence(self, drive: _Drive) -> None:
        if not self._client.server_is_ready():
            why = "is not there. Start Nav2, or set the parameter 'action'"
        elif drive.handle is not None:
            # A server that has restarted answers that the goal is unknown. One that still has it does not answer yet.
            self._await_result(drive)
            return
        elif drive.rejected:
            why = "still rejects the goal. Check that Nav2 is active"
        else:
            why = "has not answered the goal"
        self._end(drive, Arrival.FAILED, f"after {self._timeout:g} s, the action server {self._action} {why}")
        if drive.handle is not None:
            drive.handle.cancel_goal_async()

    def _send(self, drive: _Drive) -> None:
        drive.send_at = None
        goal = self._action_type.Goal(pose=drive.goal, behavior_tree=self._behavior_tree)
        answer = self._client.send_goal_async(goal, feedback_callback=partial(self._on_feedback, drive))
        answer.add_done_callback(lambda done: self._on_answer(drive, done.result()))

    def _on_answer(self, drive: _Drive, handle: Any) -> None:
        if handle.accepted:
            drive.handle = handle
            self._await_result(drive)
            # Nobody watches a drive that was given up, so the robot must not go on with it.
            if drive.cancelled or drive is not self._drive:
                handle.cancel_goal_async()
        elif drive.cancelled:
            self._end(drive, Arrival.CANCELLED, "cancelled before Nav2 took the goal")
        else:
            drive.rejected, drive.send_at = True, time.monotonic() + RESEND_PERIOD
            self._logger.warning(f"{self._action} rejected the goal; offering it again", throttle_duration_sec=5.0)

    def _on_feedback(self, drive: _Drive, _: Any) -> None:
        drive.heard_at = time.monotonic()

    def _await_result(self, drive: _Drive) -> None:
        drive.heard_at = time.monotonic()
        drive.handle.get_result_async().add_done_callback(lambda done: self._on_result(drive, done.result()))

    def _on_result(self, drive: _Drive, response: Any) -> None:
        # Only the status tells success: an abort can carry error code 0.
        if response.status == GoalStatus.STATUS_SUCCEEDED:
            self._end(drive, Arrival.SUCCEEDED, "")
        elif response.status == GoalStatus.STATUS_CANCELED:
            self._end(drive, Arrival.CANCELLED, "cancelled" if drive.cancelled else "someone else cancelled the goal")
        elif response.status == GoalStatus.STATUS_ABORTED:
            self._end(drive, Arrival.FAILED, _describe_abort(response.result))
        else:
            self._end(drive, Arrival.FAILED, "Nav2 no longer knows the goal, as after a restart")

    def _end(self, drive: _Drive, outcome: int, detail: str) -> None:
        if drive is self._drive:
            self._drive = None
            drive.report(outcome, detail)


def _describe_abort(result: Any) -> str:
    """Humble's result has neither field."""
    code, text = getattr(result, "error_code", 0), getattr(result, "error_msg", "")
    if code or text:
        return f"Nav2 aborted with error code {code}" + (f": {text}" if text else "")
    return "Nav2 aborted with no reason: it failed, was deactivated, or was given another goal"
