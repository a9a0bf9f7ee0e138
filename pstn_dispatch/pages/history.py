"""What a journal says about its run, set against what was planned."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import Attempt, Journal
from pstn_dispatch.plan.model import Task

UNFINISHED = "unfinished"
ROUNDING = 1e-6  # seconds
_ROBOT_NEWS = {"silent": "went silent", "back": "was heard again", "restarted": "restarted"}
_CONTROLS = {
    "pause": "The run was paused",
    "resume": "The run was resumed",
    "abort": "The run was aborted",
    "stop": "The run was stopped at a violation",
    "restart": "The dispatcher restarted from this journal",
}


class Wait(NamedTuple):
    """The task's robot stood idle from `start` until the task began at `end`."""

    task: Task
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
        began = {attempt.task: attempt.start for attempt in self.journal.attempts if attempt.number == 1}
        waits = []
        for tasks in plan.robots.values():
            for freed, task in zip((plan.origin, *(task.end for task in tasks)), tasks, strict=False):
                if task.name in began and freed in times and began[task.name] > times[freed] + ROUNDING:
                    meant = planned[task.start] - planned[freed] if {task.start, freed} <= planned.keys() else None
                    waits.append(Wait(task, times[freed], began[task.name], meant))
        return sorted(waits, key=lambda wait: -wait.length)

    @cached_property
    def timings(self) -> list[Timing]:
        """The furthest from its planned length first."""
        timings = []
        for attempt in self.journal.attempts:
            task = self.journal.plan.task_named[attempt.task]
            if attempt.outcome == records.SUCCEEDED and attempt.end is not None and (span := self.planned_span(task)):
                timings.append(Timing(task, attempt.end - attempt.start, span[1] - span[0]))
        return sorted(timings, key=lambda timing: -abs(timing.overrun))

    def planned_span(self, task: Task) -> tuple[float, float] | None:
        planned = self.journal.header.planned
        return (planned[task.start], planned[task.end]) if task.start in planned and task.end in planned else None

    @cached_property
    def incidents(self) -> list[tuple[float, str]]:
        found = []
        for record in self.journal.records:
            match record:
                case records.RobotNews():
                    found.append((record.time, f"{record.robot} {_ROBOT_NEWS.get(record.news, record.news)}"))
                case records.Control():
                    text = _CONTROLS.get(record.action, record.action)
                    found.append((record.time, f"{text}: {record.reason}" if record.reason else text))
                case records.Abandoned():
                    ends = self.journal.plan.task_ending_at
                    others = [ends[e].name for e in record.events if e in ends and ends[e].name != record.task]
                    rest = f". Never started because of it: {_some(others)}" if others else ""
                    found.append((record.time, f"{record.reason}{rest}"))
        return found


def _some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
