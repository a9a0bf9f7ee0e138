"""How Nav2 ended the goals that it was sent on a topic."""

from __future__ import annotations

from action_msgs.msg import GoalStatusArray
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

from pstn_dispatch.ros.robot.action_link import ACTIVE


class Nav2Status:
    """Listens to the status of an action. Nav2 turns each goal from its topic into a goal of NavigateToPose.

    The status does not say whose goal is whose, so this tells only how the last one ended.
    It needs no nav2_msgs, and with another stack it hears nothing.
    """

    def __init__(self, node: Node, action: str) -> None:
        self._active: list[bytes] = []
        self._earlier: set[bytes] = set()
        self._last: bytes | None = None
        self.ending: int | None = None  # a status of GoalStatus, once a new goal has ended and no other runs
        node.create_subscription(
            GoalStatusArray, f"{action}/_action/status", self._take, qos_profile_action_status_default
        )

    def expect_goal(self) -> None:
        """Goals from before this call do not count."""
        self._earlier, self._last, self.ending = set(self._active), None, None

    def _take(self, message: GoalStatusArray) -> None:
        statuses = {bytes(each.goal_info.goal_id.uuid): each.status for each in message.status_list}
        self._active = [goal_id for goal_id, status in statuses.items() if status in ACTIVE]
        self._last = next((goal_id for goal_id in reversed(self._active) if goal_id not in self._earlier), self._last)
        self.ending = None if self._active or self._last is None else statuses.get(self._last)
