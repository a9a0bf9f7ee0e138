"""Which robot works on which order next.

All robots take their orders in one common ranking. An order therefore only ever waits for orders
ahead of it, and no two can wait for each other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

from pstn_dispatch.dispatch.order import Order

# Given the robots that are stuck, a station that an order cannot get, or "".
BlockedStation = Callable[[Order, Collection[str]], str]


class CircularWaitError(ValueError):
    """Robots would each have to finish one order before they could help with another."""


class Roster:
    """The robots' queues of orders. After a change, `take_changed` says whose turn may have changed."""

    def __init__(self, blocked_station: BlockedStation) -> None:
        self.queues: dict[str, list[Order]] = {}
        self.absent: set[str] = set()
        self.withdrawn: set[str] = set()
        self._blocked_station = blocked_station
        self._line: dict[Order, None] = {}  # by priority, then by submission
        self._changed: dict[tuple[Order, str], None] = {}
        self._ranks = 0
        self._unranked = self._troubled = False

    @property
    def line(self) -> list[Order]:
        """The orders as they would be ranked if none were stuck."""
        return list(self._line)

    def add(self, order: Order) -> None:
        passed = [other for other in self._line if not other.begun and other.priority < order.priority]
        self._line[order] = None
        for other in passed:
            self._line[other] = self._line.pop(other)
        order.rank, self._ranks = self._ranks, self._ranks + 1
        for role, robot in order.robots.items():
            self.queues.setdefault(robot, []).append(order)
            self._changed[order, role] = None
        self._unranked |= bool(passed) or self._troubled

    def remove(self, order: Order) -> None:
        del self._line[order]

    def note_progress(self, order: Order, role: str, *, started: bool = False) -> None:
        """One of the role's tasks has started, ended or been given up."""
        queue = self.queues.get(order.robots[role], [])
        self._changed[order, role] = None
        if started and role not in order.engaged:
            order.engaged.add(role)
            order.begun = True
            self._unranked |= queue[0] is not order  # as when a journal is replayed
        if not order.unfinished[role] and order in queue:
            order.engaged.discard(role)
            self._leave(order, order.robots[role])
        self._unranked |= self._troubled

    def note_trouble(self) -> None:
        """Some order may have become stuck, or come free."""
        self._unranked = True

    def assign(self, moves: Collection[tuple[Order, str, str]]) -> None:
        """Give each (order, role) to a robot. Raises CircularWaitError, and changes nothing, if that would deadlock."""
        before = [(order, role, order.robots[role], role in order.engaged) for order, role, _ in moves]
        for order, role, robot in moves:
            order.robots[role] = robot
            order.engaged.discard(role)
        try:
            self._rank()
        except CircularWaitError:
            for order, role, robot, engaged in before:
                order.robots[role] = robot
                order.engaged.update([role] if engaged else [])
            self._rank()
            raise

    def may_engage(self, order: Order, role: str) -> bool:
        """Whether the role's robot could begin here out of its turn, and leave no orders waiting in a circle."""
        waiting, robot = [order], order.robots[role]
        if role in order.engaged:
            return True
        engaged_in = {other.robots[one]: other for other in self._line for one in other.engaged}
        for other in waiting:  # it grows as we go
            if other is not order and other.role_of(robot) is not None:
                return False
            waiting += {engaged_in.get(needed, order) for _, needed in _at_work(other)}.difference(waiting)
        return True

    def has_changed(self) -> bool:
        return self._unranked or bool(self._changed)

    def take_changed(self) -> list[tuple[Order, str]]:
        if self._unranked:
            self._rank()
        changed, self._changed = list(self._changed), {}
        return changed

    def may_work(self, order: Order, role: str) -> bool:
        """Whether the role's robot may be given its next task in this order."""
        return self.has_turn(order, role) and not self.is_out(order.robots[role])

    def has_turn(self, order: Order, role: str) -> bool:
        lets_others_pass = order.stuck and role not in order.engaged and len(self._line) > 1
        return self.ahead_of(order, role) is None and not lets_others_pass

    def is_out(self, robot: str) -> bool:
        return robot in self.absent or robot in self.withdrawn

    def ahead_of(self, order: Order, role: str) -> Order | None:
        """The order that the role's robot does just before this one."""
        queue = self.queues.get(order.robots[role], [])
        position = queue.index(order) if order in queue else 0
        return queue[position - 1] if position else None

    def _leave(self, order: Order, robot: str) -> None:
        queue = self.queues[robot]
        queue.remove(order)
        if not queue:
            del self.queues[robot]
        elif (role := queue[0].role_of(robot)) is not None:
            self._changed[queue[0], role] = None

    def _rank(self) -> None:
        """By the line, but stuck orders come last, and an order comes after those that its robots are engaged in."""
        engaged_in = {order.robots[role]: order for order in self._line for role in order.engaged}
        self._mark_stuck()
        ranked: dict[Order, None] = {}
        for first in sorted(self._line, key=lambda order: bool(order.stuck)):
            path = [first]
            while path:
                others = (engaged_in.get(robot, path[-1]) for _, robot in _at_work(path[-1]))
                blocker = next((order for order in others if order is not path[-1] and order not in ranked), None)
                if blocker in path:
                    names = " and ".join(repr(order.name) for order in path[path.index(blocker) :])
                    raise CircularWaitError(f"the orders {names} would wait for each other's robots")
                if blocker:
                    path.append(blocker)
                else:
                    ranked[path.pop()] = None
        queues = defaultdict(list)
        for rank, order in enumerate(ranked):
            order.rank = rank
            for role, robot in _at_work(order):
                queues[robot].append(order)
                self._changed[order, role] = None
        self.queues, self._ranks, self._unranked = dict(queues), len(ranked), False

    def _mark_stuck(self) -> None:
        """An order is stuck if it needs a robot or a station that is, and its engaged robots are then stuck too."""
        stuck_robots: dict[str, str] = {}
        for order in self._line:
            order.stuck = ""
        spreading = True
        while spreading:
            spreading = False
            for order in self._line:
                if not order.stuck and (why := self._why_stuck(order, stuck_robots)):
                    order.stuck, spreading = why, spreading or bool(order.engaged)
                    stuck_robots.update((order.robots[role], order.name) for role in order.engaged)
        self._troubled = bool(self.absent or self.withdrawn) or any(order.stuck for order in self._line)

    def _why_stuck(self, order: Order, stuck_robots: dict[str, str]) -> str:
        if order.stalled:
            return f"{min(order.stalled)!r} waits for a person"
        for role, robot in _at_work(order):
            if robot in self.absent:
                return f"{robot!r} is absent"
            if robot in self.withdrawn and order.next_task(role):
                return f"{robot!r} is withdrawn"
            if robot in stuck_robots:
                return f"{robot!r} is held up in {stuck_robots[robot] or 'the plan'!r}"
        station = self._blocked_station(order, stuck_robots)
        return f"the station {station!r} is blocked" if station else ""


def _at_work(order: Order) -> Iterator[tuple[str, str]]:
    """The roles that have work left, with their robots."""
    return ((role, robot) for role, robot in order.robots.items() if order.unfinished[role])
