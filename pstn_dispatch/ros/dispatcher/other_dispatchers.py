"""Noticing another dispatcher that claims the same robots."""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterable
from typing import NamedTuple

from rclpy.node import Node

from pstn_dispatch.msg import DispatcherHeartbeat
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.dispatcher.node_log import NodeLog

CLAIM_PERIOD = 0.5
CLAIM_LIFETIME = 2.0
THE_ORDERS = "the orders of this namespace"  # a shift claims them as it does a robot, so that there is only one
LONGEST_WAIT = 3.0  # for a publisher that says nothing, as a bridge's does


class _Other(NamedTuple):
    """Another dispatcher's newest claim, and when it was first and last heard."""

    claim: DispatcherHeartbeat
    first: float
    last: float

    @property
    def is_live(self) -> bool:
        """Latched claims come all at once, and may have outlived their dispatcher."""
        return self.last - self.first > CLAIM_PERIOD / 2


class OtherDispatchers:
    """Publishes this dispatcher's claim and keeps those of the others.

    Every dispatcher ranks the same numbers in the same way, so all agree on the winner whatever their clocks say.
    """

    def __init__(self, node: Node, log: NodeLog) -> None:
        self._node, self._log = node, log
        self._claim = DispatcherHeartbeat(dispatcher_id=uuid.uuid4().hex[:12], started=time.time_ns())
        self._others: dict[str, _Other] = {}
        self._unheard, self._unheard_since = 0, 0.0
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
        """Those of `robots` that a live dispatcher claims; with `by_a_winner`, only one that outranks this."""
        claimed = {
            name
            for other in self._recent()
            if other.is_live and (not by_a_winner or _rank(other.claim) < _rank(self._claim))
            for name in other.claim.robots
        }
        return [robot for robot in robots if topic_name(robot) in claimed] if claimed else []

    def all_heard(self) -> bool:
        """False for a while after a dispatcher has been discovered that has not shown yet whether it is alive."""
        others, now = self._recent(), time.monotonic()
        unheard = self._node.count_publishers(self._publisher.topic_name) - 1 - len(others)
        if unheard > self._unheard:
            self._unheard_since = now
        self._unheard = max(0, unheard)
        if self._unheard and now - self._unheard_since < LONGEST_WAIT:
            return False
        if self._unheard:
            self._log.info(f"a publisher on {self._publisher.topic_name} says nothing, so it is no dispatcher")
        return all(other.is_live or not set(other.claim.robots) & set(self._claim.robots) for other in others)

    def _recent(self) -> list[_Other]:
        now = time.monotonic()
        self._others = {name: other for name, other in self._others.items() if now - other.last < CLAIM_LIFETIME}
        return list(self._others.values())

    def _hear(self, claim: DispatcherHeartbeat) -> None:
        if claim.dispatcher_id != self._claim.dispatcher_id:
            now, known = time.monotonic(), self._others.get(claim.dispatcher_id)
            self._others[claim.dispatcher_id] = _Other(claim, known.first if known else now, now)


def _rank(claim: DispatcherHeartbeat) -> tuple[bool, int, str]:
    return not claim.commanding, claim.started, claim.dispatcher_id
