"""What a journal says about its run, set against what was planned."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pstn_dispatch.evaluate.station_use import StationUse, has_turns
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import Attempt, Journal, sent_times
from pstn_dispatch.pages.console.phrases import listed
from pstn_dispatch.pages.incidents import incident, is_the_operators
from pstn_dispatch.pages.shift.review import Review
from pstn_dispatch.plan.model import Task

UNFINISHED = "unfinished"
ROUNDING = 1e-6  # seconds


class Wait(NamedTuple):
    """The robot stood idle from `start` until the task began at `end`."""

    task: Task
    robot: str
    start: float
    end: float
    planned: float | None

    @property
    def length(self) -> float:
        return self.end - self.start


class Timing(NamedTuple):
    """How long a task's successful attempt took."""

    task: Task
    took: float
    planned: float

    @property
    def overrun(self) -> float:
        return self.took - self.planned


@dataclass(frozen=True)
class History:
    """It holds for a run that is unfinished, too."""

    journal: Journal

    @property
    def outcome(self) -> str:
        return self.journal.finished.outcome if self.journal.finished else UNFINISHED

    @property
    def has_begun(self) -> bool:
        return bool(self.journal.of(records.Origin))

    @property
    def planned_finish(self) -> float | None:
        return max(self.journal.header.planned.values(), default=None)

    @property
    def tasks_done(self) -> int:
        return sum(task.end in self.journal.times for task in self.journal.plan.tasks)

    @property
    def retries(self) -> int:
        return sum(attempt.number > 1 for attempt in self.journal.attempts)

    @cached_property
    def setbacks(self) -> list[tuple[Attempt, Attempt | None]]:
        """Each attempt that did not succeed, with the next at the same task."""
        attempts = {(attempt.task, attempt.number): attempt for attempt in self.journal.attempts}
        failed = (attempt for attempt in attempts.values() if attempt.outcome not in (None, records.SUCCEEDED))
        return [(attempt, attempts.get((attempt.task, attempt.number + 1))) for attempt in failed]

    @cached_property
    def waits(self) -> list[Wait]:
        """The longest first."""
        plan, times, planned = self.journal.plan, self.journal.times, self.journal.header.planned
        first = {attempt.task: attempt for attempt in self.journal.attempts if attempt.number == 1}
        waits = []
        for tasks in plan.robots.values():
            for freed, task in zip((plan.origin, *(task.end for task in tasks)), tasks, strict=False):
                if (began := first.get(task.name)) and freed in times and began.start > times[freed] + ROUNDING:
                    meant = planned[task.start] - planned[freed] if {task.start, freed} <= planned.keys() else None
                    waits.append(Wait(task, began.robot, times[freed], began.start, meant))
        return sorted(waits, key=lambda wait: -wait.length)

    @cached_property
    def timings(self) -> list[Timing]:
        """The furthest from its planned length first."""
        timings, sent = [], sent_times(self.journal.records)
        for attempt in self.journal.attempts:
            task = self.journal.plan.task_named[attempt.task]
            if attempt.outcome == records.SUCCEEDED and attempt.end is not None and (span := self.planned_span(task)):
                took = attempt.end - sent.get((attempt.task, attempt.number), attempt.start)
                timings.append(Timing(task, took, span[1] - span[0]))
        return sorted(timings, key=lambda timing: -abs(timing.overrun))

    def planned_span(self, task: Task) -> tuple[float, float] | None:
        planned = self.journal.header.planned
        return (planned[task.start], planned[task.end]) if task.start in planned and task.end in planned else None

    @cached_property
    def skipped(self) -> dict[str, float]:
        """When each task was counted as done on the operator's word."""
        return {record.task: record.time for record in self.journal.of(records.Skipped)}

    @cached_property
    def stalled(self) -> set[str]:
        """The tasks that wait for a person at the journal's end."""
        last = {task: record for record in self.journal.records if (task := getattr(record, "task", None))}
        return {task for task, record in last.items() if isinstance(record, records.Stalled)}

    @property
    def actions(self) -> list[records.Action | records.Control]:
        kinds = records.Action, records.Control
        return [record for record in self.journal.records if isinstance(record, kinds) and is_the_operators(record)]

    @cached_property
    def stations(self) -> list[StationUse]:
        return Review(self.journal).stations() if has_turns(self.journal.plan) else []

    @cached_property
    def incidents(self) -> list[tuple[float, str]]:
        found = []
        for record in self.journal.records:
            if (text := incident(record)) and isinstance(record, records.Abandoned):
                ends = self.journal.plan.task_ending_at
                others = [ends[e].name for e in record.events if e in ends and ends[e].name != record.task]
                text += f". Never started because of it: {listed(others, 8)}" if others else ""
            if text:
                found.append((record.time, text))
        return found
