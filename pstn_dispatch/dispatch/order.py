"""An order: a plan with its origin, its robots and what is left of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.dispatch.progress import Violation, Window
from pstn_dispatch.plan.model import Plan, Task

ON_TIME, LATE, FAILED, CANCELLED = "on_time", "late", "failed", "cancelled"
_UNSETTLED, _UNDERWAY = attrgetter("unsettled"), attrgetter("underway")  # these are asked at every step


@dataclass(frozen=True)
class Outcome:
    """How an order ended: `result` is "on_time", "late", "failed" or "cancelled"."""

    order: str
    result: str
    submitted: float
    finished: float
    priority: int = 0
    missed: tuple[Violation, ...] = ()


class Order:
    """A plan that a Dispatcher is working on. The plan's robots are roles here, and its names have no prefix.

    The plan that the Dispatcher was built with is the order with the empty name.
    """

    def __init__(
        self,
        name: str,
        plan: Plan,
        timing: Plan,
        parts: Sequence[Part],
        submitted: float,
        robots: Mapping[str, str],
        candidates: Mapping[str, Sequence[str]],
        priority: int,
        due: float | None,
    ) -> None:
        self.name, self.plan, self.parts, self.submitted = name, plan, parts, submitted
        self.timing = timing  # the plan as it is solved, which other orders may share
        self.robots, self.candidates, self.priority = dict(robots), candidates, priority
        self.due = submitted + plan.deadline if due is None and plan.deadline is not None else due
        self.prefix = f"{name}/" if name else ""
        self.unfinished = {role: {task.name: task for task in tasks} for role, tasks in plan.robots.items()}
        self.engaged: set[str] = set()  # roles whose robots have begun their work here, and not finished it
        self.stalled: set[str] = set()  # tasks that wait for a person
        self.abandoned: list[str] = []
        self.begun = self.cancelled = False
        self.stuck = ""  # why it cannot finish without a person, and so lets other orders pass
        self.rank = 0  # every robot takes its orders by rank, so none waits for another in a circle
        self.last_news = submitted
        self.events = {
            event: Event(self, part, index)
            for part in parts
            for index, event in enumerate(part.network.events)
            if index
        }

    @property
    def done(self) -> bool:
        return not any(map(_UNSETTLED, self.parts))

    @property
    def any_underway(self) -> bool:
        return any(map(_UNDERWAY, self.parts))

    @property
    def weight(self) -> float:
        """What being on time is worth."""
        return 1.0 + self.priority if self.priority >= 0 else 1 / (1.0 - self.priority)

    def failed(self, now: float) -> bool:
        return any(part.failed(now) for part in self.parts)

    def violations(self, now: float) -> list[Violation]:
        return [violation for part in self.parts for violation in part.violations(now)]

    def outlook(self, now: float) -> dict[str, Window]:
        windows = {self.plan.origin: Window(self.submitted, self.submitted, self.submitted)}
        for part in self.parts:
            windows.update(part.outlook(now))
        return windows

    def outcome(self, now: float) -> Outcome:
        missed = tuple(self.violations(now))
        result = CANCELLED if self.cancelled else FAILED if self.abandoned else LATE if missed else ON_TIME
        return Outcome(self.name, result, self.submitted, self.last_news, self.priority, missed)

    def is_underway(self, task: Task) -> bool:
        _, part, end = self.events[task.end]
        return end in part.underway

    def current_task(self, role: str) -> Task | None:
        """The role's first task that has not ended."""
        return next(iter(self.unfinished[role].values()), None)

    def next_task(self, role: str) -> Task | None:
        """The role's first task that has not started."""
        return next((task for task in self.unfinished[role].values() if not self.is_underway(task)), None)

    def role_of(self, robot: str) -> str | None:
        """The role in which a robot has work left here."""
        if self.robots.get(robot) == robot and self.unfinished[robot]:
            return robot
        return next((role for role, one in self.robots.items() if one == robot and self.unfinished[role]), None)


class Event(NamedTuple):
    """Where an event is kept."""

    order: Order
    part: Part
    number: int

    @property
    def name(self) -> str:
        return self.part.network.events[self.number]

    @property
    def full_name(self) -> str:
        return self.order.prefix + self.name
