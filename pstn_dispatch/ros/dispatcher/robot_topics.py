"""The dispatcher's publishers and subscriptions for one robot."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

import pstn_dispatch.msg as msg
from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.protocol.messages import Cancel, FromRobot, Recall, Receipt, Start
from pstn_dispatch.plan.model import Task
from pstn_dispatch.ros import conversions, topics

# Discovery finishes at each end separately. This gives the robot's end, and its other topics, time to follow.
SETTLING_TIME = 0.5
RECORDER_NODES = ("rosbag2", "foxglove_bridge")
COMMAND_LINE_NODES = "_ros2cli"


class RobotTopics:
    """One robot's topics. `hear` gets each arrival as it comes, and the rest at `poll`."""

    def __init__(self, node: Node, robot: str, hear: Callable[[str, FromRobot], None]) -> None:
        self._node, self._robot = node, robot
        self._matched_since: float | None = None
        self._starts = topics.robot_publisher(node, msg.StartCommand, robot, topics.START_COMMAND)
        self._cancels = topics.robot_publisher(node, msg.CancelCommand, robot, topics.CANCEL_COMMAND)
        self._receipts = topics.robot_publisher(node, msg.Receipt, robot, topics.RECEIPT)

        def subscribe(kind: type, topic: str, convert: Callable[[Any], FromRobot], group: Any = None) -> Any:
            return topics.robot_subscription(node, kind, robot, topic, lambda taken: hear(robot, convert(taken)), group)

        self._arrivals = subscribe(msg.Arrival, topics.ARRIVAL, conversions.arrival_from_ros)
        self._states = subscribe(msg.RobotState, topics.ROBOT_STATE, conversions.heartbeat_from_ros, topics.Polled())
        conditions = subscribe(msg.RobotCondition, topics.CONDITION, conversions.condition_from_ros, topics.Polled())
        self._progress = subscribe(msg.TaskProgress, topics.PROGRESS, conversions.progress_from_ros, topics.Polled())
        self._polled = [self._states, conditions, self._progress]

    def poll(self) -> None:
        for subscription in self._polled:
            topics.poll(subscription)

    def poll_progress(self) -> None:
        topics.poll(self._progress)

    def start(self, start: Start, task: Task) -> None:
        self._starts.publish(conversions.start_to_ros(start, task))

    def send(self, message: Cancel | Receipt | Recall) -> None:
        if isinstance(message, Cancel):
            self._cancels.publish(conversions.cancel_to_ros(message))
        elif isinstance(message, Receipt):
            self._receipts.publish(conversions.receipt_to_ros(message))
        else:
            # Reliable DDS delivers after an outage all that its publisher still holds.
            self._node.destroy_publisher(self._starts)
            self._starts = topics.robot_publisher(self._node, msg.StartCommand, self._robot, topics.START_COMMAND)

    def is_subscribed(self) -> bool:
        return bool(self._starts.get_subscription_count())

    def listener_without_heartbeat(self) -> Listener:
        """Whom a command would reach that cannot be acknowledged."""
        listener, now = self._listener(), time.monotonic()
        if listener is Listener.NOBODY or self._node.count_publishers(self._states.topic_name):
            self._matched_since = None
            return Listener.NOBODY
        if self._matched_since is None:
            self._matched_since = now
        return listener if now - self._matched_since >= SETTLING_TIME else Listener.NOBODY

    def has_unreliable_arrivals(self) -> bool:
        """DDS does not connect a best-effort publisher to a reliable subscription."""
        publishers = self._node.get_publishers_info_by_topic(self._arrivals.topic_name)
        return any(info.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for info in publishers)

    def why_unheard(self, topic_names: list[str]) -> str:
        """What the ROS graph, with those topics, shows of a robot that is not found. Empty if nothing."""
        expected, ending = self._starts.topic_name, "/" + topics.robot_topic(self._robot, topics.START_COMMAND)
        if self._node.count_publishers(self._states.topic_name):
            return f"{self._states.topic_name} has a publisher, but no heartbeat comes"
        elsewhere = [
            name.removesuffix(ending) or "/"
            for name in topic_names
            if name.endswith(ending) and name != expected and self._node.count_subscribers(name)
        ]
        if not elsewhere:
            return ""
        here = expected.removesuffix(ending) or "/"
        return f"seen in the namespace {', '.join(sorted(elsewhere)[:3])}, but this dispatcher looks in {here}"

    def destroy(self) -> None:
        for publisher in (self._starts, self._cancels, self._receipts):
            self._node.destroy_publisher(publisher)
        for subscription in (self._arrivals, *self._polled):
            self._node.destroy_subscription(subscription)

    def _listener(self) -> Listener:
        if not (matched := self._starts.get_subscription_count()):
            return Listener.NOBODY
        names = [info.node_name for info in self._node.get_subscriptions_info_by_topic(self._starts.topic_name)]
        listeners = matched - sum(name.startswith(RECORDER_NODES) for name in names)
        if listeners <= 0:
            return Listener.NOBODY
        people = sum(name.startswith(COMMAND_LINE_NODES) for name in names)
        return Listener.ROBOT if listeners > people else Listener.PERSON
