"""What each robot is doing, and why one is standing still."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.progress import Window
from pstn_dispatch.dispatch.stations.steps import steps_of
from pstn_dispatch.plan.model import Task
from pstn_dispatch.solve.graph import ROUNDING


class Standing(NamedTuple):
    """A robot's task in hand, or else its next. NaN means that there is no such number."""

    task: str = ""
    waits_for: str = ""  # empty while the task is underway
    waits_until: float = math.nan
    progress: float = math.nan
    still_since: float = math.nan


def standing_of(
    dispatcher: Dispatcher, robot: str, outlooks: Mapping[Order, Mapping[str, Window]] | None = None
) -> Standing:
    """`outlooks` that the caller has at hand save making one for each robot."""
    dispatcher.workload.settle()
    for order in dispatcher.workload.roster.queues.get(robot, ()):
        if (role := order.role_of(robot)) is None or (task := order.current_task(role)) is None:
            continue
        name = order.prefix + task.name
        if task.name in order.stalled:
            return Standing(name, "a person")
        if not order.is_underway(task):
            return Standing(name, *_wait(dispatcher, order, task, (outlooks or {}).get(order)))
        _, part, end = order.events[task.end]
        if drive := part.drive(end):
            since = math.nan if drive.still_since is None else drive.still_since + part.origin
            return Standing(name, progress=drive.share, still_since=since)
        return Standing(name)
    return Standing()


def _wait(dispatcher: Dispatcher, order: Order, task: Task, windows: Mapping[str, Window] | None) -> tuple[str, float]:
    workload, robot = dispatcher.workload, order.robots[task.robot]
    if robot in workload.roster.withdrawn:
        return "a person, to restore it", math.nan
    if not workload.roster.may_work(order, task.robot):
        return f"its order, which is held up: {order.stuck}", math.nan
    start = order.events[task.start]
    windows = windows or start.part.outlook(dispatcher.now)
    until = windows[task.start].planned
    for station in task.uses if start.part.holders(start.number) else ():
        if inside := [other for other in workload.occupancy.stays[station] if other != robot]:
            stranded = len(workload.occupancy.stranded(station)) >= workload.occupancy.capacity[station]
            return f"the station {station}, which holds {', '.join(inside)}", math.nan if stranded else until
    if task.uses and start.part.holders(start.number):
        return f"its turn at the station {task.uses[0]}", until
    before = [event for step in steps_of(order.timing).of_event[task.start].after for event in step.events]
    before = [event for event in before if event != order.plan.origin]
    if awaited := [event for event in before if event in windows and order.prefix + event not in dispatcher.times]:
        last = max(awaited, key=lambda event: windows[event].planned)
        return f"the event {order.prefix}{last}", math.nan if order.stuck else until
    if windows[task.start].earliest >= until - ROUNDING:
        return "the time from which its plan lets it start", until
    return "the best moment to set off", until
