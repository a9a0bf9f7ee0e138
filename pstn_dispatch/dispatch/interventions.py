"""What a person, or the layer that talks to the robots, can tell a Dispatcher about its robots and stations.

A refusal is a ValueError, and changes nothing. Events and tasks go by their full names.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.order import Order


class Move(NamedTuple):
    """A role of an order goes to another robot."""

    order: str
    role: str
    robot: str


def stall(dispatcher: Dispatcher, event: str) -> None:
    """The task that ends at `event` has stopped, and waits for a person. `retry`, `observe` or `abandon` ends that."""
    end = dispatcher.end_underway(event)
    end.order.stalled.add(end.order.plan.task_ending_at[end.name].name)
    end.part.stall(end.number)
    dispatcher.workload.touch(end)
    dispatcher.workload.roster.note_trouble()


def may_retry(dispatcher: Dispatcher, event: str) -> bool:
    """Whether the task's robot is free for it and its stations have room, which after a rescue they may not."""
    end, workload = dispatcher.end_underway(event), dispatcher.workload
    workload.settle()
    order, task = end.order, end.order.plan.task_ending_at[end.name]
    robot, roster = order.robots[task.robot], workload.roster
    busy = any(other is not order and other.role_of(robot) in other.engaged for other in roster.queues[robot])
    has_room = workload.occupancy.has_room(workload.occupancy.places_needed(order, [task]))
    return has_room and not busy and not roster.is_out(robot) and roster.may_engage(order, task.robot)


def set_absent(dispatcher: Dispatcher, robot: str, absent: bool) -> None:
    """An absent robot is given nothing, and orders that do not need it pass those that do."""
    _mark(dispatcher, dispatcher.workload.roster.absent, robot, absent)


def set_withdrawn(dispatcher: Dispatcher, robot: str, withdrawn: bool) -> None:
    """A withdrawn robot finishes its task and is given no more."""
    _mark(dispatcher, dispatcher.workload.roster.withdrawn, robot, withdrawn)


def move_to_other_candidates(dispatcher: Dispatcher, robot: str) -> list[Move]:
    """Give the robot's orders that have not begun to another of their candidates, where one is in service."""
    moves, roster = [], dispatcher.workload.roster
    for order, role in _work_of(dispatcher, robot):
        others = [r for r in order.candidates.get(role, ()) if r not in order.robots.values() and not roster.is_out(r)]
        if others and not order.begun:
            soonest = min(others, key=lambda other: dispatcher.wait_for(other, dispatcher.now, order.priority))
            moves.append(Move(order.name, role, soonest))
            assign(dispatcher, moves[-1:])
    return moves


def reassign(dispatcher: Dispatcher, robot: str, to: str) -> list[Move]:
    """Give all of a robot's unfinished work to another. A task that it has underway must be stalled first."""
    work = _work_of(dispatcher, robot)
    for order, role in work:
        if (task := order.current_task(role)) and order.is_underway(task) and task.name not in order.stalled:
            raise ValueError(f"{robot!r} may still be doing {order.prefix + task.name!r}")
    moves = [Move(order.name, role, to) for order, role in work]
    assign(dispatcher, moves)
    return moves


def assign(dispatcher: Dispatcher, moves: Iterable[Move]) -> None:
    """Make moves as they are given, as when they are replayed."""
    found = []
    for name, role, robot in moves:
        order = dispatcher.orders.get(name)
        if order is None or role not in order.robots:
            raise ValueError(f"there is no order {name!r} with a role {role!r}")
        if order.role_of(robot) not in (None, role):
            raise ValueError(f"{robot!r} has work of its own left in {name or order.plan.name!r}")
        found.append((order, role, robot))
    dispatcher.workload.move(found)


def release(dispatcher: Dispatcher, station: str, robots: Iterable[str] | None = None) -> list[str]:
    """These robots are out of the station; by default, all that are stranded in it or absent. Return them."""
    workload = dispatcher.workload
    if station not in workload.occupancy.stays:
        raise ValueError(f"there is no station {station!r}")
    named = workload.occupancy.stranded(station, workload.roster.absent) if robots is None else robots
    out = [robot for robot in named if robot in workload.occupancy.stays[station]]
    workload.free(station, out)
    return out


def _mark(dispatcher: Dispatcher, robots: set[str], robot: str, member: bool) -> None:
    if (robot in robots) != member:
        robots.symmetric_difference_update([robot])
        dispatcher.workload.roster.note_trouble()
        dispatcher.workload.turns.note_change()


def _work_of(dispatcher: Dispatcher, robot: str) -> list[tuple[Order, str]]:
    dispatcher.workload.settle()
    queue = dispatcher.workload.roster.queues.get(robot, ())
    return [(order, role) for order in queue if (role := order.role_of(robot)) is not None]
