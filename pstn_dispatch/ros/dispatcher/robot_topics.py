"""The dispatcher's publishers and subscriptions for one robot."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

import pstn_dispatch.msg as msg
from pstn_dispatch.fleet.protocol.messages import Cancel, FromRobot, Start, ToRobot
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros import conversions, topics

# Discovery finishes at each end separately. This gives the robot's end, and its other topics, time to follow.
SETTLING_TIME = 0.5
RECORDER_NODES = ("rosbag2", "foxglove_bridge")


class RobotTopics:
    """One robot's five topics."""

    def __init__(self, node: Node, plan: Plan, robot: str, hear: Callable[[str, FromRobot], None]) -> None:
        self._node, self._plan = node, plan
        self._matched_since: float | None = None
        self._starts = topics.robot_publisher(node, msg.StartCommand, robot, topics.START_COMMAND)
        self._cancels = topics.robot_publisher(node, msg.CancelCommand, robot, topics.CANCEL_COMMAND)
        self._receipts = topics.robot_publisher(node, msg.Receipt, robot, topics.RECEIPT)

        def subscribe(kind: type, topic: str, convert: Callable[[Any], FromRobot], group: Any = None) -> Any:
            return topics.robot_subscription(node, kind, robot, topic, lambda taken: hear(robot, convert(taken)), group)

        self._arrivals = subscribe(msg.Arrival, topics.ARRIVAL, conversions.arrival_from_ros)
        self._states = subscribe(msg.RobotState, topics.ROBOT_STATE, conversions.heartbeat_from_ros, topics.Polled())

    def read_heartbeats(self) -> None:
        topics.poll(self._states)

    def send(self, message: ToRobot) -> None:
        if isinstance(message, Start):
            self._starts.publish(conversions.start_to_ros(message, self._plan.task_named[message.key.task]))
        elif isinstance(message, Cancel):
            self._cancels.publish(conversions.cancel_to_ros(message))
        else:
            self._receipts.publish(conversions.receipt_to_ros(message))

    def is_subscribed(self) -> bool:
        return bool(self._starts.get_subscription_count())

    def listens_without_heartbeat(self, steady: float) -> bool:
        """Whether a command would reach a robot that cannot acknowledge it."""
        if not self._has_listener() or self._node.count_publishers(self._states.topic_name):
            self._matched_since = None
            return False
        if self._matched_since is None:
            self._matched_since = steady
        return steady - self._matched_since >= SETTLING_TIME

    def has_unreliable_arrivals(self) -> bool:
        """DDS does not connect a best-effort publisher to a reliable subscription."""
        publishers = self._node.get_publishers_info_by_topic(self._arrivals.topic_name)
        return any(info.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for info in publishers)

    def destroy(self) -> None:
        for publisher in (self._starts, self._cancels, self._receipts):
            self._node.destroy_publisher(publisher)
        for subscription in (self._arrivals, self._states):
            self._node.destroy_subscription(subscription)

    def _has_listener(self) -> bool:
        if not (matched := self._starts.get_subscription_count()):
            return False
        subscribers = self._node.get_subscriptions_info_by_topic(self._starts.topic_name)
        return matched > sum(info.node_name.startswith(RECORDER_NODES) for info in subscribers)
