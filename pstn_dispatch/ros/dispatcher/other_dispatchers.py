"""Noticing another dispatcher that claims the same robots."""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterable

from rclpy.node import Node

from pstn_dispatch.msg import DispatcherHeartbeat
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros import topics

CLAIM_PERIOD = 0.5
CLAIM_LIFETIME = 2.0


class OtherDispatchers:
    """Publishes this dispatcher's claim and keeps those of the others.

    Every dispatcher ranks the same numbers in the same way, so all agree on the winner whatever their clocks say.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._claim = DispatcherHeartbeat(dispatcher_id=uuid.uuid4().hex[:12], started=time.time_ns())
        self._others: dict[str, tuple[DispatcherHeartbeat, float]] = {}
        self._published_at = -CLAIM_PERIOD
        self._publisher = node.create_publisher(DispatcherHeartbeat, topics.HEARTBEAT, topics.CLAIMS)
        node.create_subscription(DispatcherHeartbeat, topics.HEARTBEAT, self._hear, topics.CLAIMS)

    def claim(self, robots: Iterable[str], commanding: bool) -> None:
        """Call this several times a second."""
        names, now = [topic_name(robot) for robot in robots], time.monotonic()
        changed = (names, commanding) != (self._claim.robots, self._claim.commanding)
        if changed or now - self._published_at >= CLAIM_PERIOD:
            self._claim.robots, self._claim.commanding, self._published_at = names, commanding, now
            self._publisher.publish(self._claim)

    def contested(self, robots: Iterable[str], *, by_a_winner: bool) -> list[str]:
        """Those of `robots` that another dispatcher claims; with `by_a_winner`, only one that outranks this."""
        claimed = {
            name
            for other, heard_at in self._others.values()
            if time.monotonic() - heard_at < CLAIM_LIFETIME and (not by_a_winner or _rank(other) < _rank(self._claim))
            for name in other.robots
        }
        return [robot for robot in robots if topic_name(robot) in claimed] if claimed else []

    def all_heard(self) -> bool:
        """False while a dispatcher has been discovered whose claim has not come yet."""
        return bool(self._node.count_publishers(self._publisher.topic_name) <= len(self._others) + 1)

    def _hear(self, claim: DispatcherHeartbeat) -> None:
        if claim.dispatcher_id != self._claim.dispatcher_id:
            self._others[claim.dispatcher_id] = (claim, time.monotonic())


def _rank(claim: DispatcherHeartbeat) -> tuple[bool, int, str]:
    return not claim.commanding, claim.started, claim.dispatcher_id
