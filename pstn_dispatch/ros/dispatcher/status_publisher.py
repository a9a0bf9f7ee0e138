"""Publishing dispatcher/status and /diagnostics without holding up commands."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.msg import DispatcherStatus
from pstn_dispatch.ros import conversions, topics

STATUS_PERIOD = 0.5
DIAGNOSTICS_PERIOD = 1.0  # REP 107
TIME_SHARE = 0.02  # of the node's time, at most, however large the plan
LONGEST_GAP = 5.0


class StatusPublisher:
    """Publishes at every change while that is cheap, and less often as the plan grows."""

    def __init__(self, node: Node, take: Callable[[], Snapshot], watch: Callable[[Snapshot], None] | None) -> None:
        self.latest = Snapshot()
        self._node, self._take, self._watch = node, take, watch
        self._status = node.create_publisher(DispatcherStatus, topics.STATUS, topics.LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.RELIABLE)
        self._published_at = self._diagnosed_at = -math.inf
        self._rest = 0.0

    def publish_if_due(self, changed: bool) -> None:
        now = time.monotonic()
        if now - self._published_at >= max(self._rest, 0.0 if changed else STATUS_PERIOD):
            self.publish()
        if now - self._diagnosed_at >= DIAGNOSTICS_PERIOD:
            self._diagnosed_at = now
            name, stamp = self._node.get_fully_qualified_name(), self._node.get_clock().now().to_msg()
            self._diagnostics.publish(conversions.diagnostics_to_ros(self.latest, name, stamp))

    def publish(self) -> None:
        began = time.thread_time()
        self.latest = self._take()
        self._status.publish(conversions.status_to_ros(self.latest, self._node.get_clock().now().to_msg()))
        self._published_at = time.monotonic()
        self._rest = min(LONGEST_GAP, (time.thread_time() - began) / TIME_SHARE)
        if self._watch:
            self._watch(self.latest)
