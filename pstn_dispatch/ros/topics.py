"""The names and the quality of service of every topic, and the names of a shift's services."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from pstn_dispatch.plan.names import topic_name

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

START_COMMAND = "start_command"
CANCEL_COMMAND = "cancel_command"
RECEIPT = "receipt"
ARRIVAL = "arrival"
ROBOT_STATE = "robot_state"
CONDITION = "condition"
PROGRESS = "progress"

STATUS = "dispatcher/status"
ORDERS = "dispatcher/orders"
SUBMIT = "dispatcher/submit"
CONTROL = "dispatcher/control"
HEARTBEAT = "dispatcher/heartbeat"
PACE = "dispatcher/pace"
BRIEFING = "dispatcher/briefing"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"

WARMING_UP = "loading the solver"  # the detail of a status for which a client waits beyond its patience

# Commands are volatile: a robot that restarts must not be handed an old one.
RELIABLE = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
CLAIMS = LATCHED_BY_SEVERAL = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Matches publishers of either reliability, and never makes a fresh heartbeat wait behind a lost one.
BEST_EFFORT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
# However many reports come, only the newest is ever read.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# With the usual depth of 10, a burst of requests or of answers would lose its oldest.
REQUESTS = QoSProfile(depth=1000)


def robot_topic(robot: str, topic: str) -> str:
    return f"{topic_name(robot)}/{topic}"


# These two leave out rclpy's default QoS event handlers: with those, each wait of
# its executor takes time quadratic in the number of topics, and a fleet has hundreds.
def robot_publisher(node: Node, kind: type, robot: str, topic: str) -> Any:
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, robot_topic(robot, topic), RELIABLE, event_callbacks=events)


def robot_subscription(
    node: Node, kind: type, robot: str, topic: str, callback: Callable[[Any], None], group: CallbackGroup | None = None
) -> Any:
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    qos = {ROBOT_STATE: BEST_EFFORT, CONDITION: BEST_EFFORT, PROGRESS: NEWEST}.get(topic, RELIABLE)
    name = robot_topic(robot, topic)
    return node.create_subscription(kind, name, callback, qos, callback_group=group, event_callbacks=events)


class Polled(CallbackGroup):
    """Keeps subscriptions from waking the executor, each of whose waits costs time for every topic. Use `poll`."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


def poll(subscription: Any) -> None:
    """Hand the messages that have come to the subscription's callback."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        subscription.callback(taken[0])
