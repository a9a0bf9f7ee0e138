"""The part of a run that survives a crash."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from dataclasses import replace

from pstn_dispatch.dispatch import interventions, settling
from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.entry import Entry, OpenOrder, Unconfirmed
from pstn_dispatch.fleet.history import Deed
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.operator.effects import apply_action
from pstn_dispatch.fleet.order_book import OrderBook
from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.fleet.violations import key_of

PAUSES_KEPT = 100
TASKS_JUST_PAST = 3  # for each robot
HELD_BACK = 1.0  # seconds between an attempt's start and its command, beyond which its duration teaches nothing


class Ledger:
    """Changes only by journal records, so that replaying a journal rebuilds it, Dispatcher included."""

    def __init__(self, dispatcher: Dispatcher, run_id: str, *, shift: bool = False) -> None:
        self.dispatcher, self.plan, self.run_id, self.shift = dispatcher, dispatcher.plan, run_id, shift
        self.orders = OrderBook(dispatcher)
        self.entries, self.history = self.orders.entries, self.orders.history
        self.active: dict[str, Entry] = {}  # those that have begun, or have a verdict, and are not settled
        self.attempts: dict[str, Entry] = {}  # by robot: its open one
        self.unconfirmed: dict[str, Unconfirmed] = {}  # by robot
        self.just_past: defaultdict[str, deque[Entry]] = defaultdict(lambda: deque(maxlen=TASKS_JUST_PAST))
        self.origin: int | None = None
        self.paused = False
        self.pauses: deque[tuple[float, float]] = deque(maxlen=PAUSES_KEPT)
        self.unrecorded = False  # the journal cannot be written
        self.stopping: records.Control | None = None
        self.finished: records.Finished | None = None
        # These three are of the plan that the run was started with.
        self.violations: dict[tuple[str, str, str], records.Violated] = {}
        self.abandoned: list[records.Abandoned] = []
        self.risk = records.Risk(0.0)
        self._unwritten: list[records.Record] = []
        self._set_off(self.orders.open[""], self.plan.origin)

    @property
    def holds_commands(self) -> bool:
        return self.paused or self.unrecorded

    @property
    def withdrawn(self) -> set[str]:
        return self.dispatcher.workload.roster.withdrawn

    def was_paused_at(self, time: float) -> bool:
        return any(start <= time < end for start, end in self.pauses)

    def key(self, entry: Entry) -> Key:
        return Key(self.run_id, entry.name, entry.attempt)

    def write(self, record: records.Record) -> None:
        """Raises ValueError, and writes nothing, for a record that cannot follow those before it."""
        self._unwritten.append(self.apply(record))
        self.record_closures()

    def record_closures(self) -> None:
        self._unwritten += self.orders.unrecorded.values()
        self.orders.unrecorded.clear()

    def step(self, now: float) -> None:
        """Have the Dispatcher execute what is due."""
        events = self.dispatcher.step(now)
        self._unwritten += [records.Executed(self.dispatcher.now, event) for event in events]
        self._follow(events)
        self.record_closures()

    def take_unwritten(self) -> list[records.Record]:
        taken, self._unwritten = self._unwritten, []
        return taken

    def apply(self, record: records.Record) -> records.Record:
        """Return the record as the journal should have it. Raises KeyError for a name that is not known."""
        match record:
            case records.Origin():
                self.origin = record.ros_time
            case records.Executed() if record.event not in self.dispatcher.times:
                self.dispatcher.replay(record.event, record.time)
                self._follow([record.event])
            case records.Started():
                self._start(record)
            case records.Sent():
                entry = self._open_entry(record)
                entry.sent_to = record.boot_id
                entry.sent_times.setdefault(record.attempt, record.time)
            case records.Ended():
                self._end(record)
            case records.Stalled():
                interventions.stall(self.dispatcher, self.entries[record.task].end)
                self.entries[record.task].stalled = record
            case records.Skipped():
                self._skip(record)
            case records.Abandoned():
                return self._abandon(record)
            case records.RobotNews(news="stopped"):
                self.unconfirmed.pop(record.robot, None)
            case records.Control() | records.Action() | records.Needless():
                self._obey(record)
            case _:
                self._note(record)
        return record

    def _note(self, record: records.Record) -> None:
        match record:
            case records.PlanText():
                self.orders.texts[record.id] = record.text
            case records.Submitted():
                self.orders.admit(record)
            case records.Moved():
                interventions.assign(self.dispatcher, [interventions.Move(record.order, record.role, record.robot)])
            case records.Closed():
                del self.orders.unrecorded[record.order]
            case records.Violated():
                self.violations[key_of(record)] = record
                if record.excess <= 0:
                    del self.violations[key_of(record)]
            case records.Risk():
                self.risk = record
            case records.Finished():
                self.finished = record

    def _obey(self, record: records.Control | records.Action | records.Needless) -> None:
        if isinstance(record, records.Action):
            apply_action(record, self.dispatcher, self.orders, self.active)
            for robot in record.robots if record.stopped else ():
                self.unconfirmed.pop(robot, None)
        elif isinstance(record, records.Control) and record.action in ("pause", "resume"):
            self._set_paused(record.action == "pause", record.time)
        elif isinstance(record, records.Control) and record.action in ("abort", "stop"):
            self.stopping = record
        named = () if isinstance(record, records.Control) else (record.target, record.to)
        self.history.add_request(Deed(record.action, *named), record.request_id)

    def _set_paused(self, paused: bool, time: float) -> None:
        if paused and not self.paused:
            self.pauses.append((time, math.inf))
        elif self.paused and not paused:
            self.pauses[-1] = (self.pauses[-1][0], time)
        self.paused = paused

    def _follow(self, events: list[str]) -> None:
        books = [self.orders.of_event(event) for event in events]
        for book, event in zip(books, events, strict=True):
            self._set_off(book, event.removeprefix(book.order.prefix))
        for book in books:
            self.orders.close_if_done(book.order)

    def _set_off(self, book: OpenOrder, event: str) -> None:
        for task in book.order.plan.tasks_starting_at[event]:
            self.active[book.entries[task.name].name] = book.entries[task.name]

    def _start(self, record: records.Started) -> None:
        entry = self.entries[record.task]
        is_free = record.robot == entry.robot and record.robot not in self.attempts
        if not entry.has_begun or entry.open or not is_free or record.attempt != entry.attempt + 1:
            raise ValueError(f"attempt {record.attempt} at {record.task!r} cannot start here")
        if record.robot != entry.worker:
            entry.worker, entry.first_started, entry.sent_times = record.robot, record.time, {}
        if record.attempt == entry.asked:
            entry.failures = min(entry.failures, entry.task.retries)
        if record.attempt > 1 or entry.parked or record.time > self.dispatcher.times[entry.start]:
            self.dispatcher.retry(entry.end, record.time)
        entry.attempt, entry.started, entry.sent_to, entry.ended = record.attempt, record.time, None, None
        self.attempts[record.robot] = entry

    def _end(self, record: records.Ended) -> None:
        entry = self.entries[record.task]
        between_attempts = entry.ended and not entry.settled
        if not (between_attempts and record.outcome == records.SUCCEEDED and 0 < record.attempt <= entry.attempt):
            del self.attempts[self._open_entry(record).worker]
        if record.unconfirmed:
            self.unconfirmed[entry.worker] = Unconfirmed(entry.name, record.attempt, entry.sent_to or "")
        elif entry.open and entry.sent_to is not None and not record.excused:
            self.unconfirmed.pop(entry.worker, None)
        entry.ended = record
        if entry.verdict and entry.verdict.action in ("retry", "release"):
            entry.verdict = None
        if not entry.succeeded:
            entry.failures += not record.excused
            return
        if entry.worker == entry.robot:
            waited = entry.sent_times.get(record.attempt, math.inf) - entry.started
            typical = record.attempt == entry.attempt and waited <= HELD_BACK
            self.dispatcher.observe(entry.end, record.time, typical=typical)
        else:
            settling.count_as_done(self.dispatcher, entry.end, record.time)
        self._settle(entry)
        self._follow([entry.end])

    def _skip(self, record: records.Skipped) -> None:
        entry = self._idle_entry(record)
        leaves = entry.worker == entry.robot and entry.robot not in self.unconfirmed
        settling.count_as_done(self.dispatcher, entry.end, record.time, leaves=leaves)
        entry.skipped = record
        self._settle(entry)
        self._follow([entry.end])

    def _abandon(self, record: records.Abandoned) -> records.Abandoned:
        entry = self._idle_entry(record)
        book, order = self.orders.open[entry.order.name], entry.order
        self.dispatcher.advance(record.time)
        record = replace(record, events=settling.give_up(self.dispatcher, entry.end))
        entry.given_up, book.trouble = record.reason, book.trouble or record.reason
        self._settle(entry)
        for event in record.events:
            if task := order.plan.task_ending_at.get(event.removeprefix(order.prefix)):
                book.entries[task.name].given_up = f"it depends on {record.task!r}, which did not succeed"
                self.active.pop(order.prefix + task.name, None)
        if not order.name:
            self.abandoned.append(record)
        self.orders.close_if_done(order)
        return record

    def _settle(self, entry: Entry) -> None:
        entry.stalled = entry.verdict = None
        self.active.pop(entry.name, None)
        self.just_past[entry.worker or entry.robot].append(entry)

    def _open_entry(self, record: records.Sent | records.Ended) -> Entry:
        entry = self.entries[record.task]
        if not entry.open or entry.attempt != record.attempt:
            raise ValueError(f"attempt {record.attempt} at {record.task!r} is not underway here")
        return entry

    def _idle_entry(self, record: records.Skipped | records.Abandoned) -> Entry:
        entry = self.entries[record.task]
        if entry.open or entry.settled:
            raise ValueError(f"{record.task!r} cannot be settled here")
        return entry
