"""The robots that a run talks to, and which of them can be given work."""

from __future__ import annotations

import math
from collections.abc import Iterable

from pstn_dispatch.dispatch.interventions import set_absent
from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.fleet.entry import Entry
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.arrivals import Arrivals
from pstn_dispatch.fleet.protocol.channel import Channel
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.plan.limits import MAX_TOPIC_NAME
from pstn_dispatch.plan.names import topic_name

MOST_ROBOTS = 5_000
MOVE_PERIOD, FORGET_PERIOD = 0.5, 60.0  # steady seconds


class Robots:
    """A shift meets robots with its orders, and forgets those that are neither there nor needed."""

    def __init__(self, ledger: Ledger, rules: Rules, outbox: Outbox) -> None:
        self.channels: dict[str, Channel] = {}
        self.arrivals: dict[str, Arrivals] = {}
        self.absent: dict[str, float] = {}  # since which steady time
        self._ledger, self._dispatcher, self._rules, self._outbox = ledger, ledger.dispatcher, rules, outbox
        self._by_topic: dict[str, str] = {}
        self._never_found: set[str] = set()
        self._moved_at = self._forgot_at = -math.inf
        self._of_site = [*ledger.plan.robots, *(ledger.plan.idle_robots if ledger.shift else ())]
        for robot in self._of_site:
            self.meet(robot)

    @property
    def any_arrival_waits(self) -> bool:
        return any(arrivals.waiting for arrivals in self.arrivals.values())

    def objection_to(self, robots: Iterable[str]) -> str:
        """Why these robots cannot all be met; empty if they can."""
        new: dict[str, str] = {}
        for robot in dict.fromkeys(robot for robot in robots if robot not in self.channels):
            topic = topic_name(robot[: 2 * MAX_TOPIC_NAME])
            if not robot.strip() or not robot.isprintable() or max(len(robot), len(topic)) > MAX_TOPIC_NAME:
                return f"{robot[:MAX_TOPIC_NAME]!r} cannot name a robot. Use 1 to {MAX_TOPIC_NAME} printable characters"
            if other := self._by_topic.get(topic) or new.get(topic):
                return f"the robots {robot!r} and {other!r} would share the topics of {topic!r}. Use one spelling"
            new[topic] = robot
            if len(self.channels) + len(new) > MOST_ROBOTS:
                return f"a shift has at most {MOST_ROBOTS:,} robots. Name fewer"
        return ""

    def meet(self, robot: str) -> None:
        if robot not in self.channels:
            self.channels[robot] = channel = Channel(robot, self._ledger, self._rules, self._outbox)
            self.arrivals[robot] = Arrivals(channel, self._ledger, self._rules, self._outbox)
            self._by_topic[topic_name(robot)] = robot
            self._never_found.add(robot)

    def meet_those_needed(self) -> None:
        for robot in self._needed():
            self.meet(robot)

    def is_being_found(self, robot: str, steady: float) -> bool:
        """It was met a moment ago, so that its absence says nothing yet."""
        return robot in self._never_found and steady - self.absent.get(robot, steady) < self._rules.silence_timeout

    def why_absent(self, robot: str) -> str:
        """Empty if it can be given a task."""
        contact = self.channels[robot].contact
        if not contact.reachable:
            return "is silent" if contact.silent else "is not listening"
        if contact.why_unavailable:
            return f"is unavailable: {contact.why_unavailable}"
        if (busy := contact.busy_with) and busy.run_id not in ("", self._ledger.run_id):
            return "is busy with another run"
        if contact.has_heartbeat and robot in self._ledger.unconfirmed and robot not in self._ledger.attempts:
            return "has not confirmed that it has stopped"
        return ""

    def may_be_doing(self, robot: str, entry: Entry) -> bool:
        if entry.open and entry.worker == robot and entry.sent_to is not None:
            return not (entry.verdict and entry.verdict.stopped)
        doubt = self._ledger.unconfirmed.get(robot)
        if doubt and doubt.task == entry.name:
            return True
        # A person may have published the attempt's failure.
        contact = self.channels[robot].contact if robot in self.channels else None
        busy = contact.busy_with if contact else None
        return bool(busy and entry.ended and not entry.ended.excused and busy.means(self._ledger.key(entry)))

    def call_roll(self, now: Instant) -> None:
        """A shift's Dispatcher is told who is absent. A single plan holds their commands instead."""
        for robot, channel in self.channels.items():
            channel.check_silence(now)
            self.arrivals[robot].book_late(now)
            if self._never_found and channel.contact.reachable:
                self._never_found.discard(robot)
            if (absent := bool(self.why_absent(robot))) == (robot in self.absent):
                continue
            if absent:
                self.absent[robot] = now.steady
            else:
                del self.absent[robot]
            if self._ledger.shift:
                set_absent(self._dispatcher, robot, absent)

    def move_waiting_orders_if_due(self, now: Instant) -> None:
        if now.steady - self._moved_at >= MOVE_PERIOD:
            self.move_waiting_orders(now)

    def move_waiting_orders(self, now: Instant) -> list[records.Moved]:
        """Give orders that have not begun, and whose robot is out of service or held up, to other candidates."""
        self._moved_at = now.steady
        self._dispatcher.workload.settle()
        stuck = [order for order in self._dispatcher.orders.values() if order.stuck]
        whys = {order.robots[role]: f"is held up in {order.name!r}" for order in stuck for role in order.engaged}
        whys |= {robot: self.why_absent(robot) for robot in self.absent if not self.is_being_found(robot, now.steady)}
        whys |= dict.fromkeys(self._ledger.withdrawn, "is withdrawn")
        moves = []
        for order in (order for order in stuck if not order.begun):
            for role, robot in list(order.robots.items()):
                if robot in whys and (other := self._best_other(order, role, whys)):
                    moves.append(records.Moved(now.plan, order.name, role, other, f"{robot!r} {whys[robot]}"))
                    self._ledger.write(moves[-1])
        return moves

    def forget_the_needless(self, steady: float) -> None:
        if not self._ledger.shift or steady - self._forgot_at < FORGET_PERIOD:
            return
        self._forgot_at = steady
        gone = [robot for robot, since in self.absent.items() if steady - since > FORGET_PERIOD]
        needed = self._needed() if gone else {}
        for robot in gone:
            if robot not in needed and not self.channels[robot].contact.reachable:
                del self.channels[robot], self.arrivals[robot], self.absent[robot]
                self._never_found.discard(robot)
                self._by_topic.pop(topic_name(robot), None)
                self._ledger.just_past.pop(robot, None)
                set_absent(self._dispatcher, robot, False)

    def _best_other(self, order: Order, role: str, unfit: Iterable[str]) -> str | None:
        taken = {*unfit, *self.absent, *order.robots.values()}
        others = [robot for robot in order.candidates.get(role, ()) if robot not in taken]
        dispatcher = self._dispatcher
        return min(others, key=lambda robot: dispatcher.wait_for(robot, dispatcher.now, order.priority), default=None)

    def _needed(self) -> dict[str, None]:
        ledger = self._ledger
        needed = dict.fromkeys((*self._of_site, *ledger.attempts, *ledger.unconfirmed, *sorted(ledger.withdrawn)))
        for order in self._dispatcher.orders.values():
            for robots in (order.robots.values(), *order.candidates.values()):
                needed.update(dict.fromkeys(robots))
        for stays in self._dispatcher.workload.occupancy.stays.values():
            needed.update(dict.fromkeys(stays))
        return needed
