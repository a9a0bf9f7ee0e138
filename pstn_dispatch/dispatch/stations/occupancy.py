"""Who is in which station."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.stations.steps import next_tasks
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan, Task


class Stay(NamedTuple):
    """Why a robot is in a station: for a task, or, with no order, because it was left there."""

    order: Order | None = None
    task: Task | None = None
    kept: bool = False  # the robot's next task uses the station too


class Occupancy:
    """A robot is in a station from a task's start until it is known to be out, or a person says so."""

    def __init__(self) -> None:
        self.capacity: dict[str, int] = {}
        self.stays: dict[str, dict[str, Stay]] = {}  # by station and robot
        self._stations_of: dict[str, set[str]] = {}  # by robot

    def require_same_capacities(self, plan: Plan, in_use: Iterable[Plan]) -> None:
        differing = [
            name for name, one in plan.stations.items() if self.capacity.get(name, one.capacity) != one.capacity
        ]
        for other in in_use if differing else ():
            for name in differing:
                if name in other.stations or self.stays[name]:
                    message = f"the station {name!r} has a capacity of {self.capacity[name]} in this shift"
                    line = next((task.line for task in plan.tasks if name in task.uses), None)
                    raise InputError([Problem(plan.path, line, message, "Give it that capacity, or another name")])

    def declare(self, plan: Plan) -> None:
        for name, station in plan.stations.items():
            self.capacity[name] = station.capacity
            self.stays.setdefault(name, {})

    def room(self, station: str) -> int:
        return self.capacity[station] - len(self.stays[station])

    def places_needed(self, order: Order, tasks: Iterable[Task]) -> Counter[str]:
        return Counter(name for task in tasks for name in task.uses if order.robots[task.robot] not in self.stays[name])

    def has_room(self, needed: Mapping[str, int]) -> bool:
        return all(count <= self.room(station) for station, count in needed.items())

    def enter(self, order: Order, task: Task) -> None:
        following = next_tasks(order.plan).get(task.name)
        for station in task.uses:
            self.put(
                station, order.robots[task.robot], Stay(order, task, bool(following and station in following.uses))
            )

    def put(self, station: str, robot: str, stay: Stay) -> None:
        self.stays[station][robot] = stay
        self._stations_of.setdefault(robot, set()).add(station)

    def finish(self, order: Order, task: Task) -> list[str]:
        """A task has succeeded, so its robot is out of all that it does not keep. Return those stations."""
        robot, following = order.robots[task.robot], next_tasks(order.plan).get(task.name)
        kept = [station for station in task.uses if following and station in following.uses]
        left = [station for station in self._stations_of.get(robot, ()) if station not in kept]
        for station in left:
            self.remove(station, robot)
        for station in self._stations_of.get(robot, ()):
            goes_on = following is not None and following.name in order.unfinished[task.robot]
            self.stays[station][robot] = Stay(order, following, kept=True) if goes_on else Stay()
        return left

    def strand(self, order: Order, robot: str) -> None:
        """The task for which the robot is in its stations will not be done by it."""
        for station in self._stations_of.get(robot, ()):
            stay = self.stays[station][robot]
            if stay.order is order and stay.task:
                role = stay.task.robot
                if order.robots[role] != robot or stay.task.name not in order.unfinished[role]:
                    self.stays[station][robot] = Stay()

    def remove(self, station: str, robot: str) -> None:
        del self.stays[station][robot]
        self._stations_of[robot].remove(station)

    def stranded(self, station: str, stuck_robots: Collection[str] = ()) -> list[str]:
        """The robots that will not leave the station unless a person steps in."""
        return [
            robot
            for robot, (order, task, _) in self.stays[station].items()
            if order is None or task is None or task.name in order.stalled or robot in stuck_robots
        ]

    def blocked_station(self, order: Order, stuck_robots: Collection[str]) -> str:
        """A station that the order needs, and that is full of stranded robots."""
        for station in order.plan.stations:
            if self.room(station) > 0 or len(stranded := self.stranded(station, stuck_robots)) < self.capacity[station]:
                continue
            for role, tasks in order.unfinished.items():
                if order.robots[role] not in stranded and any(station in task.uses for task in tasks.values()):
                    return station
        return ""
