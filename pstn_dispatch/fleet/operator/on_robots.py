"""The operator's actions on robots and stations."""

from __future__ import annotations

from dataclasses import replace

from pstn_dispatch.fleet.history import Deed
from pstn_dispatch.fleet.journal.records import Action
from pstn_dispatch.fleet.operator.replies import NeedlessError, RefusalError, unknown
from pstn_dispatch.fleet.protocol.rules import Instant
from pstn_dispatch.fleet.protocol.sender import Sender


class RobotActions:
    """Each method returns its answer, or raises one of `replies`."""

    def __init__(self, sender: Sender) -> None:
        self._ledger, self._robots, self._workload = sender.ledger, sender.robots, sender.dispatcher.workload

    def withdraw(self, record: Action, now: Instant) -> str:
        robot = self._known(record.target)
        if robot in self._ledger.withdrawn:
            raise NeedlessError(f"{robot!r} is withdrawn already")
        self._ledger.write(replace(record, stopped=False, orders=self._orders_of(robot)))
        moves = self._robots.move_waiting_orders(now)
        notes = [f"{robot!r} is withdrawn"]
        if (entry := self._ledger.attempts.get(robot)) and entry.sent_to is not None:
            notes.append(f"it finishes {entry.name!r}")
        if moves:
            notes.append(f"{_orders(len({move.order for move in moves}))} went to other candidates")
        if left := self._orders_of(robot):
            notes.append(f"it has work left in {_orders(len(left))}, until it is restored or reassigned")
        return "; ".join(notes)

    def restore(self, record: Action, _now: Instant) -> str:
        robot = self._known(record.target)
        if robot not in self._ledger.withdrawn:
            raise NeedlessError(f"{robot!r} is not withdrawn")
        self._ledger.write(replace(record, stopped=False, orders=self._orders_of(robot)))
        return f"{robot!r} is back in service"

    def reassign(self, record: Action, _now: Instant) -> str:
        ledger, robot, to = self._ledger, record.target, record.to
        if not (orders := self._orders_of(robot)):
            if Deed(record.action, robot, to) not in ledger.history.deeds:
                self._known(robot)
            raise NeedlessError(f"{robot!r} has no unfinished work")
        if to == robot:
            raise RefusalError(f"{robot!r} has that work already. Name another robot")
        if to in ledger.withdrawn:
            raise RefusalError(f"{to!r} is withdrawn. Restore it first, or name another robot")
        if objection := self._robots.objection_to([to]):
            raise RefusalError(objection)
        begun = [entry for entry in ledger.active.values() if entry.robot == robot]
        in_doubt = [entry.name for entry in begun if self._robots.may_be_doing(robot, entry)]
        if in_doubt and not record.stopped:
            mend = (
                "Withdraw it and let it finish; or, once you have made sure that it has stopped, say so with --stopped"
            )
            raise RefusalError(f"{robot!r} may still be doing {in_doubt[0]!r}. {mend}")
        try:
            ledger.write(replace(record, robots=[robot] if record.stopped else [], orders=orders))
        except ValueError as error:
            raise RefusalError(f"{error}. Name another robot") from None
        notes = [f"the work of {robot!r} in {_orders(len(orders))} has gone to {to!r}"]
        if to not in self._robots.channels:
            notes.append(f"{to!r} is new to this run, and the work waits until it is found")
        self._robots.meet(to)
        notes += [f"{entry.name!r} waits for a retry" for entry in begun if entry.stalled]
        stations = [station for station, stays in self._workload.occupancy.stays.items() if robot in stays]
        notes += [f"{robot!r} still occupies the station {station!r}" for station in stations]
        return "; ".join(notes)

    def release(self, record: Action, _now: Instant) -> str:
        station, occupancy = record.target, self._workload.occupancy
        if station not in occupancy.stays:
            raise unknown("station", station, occupancy.stays)
        if not (stranded := occupancy.stranded(station, self._robots.absent)):
            inside = ", ".join(map(repr, occupancy.stays[station]))
            raise NeedlessError(
                f"no robot is stranded in {station!r}" + (f"; at work in it: {inside}" if inside else "")
            )
        orders = [stay.order.name for robot in stranded if (stay := occupancy.stays[station][robot]).order is not None]
        self._ledger.write(replace(record, stopped=False, robots=stranded, orders=list(dict.fromkeys(orders))))
        return f"the station {station!r} is released of {', '.join(map(repr, stranded))}"

    def _known(self, robot: str) -> str:
        if robot not in self._robots.channels and robot not in self._ledger.plan.idle_robots:
            raise unknown("robot", robot, self._robots.channels)
        return robot

    def _orders_of(self, robot: str) -> list[str]:
        self._workload.settle()
        return [order.name for order in self._workload.roster.queues.get(robot, ()) if order.role_of(robot) is not None]


def _orders(count: int) -> str:
    return "1 order" if count == 1 else f"{count} orders"
