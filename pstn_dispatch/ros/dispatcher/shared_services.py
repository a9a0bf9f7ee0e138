"""Noticing another dispatcher whose services have this one's names, such as a simulation's."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any

from rclpy.node import Node

from pstn_dispatch.msg import ShiftStatus
from pstn_dispatch.ros import topics

MEMORY = 2.0  # each is heard at least once a second


class SharedServices:
    """A client may have discovered either one, or both, so neither can tell that a request is meant for it.

    It goes by the run ids on dispatcher/orders, because the ROS graph shows a killed dispatcher for a long time.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._topic = node, node.resolve_topic_name(topics.ORDERS)
        self._own_runs: deque[str] = deque(maxlen=topics.LATCHED_BY_SEVERAL.depth + 1)
        self._subscription: Any = None
        self._heard_at = -math.inf

    @property
    def objection(self) -> str:
        """Empty while this dispatcher is the only one."""
        if time.monotonic() - self._heard_at > MEMORY:
            return ""
        namespace = self._topic.removesuffix(f"/{topics.ORDERS}") or "/"
        return f"more than one dispatcher answers in the namespace {namespace}. Stop one, or give each its own."

    def look(self, own_run: str) -> None:
        """Call this several times a second. It subscribes only while the topic has another publisher."""
        if own_run not in self._own_runs:
            self._own_runs.append(own_run)
        crowded = self._node.count_publishers(self._topic) > 1
        if crowded and self._subscription is None:
            qos, group = topics.LATCHED_BY_SEVERAL, topics.Polled()
            self._subscription = self._node.create_subscription(
                ShiftStatus, topics.ORDERS, self._hear, qos, callback_group=group
            )
        elif self._subscription is not None and not crowded:
            self._node.destroy_subscription(self._subscription)
            self._subscription, self._heard_at = None, -math.inf
        if self._subscription is not None:
            topics.poll(self._subscription)

    def _hear(self, status: ShiftStatus) -> None:
        if status.run_id not in self._own_runs:
            self._heard_at = time.monotonic()
