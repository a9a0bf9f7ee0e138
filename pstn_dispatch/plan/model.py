"""A plan: robots' tasks and the constraints between their events. Times are seconds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from pstn_dispatch.plan.durations import Duration

ORIGIN = "origin"
DEADLINE = "deadline"


@dataclass(frozen=True)
class Place:
    """A named pose, in metres and radians."""

    name: str
    x: float
    y: float
    yaw: float = 0.0
    frame: str = "map"


@dataclass(frozen=True)
class Station:
    """Something that serves only `capacity` robots at a time, such as a lift, a door or a charger."""

    name: str
    capacity: int = 1


@dataclass(frozen=True)
class Task:
    """One job of one robot: a contingent duration from the event `start` to the event `end`.

    The events default to `<name>.start` and `<name>.end`. A task may instead start at any
    other event: a free event, the origin, or the end of another task.
    """

    name: str
    robot: str
    duration: Duration
    start: str = ""
    end: str = ""
    goal: Place | None = None
    payload: str = ""
    retries: int = 0
    timeout: float | None = None
    duration_name: str | None = None
    line: int | None = field(default=None, compare=False)
    uses: tuple[str, ...] = ()  # the stations that it holds from its start to its end
    retry_delay: float | None = None  # None leaves it to the dispatcher

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", self.start or f"{self.name}.start")
        object.__setattr__(self, "end", self.end or f"{self.name}.end")


@dataclass(frozen=True)
class Constraint:
    """The requirement `min <= target - source <= max` between two events."""

    name: str
    source: str
    target: str
    min: float = -math.inf
    max: float = math.inf
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Plan:
    """A probabilistic simple temporal network, told as tasks.

    A plan never changes, so whatever is derived from it is computed once. Use
    `dataclasses.replace` for a variant. Each robot does its tasks in the order of `tasks`.
    """

    name: str
    tasks: tuple[Task, ...]
    constraints: tuple[Constraint, ...] = ()
    free_events: tuple[str, ...] = ()
    deadline: float | None = None
    places: Mapping[str, Place] = field(default_factory=dict)
    origin: str = ORIGIN
    time_unit: str = "s"  # how the file writes times; the fields here are always seconds
    path: str | None = None
    stations: Mapping[str, Station] = field(default_factory=dict)
    durations: Mapping[str, Duration] = field(default_factory=dict)  # by name, whether or not a task uses them
    idle_robots: tuple[str, ...] = ()  # those that are named but have no task, as in a site

    @cached_property
    def events(self) -> tuple[str, ...]:
        """Every event's name, the origin first."""
        of_tasks = (event for task in self.tasks for event in (task.start, task.end))
        return tuple(dict.fromkeys((self.origin, *self.free_events, *of_tasks)))

    @cached_property
    def robots(self) -> Mapping[str, tuple[Task, ...]]:
        """Each robot's tasks, in the order that it does them."""
        queues: dict[str, list[Task]] = {}
        for task in self.tasks:
            queues.setdefault(task.robot, []).append(task)
        return {robot: tuple(tasks) for robot, tasks in queues.items()}

    @cached_property
    def task_named(self) -> Mapping[str, Task]:
        return {task.name: task for task in self.tasks}

    @cached_property
    def task_ending_at(self) -> Mapping[str, Task]:
        """The task behind each contingent event."""
        return {task.end: task for task in self.tasks}

    @cached_property
    def tasks_starting_at(self) -> Mapping[str, tuple[Task, ...]]:
        """The tasks that each event sets off. Every event is a key."""
        started: dict[str, list[Task]] = {event: [] for event in self.events}
        for task in self.tasks:
            started[task.start].append(task)
        return {event: tuple(tasks) for event, tasks in started.items()}

    @cached_property
    def requirements(self) -> tuple[Constraint, ...]:
        """All that must hold: the written constraints, then the robots' orders, then the deadline."""
        orders = [
            Constraint(
                f"{robot} does {first.name} before {second.name}", first.end, second.start, 0.0, line=second.line
            )
            for robot, tasks in self.robots.items()
            for first, second in pairwise(tasks)
            if first.end != second.start
        ]
        return (*self.constraints, *orders, *self._deadlines())

    def named_places(self) -> dict[str, Place]:
        """`places`, with any goal that is not listed there."""
        return {**self.places, **{task.goal.name: task.goal for task in self.tasks if task.goal}}

    def named_durations(self) -> dict[str, Duration]:
        """The durations that tasks name, in the order of their use, and then the rest of `durations`."""
        used = {task.duration_name: task.duration for task in self.tasks if task.duration_name}
        return used | {name: duration for name, duration in self.durations.items() if name not in used}

    def named_stations(self) -> dict[str, Station]:
        """`stations`, with any that a task uses and that is not listed there, which serves one robot."""
        unlisted = (name for task in self.tasks for name in task.uses if name not in self.stations)
        return {**self.stations, **{name: Station(name) for name in unlisted}}

    def _deadlines(self) -> list[Constraint]:
        if self.deadline is None:
            return []
        # Every other event comes before one of these.
        last = [tasks[-1].end for tasks in self.robots.values()]
        last += [event for event in self.free_events if not self.tasks_starting_at[event]]
        return [Constraint(DEADLINE, self.origin, event, max=self.deadline) for event in dict.fromkeys(last)]
