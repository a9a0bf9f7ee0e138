"""A robot's end of the connection to the dispatcher. Build an adapter on `RobotLink`."""

from __future__ import annotations

import math
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from pstn_dispatch.fleet.forward_clock import ForwardClock
from pstn_dispatch.fleet.protocol import messages
from pstn_dispatch.fleet.protocol.receiver import Receiver
from pstn_dispatch.msg import Arrival, CancelCommand, Receipt, RobotState, StartCommand
from pstn_dispatch.ros import conversions, topics
from pstn_dispatch.ros.process import steady_timer

HEARTBEAT_PERIOD = 0.5
PROGRESS_PERIOD = 0.25


class RobotLink:
    """Takes one robot's commands, each exactly once, and reports how they end.

    It acknowledges commands, drops repeats, sends heartbeats and repeats each arrival until the
    dispatcher has it. The adapter only drives:

        link = RobotLink(node, "robot_a", on_start=drive, on_cancel=stop)
        ...
        link.finish(command)                                    # arrived
        link.finish(command, Arrival.FAILED, "path blocked")

    `on_start(command)` begins a task, and is not called again before `finish`. If it raises, the
    attempt fails. `on_cancel(command)` asks the robot to stop; call `finish` once it has. Without
    `on_cancel`, the task runs to its end. Both run in the node's executor, and must not block.

    One node can hold many links. `finish`, `report_progress` and `set_available` may be called
    from any thread, and from the callbacks.
    `boot_id` tells the dispatcher that this process has no memory of earlier commands. Pass an
    earlier one only if the robot can itself tell which commands it has obeyed.

    Subscribes to `<robot>/start_command`, `<robot>/cancel_command` and `<robot>/receipt`.
    Publishes `<robot>/arrival`, `<robot>/robot_state`, `<robot>/progress` and `<robot>/condition`.
    """

    def __init__(
        self,
        node: Node,
        robot: str,
        on_start: Callable[[StartCommand], object],
        on_cancel: Callable[[StartCommand], object] | None = None,
        *,
        heartbeat_period: float | None = HEARTBEAT_PERIOD,
        boot_id: str | None = None,
    ) -> None:
        self.robot = robot
        self._node, self._on_start, self._on_cancel = node, on_start, on_cancel
        self._receiver = Receiver(boot_id or uuid.uuid4().hex[:16])
        self._command: StartCommand | None = None
        self._lock = threading.Lock()
        self._booted = time.monotonic()
        self._simulated_time = ForwardClock()
        self._arrivals = topics.robot_publisher(node, Arrival, robot, topics.ARRIVAL)
        self._states = topics.robot_publisher(node, RobotState, robot, topics.ROBOT_STATE)
        self._optional_publishers: dict[str, Any] = {}
        self._unsent_progress: tuple[float, float] | None = None  # a share, and when it was so
        self._progress_sent_at = -math.inf
        self._receipts = self._subscribe(Receipt, topics.RECEIPT, self._take_receipt, topics.Polled())
        self._cancels = self._subscribe(CancelCommand, topics.CANCEL_COMMAND, self._take_cancel)
        self._subscriptions = [
            self._subscribe(StartCommand, topics.START_COMMAND, self._take_start),
            self._cancels,
            self._receipts,
        ]
        self._timer = None if heartbeat_period is None else steady_timer(node, heartbeat_period, self.beat)

    @property
    def command(self) -> StartCommand | None:
        """The command in hand, or None if the robot is free."""
        return self._command

    def finish(
        self, command: StartCommand, outcome: int = Arrival.SUCCEEDED, detail: str = "", age: float = 0.0
    ) -> bool:
        """Report that `command` ended `age` seconds ago. False, and nothing happens, if it is not in hand."""
        key, ending = conversions.key_from_ros(command), conversions.outcome_from_ros(outcome)
        with self._lock:
            if not self._receiver.finish(key, ending, self._now() - age, detail):
                return False
            self._command, self._unsent_progress, self._progress_sent_at = None, None, -math.inf
        self._report()
        return True

    def report_progress(self, command: StartCommand, share: float) -> None:
        """Say that `command` has come `share` of the way, from 0 to 1. Call it as often as you like.

        A few reports a second are published, the newest among them. Nothing happens if `command`
        is not in hand or `share` is not finite.
        """
        with self._lock:
            if math.isfinite(share) and conversions.key_from_ros(command) == self._receiver.in_hand:
                self._unsent_progress = (min(1.0, max(0.0, float(share))), self._now())
                self._publish_progress()

    def set_available(self, available: bool, reason: str = "") -> None:
        """Say whether the robot can take a task, and if not, why. A task in hand goes on."""
        with self._lock:
            before = self._receiver.condition
            self._receiver.set_available(bool(available), reason)
            changed = self._receiver.condition != before
        if changed:
            self._report()

    def beat(self) -> None:
        """Send a heartbeat. Only for a host of many links that gives `heartbeat_period=None` and has one timer."""
        self._report()

    def destroy(self) -> None:
        """Leave the network. Destroying the node does this too."""
        if self._timer is not None:
            self._node.destroy_timer(self._timer)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        for publisher in (self._arrivals, self._states, *self._optional_publishers.values()):
            self._node.destroy_publisher(publisher)

    def _subscribe(self, kind: type, topic: str, take: Callable[[Any], None], group: Any = None) -> Any:
        def receive(message: Any) -> None:
            if self._gets_through():
                take(message)

        return topics.robot_subscription(self._node, kind, self.robot, topic, receive, group)

    def _take_start(self, command: StartCommand) -> None:
        topics.poll(self._cancels)  # after an outage, a command and its cancel come together
        with self._lock:
            if begin := self._receiver.on_start(conversions.start_from_ros(command)):
                self._command = command
        self._report()
        if not begin:
            self._node.get_logger().debug(f"{self.robot!r} does not start {command.task!r}: stale, or not free")
            return
        try:
            self._on_start(command)
        except Exception as error:
            self._node.get_logger().error(f"{self.robot!r} could not start {command.task!r}: {error!r}")
            self.finish(command, Arrival.FAILED, f"the adapter raised {error!r}")

    def _take_cancel(self, cancel: CancelCommand) -> None:
        with self._lock:
            stop = self._receiver.on_cancel(conversions.cancel_from_ros(cancel), self._now())
            command = self._command
        if stop and command is not None and self._on_cancel is not None:
            self._on_cancel(command)
        else:
            self._report()

    def _take_receipt(self, receipt: Receipt) -> None:
        self._receiver.on_receipt(conversions.key_from_ros(receipt))

    def _report(self) -> None:
        with self._lock:
            topics.poll(self._receipts)
            self._publish_progress()
            if self._receiver.condition and self._gets_through():
                self._publish_optional(topics.CONDITION, conversions.condition_to_ros(self._receiver.condition))
            for message in self._receiver.report(self._now(), time.monotonic() - self._booted):
                if not self._gets_through():
                    continue
                if isinstance(message, messages.Arrival):
                    self._arrivals.publish(conversions.arrival_to_ros(message))
                else:
                    self._states.publish(conversions.heartbeat_to_ros(message))

    def _publish_progress(self) -> None:
        key = self._receiver.in_hand
        if key and self._unsent_progress and (now := self._now()) - self._progress_sent_at >= PROGRESS_PERIOD:
            share, measured_at = self._unsent_progress
            self._unsent_progress, self._progress_sent_at = None, now
            if self._gets_through():
                age = max(0.0, now - measured_at)
                self._publish_optional(topics.PROGRESS, conversions.progress_to_ros(key, share, age))

    def _publish_optional(self, topic: str, message: Any) -> None:
        self._optional_publisher(topic, type(message)).publish(message)

    def _optional_publisher(self, topic: str, kind: type) -> Any:
        """A topic appears at its first use, as each one slows down the discovery of a whole fleet."""
        if topic not in self._optional_publishers:
            self._optional_publishers[topic] = topics.robot_publisher(self._node, kind, self.robot, topic)
        return self._optional_publishers[topic]

    def _now(self) -> float:
        """The clock for `age`. Not the system's, which may be set by an hour when the network comes back."""
        clock = self._node.get_clock()
        if getattr(clock, "ros_time_is_active", False):
            return self._simulated_time.seconds(clock.now().nanoseconds)
        return time.monotonic()

    def _gets_through(self) -> bool:
        """The simulated robot overrides this to lose messages."""
        return True
