"""The part of a run that survives a crash."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field, replace

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.plan.model import Task

PAUSES_KEPT = 100


@dataclass
class Entry:
    """A task's latest attempt."""

    task: Task
    attempt: int = 0
    first_started: float = 0.0
    started: float = 0.0
    sent_to: str | None = None  # a boot id; None until the command has been sent
    sent_times: dict[int, float] = field(default_factory=dict)  # by attempt, for those that were sent
    failures: int = 0  # the attempts that count against its retries
    ended: records.Ended | None = None
    given_up: str = ""  # why it will never succeed

    @property
    def open(self) -> bool:
        return self.attempt > 0 and self.ended is None

    @property
    def succeeded(self) -> bool:
        return self.ended is not None and self.ended.outcome == records.SUCCEEDED


class Ledger:
    """Changes only by journal records, so that replaying a journal rebuilds it, Dispatcher included."""

    def __init__(self, dispatcher: Dispatcher, run_id: str) -> None:
        self.dispatcher, self.plan, self.run_id = dispatcher, dispatcher.plan, run_id
        self.entries = {task.name: Entry(task) for task in self.plan.tasks}
        self.origin: int | None = None
        self.paused = False
        self.unrecorded = False  # the journal cannot be written
        self.stopping: records.Control | None = None
        self.finished: records.Finished | None = None
        self.violations: dict[tuple[str, str, str], records.Violated] = {}
        self.abandoned: list[records.Abandoned] = []
        self._pauses: deque[tuple[float, float]] = deque(maxlen=PAUSES_KEPT)
        self._position = dict.fromkeys(self.plan.robots, 0)
        self._unwritten: list[records.Record] = []

    @property
    def holds_commands(self) -> bool:
        return self.paused or self.unrecorded

    def was_paused_at(self, time: float) -> bool:
        return any(start <= time < end for start, end in self._pauses)

    def current(self, robot: str) -> Entry | None:
        """The first of the robot's tasks that has not succeeded."""
        tasks, position = self.plan.robots[robot], self._position[robot]
        return self.entries[tasks[position].name] if position < len(tasks) else None

    def key(self, entry: Entry) -> Key:
        return Key(self.run_id, entry.task.name, entry.attempt)

    def write(self, record: records.Record) -> None:
        self.apply(record)
        self._unwritten.append(self.abandoned[-1] if isinstance(record, records.Abandoned) else record)

    def take_unwritten(self) -> list[records.Record]:
        taken, self._unwritten = self._unwritten, []
        return taken

    def apply(self, record: records.Record) -> None:
        """Raises ValueError for a record that cannot follow those before it."""
        match record:
            case records.Origin():
                self.origin = record.ros_time
            case records.Executed() if record.event not in self.dispatcher.times:
                self.dispatcher.replay(record.event, record.time)
            case records.Started():
                self._start(record)
            case records.Sent():
                entry = self._open_entry(record)
                entry.sent_to = record.boot_id
                entry.sent_times.setdefault(record.attempt, record.time)
            case records.Ended():
                self._end(record)
            case records.Abandoned():
                self._abandon(record)
            case records.Violated():
                key = (record.constraint, record.source, record.target)
                self.violations[key] = record
                if record.excess <= 0:
                    del self.violations[key]
            case records.Control(action="pause" | "resume"):
                self._set_paused(record.action == "pause", record.time)
            case records.Control(action="abort" | "stop"):
                self.stopping = record
            case records.Finished():
                self.finished = record

    def _set_paused(self, paused: bool, time: float) -> None:
        if paused and not self.paused:
            self._pauses.append((time, math.inf))
        elif self.paused and not paused:
            self._pauses[-1] = (self._pauses[-1][0], time)
        self.paused = paused

    def _start(self, record: records.Started) -> None:
        entry, began = self.entries[record.task], self.dispatcher.times.get(self.entries[record.task].task.start)
        if began is None or entry.open or entry.succeeded or record.attempt != entry.attempt + 1:
            raise ValueError(f"attempt {record.attempt} at {record.task!r} cannot start here")
        if record.attempt == 1:
            entry.first_started = record.time
        if record.time > began:
            self.dispatcher.retry(entry.task.end, record.time)
        entry.attempt, entry.started, entry.sent_to, entry.ended = record.attempt, record.time, None, None

    def _end(self, record: records.Ended) -> None:
        entry = self.entries[record.task]
        between_attempts = entry.ended and not entry.succeeded and not entry.given_up
        if not (between_attempts and record.outcome == records.SUCCEEDED and 0 < record.attempt <= entry.attempt):
            self._open_entry(record)
        entry.ended = record
        if entry.succeeded:
            self.dispatcher.observe(entry.task.end, record.time)
            self._position[entry.task.robot] += 1
        elif not record.excused:
            entry.failures += 1

    def _abandon(self, record: records.Abandoned) -> None:
        entry = self.entries[record.task]
        events = self.dispatcher.abandon(entry.task.end)
        entry.given_up = record.reason
        for event in events:
            if task := self.plan.task_ending_at.get(event):
                self.entries[task.name].given_up = f"it depends on {record.task!r}, which did not succeed"
        self.abandoned.append(replace(record, events=events))

    def _open_entry(self, record: records.Sent | records.Ended) -> Entry:
        entry = self.entries[record.task]
        if not entry.open or entry.attempt != record.attempt:
            raise ValueError(f"attempt {record.attempt} at {record.task!r} is not underway here")
        return entry
