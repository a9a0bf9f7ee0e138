"""Settling a task that its robot has not done, whether or not it has begun. Events go by their full names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.order import Event
from pstn_dispatch.dispatch.stations.occupancy import Stay
from pstn_dispatch.dispatch.stations.steps import steps_of


def why_not_yet(dispatcher: Dispatcher, event: str, *, as_done: bool) -> str:
    """Why the task that ends at `event`, and has not begun, cannot be settled now; empty if it can."""
    end = dispatcher.workload.events[event]
    order, task = end.order, end.order.plan.task_ending_at[end.name]
    if (first := order.current_task(task.robot)) and first is not task:
        return f"its robot has {order.prefix + first.name!r} to do first"
    start = order.events[task.start]
    if not start.part.is_decided(start.number) or len(order.plan.tasks_starting_at[task.start]) > 1:
        return f"it starts at {start.full_name!r}, which has not happened and is not its own"
    if not as_done:
        return ""
    step = steps_of(order.timing).of_event[task.start]
    for name in (name for earlier in (*step.after, step) for name in earlier.events):
        if (other := order.events.get(name)) and other != start and other.part.is_pending(other.number):
            return f"it does not start before {other.full_name!r}, which has not happened"
    start.part.assess(dispatcher.now)
    earliest = start.part.origin + float(start.part.facts.earliest[start.number])
    return f"its plan lets it start only at {earliest:.1f} s" if earliest > dispatcher.now + 1e-3 else ""


def count_as_done(dispatcher: Dispatcher, event: str, time: float, *, leaves: bool = False) -> None:
    """The task's end happens. Its robot enters no station by that, and `leaves` at most those of this task."""
    with _robot_left_alone(dispatcher, event, time, leaves):
        dispatcher.observe(event, time, typical=False)


def give_up(dispatcher: Dispatcher, event: str) -> list[str]:
    """As `Dispatcher.abandon`, for a task that need not have begun."""
    order, part, end = dispatcher.workload.events[event]
    if end in part.underway:
        return dispatcher.abandon(event)
    start = order.events[order.plan.task_ending_at[part.network.events[end]].start].number
    lost = sorted({start, *part.lost_with(end, dispatcher.now)})
    dispatcher.workload.give_up(order, part, [number for number in lost if part.is_pending(number)])
    dispatcher.finish_if_done(order)
    return [Event(order, part, number).full_name for number in lost if number != end]


@contextmanager
def _robot_left_alone(dispatcher: Dispatcher, event: str, time: float, leaves: bool) -> Iterator[None]:
    workload = dispatcher.workload
    order, occupancy = workload.events[event].order, workload.occupancy
    task = order.plan.task_ending_at[workload.events[event].name]
    robot, was_engaged = order.robots[task.robot], task.robot in order.engaged
    before = {station: stays[robot] for station, stays in occupancy.stays.items() if robot in stays}
    if not order.is_underway(task):
        dispatcher.replay(order.prefix + task.start, time)
    yield
    for station, stays in occupancy.stays.items():
        if station in before and before[station].order is not order:
            occupancy.put(station, robot, before[station])
        elif station in before and robot not in stays and not leaves:
            occupancy.put(station, robot, Stay())
        elif station not in before and robot in stays:
            occupancy.remove(station, robot)
    if not was_engaged:
        order.engaged.discard(task.robot)
    workload.roster.note_trouble()
