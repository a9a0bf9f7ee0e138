"""Publishing dispatcher/status, dispatcher/orders and /diagnostics without holding up commands."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

import pstn_dispatch.msg as msg
from pstn_dispatch.fleet.overview import ShiftStatus
from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.ros import conversions, shift_conversions, topics
from pstn_dispatch.ros.dispatcher.shared_services import SharedServices
from pstn_dispatch.ros.dispatcher.shift_summary import snapshot_of

STATUS_PERIOD = 0.5
DIAGNOSTICS_PERIOD = 1.0  # REP 107
TIME_SHARE = 0.02  # of the node's time for each topic, at most, however large the plan
LONGEST_GAP = 5.0
LONGEST_WATCHED_GAP = 0.8  # clients count on dispatcher/orders once a second


class StatusSource(Protocol):
    def snapshot(self) -> Snapshot: ...

    def overview(self) -> ShiftStatus: ...


class _Throttle:
    """Lets a message go at every change while that is cheap, and less often as it grows."""

    def __init__(self) -> None:
        self.changed = False
        self._published_at, self._rest = -math.inf, 0.0

    def is_due(self, longest_gap: float) -> bool:
        gap = max(self._rest, 0.0 if self.changed else STATUS_PERIOD)
        return time.monotonic() - self._published_at >= min(gap, longest_gap)

    @contextmanager
    def publishing(self) -> Iterator[None]:
        began, self.changed = time.thread_time(), False
        yield
        self._published_at, self._rest = time.monotonic(), (time.thread_time() - began) / TIME_SHARE


class StatusPublisher:
    """`source` gives the loaded run, if any. `watch` gets each snapshot, and `watch_orders` each overview."""

    def __init__(
        self,
        node: Node,
        source: Callable[[], StatusSource | None],
        shared: SharedServices,
        watch: Callable[[Snapshot], None] | None,
        watch_orders: Callable[[ShiftStatus], None],
    ) -> None:
        self.latest = Snapshot()
        self._shared = shared
        self._node, self._source, self._watch, self._watch_orders = node, source, watch, watch_orders
        self._status = node.create_publisher(msg.DispatcherStatus, topics.STATUS, topics.LATCHED)
        self._orders = node.create_publisher(msg.ShiftStatus, topics.ORDERS, topics.LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.RELIABLE)
        self._status_throttle, self._orders_throttle = _Throttle(), _Throttle()
        self._diagnosed_at = -math.inf
        self._is_shift = False  # its status is made from its orders, and goes with them

    def publish_if_due(self, changed: bool) -> None:
        watched = self._is_shift or bool(self._orders.get_subscription_count())
        self._orders_throttle.changed |= changed and watched
        self._status_throttle.changed |= changed
        if self._orders_throttle.is_due(LONGEST_WATCHED_GAP if watched else LONGEST_GAP):
            self._publish_orders()
        if self._status_throttle.is_due(LONGEST_GAP):
            self._publish_status()
        if (now := time.monotonic()) - self._diagnosed_at >= DIAGNOSTICS_PERIOD:
            self._diagnosed_at = now
            name, stamp = self._node.get_fully_qualified_name(), self._node.get_clock().now().to_msg()
            self._diagnostics.publish(conversions.diagnostics_to_ros(self.latest, name, stamp))

    def publish(self) -> None:
        self._publish_orders()
        self._publish_status()

    def _publish_orders(self) -> None:
        with self._orders_throttle.publishing():
            overview = source.overview() if (source := self._source()) else ShiftStatus()
            if objection := self._shared.objection:
                overview = replace(overview, detail="; ".join(filter(None, (overview.detail, objection))))
            self._orders.publish(shift_conversions.overview_to_ros(overview, self._node.get_clock().now().to_msg()))
            self._is_shift = overview.takes_orders
            if self._is_shift:
                self._send(snapshot_of(overview))
            self._watch_orders(overview)

    def _publish_status(self) -> None:
        if not self._is_shift:
            with self._status_throttle.publishing():
                self._send(source.snapshot() if (source := self._source()) else Snapshot())

    def _send(self, snapshot: Snapshot) -> None:
        self.latest = snapshot
        self._status.publish(conversions.status_to_ros(snapshot, self._node.get_clock().now().to_msg()))
        if self._watch:
            self._watch(snapshot)
