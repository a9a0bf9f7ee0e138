"""Reading a whole shift, one file at a time."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from pstn_dispatch.dispatch.shaping import with_own_starts
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.parts import earlier_parts
from pstn_dispatch.fleet.journal.reading import RESTORE, Attempt, Journal, attempts_in, read_journal
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.user_warnings import no_warnings


@dataclass
class OrderHistory:
    """All that the journal says of one order. The site's own tasks are the order with no name.

    `plan` has roles for robots, and `times` its events; neither has the order's prefix, which its `lines` have.
    `closed` is None for an order that is still open. One that is not `whole` began in a file that is gone.
    """

    submitted: records.Submitted
    plan: Plan
    times: dict[str, float] = field(default_factory=dict)
    lines: list[records.Record] = field(default_factory=list)
    closed: records.Closed | None = None
    whole: bool = True

    @property
    def name(self) -> str:
        return self.submitted.order

    @property
    def prefix(self) -> str:
        return f"{self.name}/" if self.name else ""

    @property
    def attempts(self) -> list[Attempt]:
        """By the tasks' full names."""
        return attempts_in(self.lines)

    def note(self, record: records.Record) -> None:
        """Raises KeyError for a task or an event that the plan lacks."""
        self.lines.append(record)
        if isinstance(record, records.Executed):
            if (event := record.event.removeprefix(self.prefix)) not in self.plan.tasks_starting_at:
                raise KeyError(record.event)
            self.times[event] = record.time
        elif isinstance(record, records.OfAttempts | records.Stalled | records.Skipped):
            task = self.plan.task_named[record.task.removeprefix(self.prefix)]
            if isinstance(record, records.Skipped) or getattr(record, "outcome", "") == records.SUCCEEDED:
                self.times.setdefault(task.start, record.time)
                self.times[task.end] = record.time


class ShiftJournal:
    """A journal with its earlier files, as they were when it was opened. Each pass holds one file in memory."""

    def __init__(self, latest: Journal) -> None:
        self.latest, self.header, self.site = latest, latest.header, latest.plan
        self.earlier = earlier_parts(latest.path, self.header.run_id, self.header.part)

    @property
    def missing_parts(self) -> int:
        """How many of the oldest files are gone."""
        return self.header.part - 1 - len(self.earlier)

    def parts(self) -> Iterator[Journal]:
        yield from map(read_journal, self.earlier)
        yield self.latest

    def all_records(self) -> Iterator[records.Record]:
        return (record for part in self.parts() for record in part.records)

    def orders(self) -> Iterator[OrderHistory]:
        """Each order as it ends, and then those that are open. The site is among those, if it has tasks."""
        follower = OrderFollower(self)
        for part in self.parts():
            for _, record, order in follower.follow(part):
                if order and isinstance(record, records.Closed):
                    yield order
        yield from (order for order in follower.open.values() if order.plan.tasks or order.name)


class OrderFollower:
    """Keeps the open orders up to date, a record at a time."""

    def __init__(self, shift: ShiftJournal) -> None:
        self._site, self._first_part = shift.site, shift.missing_parts + 1
        submitted = records.Submitted(0.0, "", "", {robot: robot for robot in shift.site.robots})
        self.open = {"": OrderHistory(submitted, shift.site, {shift.site.origin: 0.0}, whole=not shift.missing_parts)}
        self._texts: dict[str, str] = {}

    def follow(self, part: Journal, after: int = 0) -> Iterator[tuple[int, records.Record, OrderHistory | None]]:
        """Each record past the first `after`, with its line and the order that it is of, once that has taken it in."""
        if not after:
            self._texts = {}
        for line, record in zip(part.lines[after:], part.records[after:], strict=True):
            try:
                order = self._take(record, part.header.part == self._first_part)
            except (KeyError, TypeError) as error:
                message = f"this line names {error}, which no line before it has brought in"
                raise InputError([Problem(part.path, line, message, RESTORE)]) from None
            except InputError as error:
                raise InputError([Problem(part.path, line, damaged_plan(error), RESTORE)]) from None
            yield line, record, order

    def _take(self, record: records.Record, in_first_part: bool) -> OrderHistory | None:
        order = None
        if isinstance(record, records.PlanText):
            self._texts[record.id] = record.text
        elif isinstance(record, records.Submitted):
            order = self.open[record.order] = _opened(record, self._texts)
        elif isinstance(record, records.Closed):
            order = self.open.pop(record.order)
            order.closed = record
        elif isinstance(record, records.Checkpoint) and in_first_part:
            _take_up(record, self._texts, self.open)
        else:
            for name in _orders_of(record, self._site):
                order = self.open[name]
                order.note(record)
        return order


def read_shift(path: str | os.PathLike[str]) -> ShiftJournal:
    """Open a journal, which may still be growing. A single plan's reads as a shift with one order."""
    return ShiftJournal(read_journal(path))


def attempts_underway(latest: Journal) -> list[tuple[Attempt, str]]:
    """From a journal's latest file alone. Each has the boot id that its command went to, if there is one."""
    saved = (item for record in latest.of(records.Checkpoint) for item in record.state.get("tasks", {}).items())
    lines: list[records.Record] = []
    for name, task in saved:
        if task["attempt"] and "ended" not in task:
            lines.append(records.Started(task["started"], name, task["attempt"], task["worker"]))
            lines.append(records.Sent(task["started"], name, task["attempt"], task["sent_to"] or ""))
    lines += latest.records
    boot_ids = {(line.task, line.attempt): line.boot_id for line in lines if isinstance(line, records.Sent)}
    return [(one, boot_ids.get((one.task, one.number), "")) for one in attempts_in(lines) if one.end is None]


def damaged_plan(error: InputError) -> str:
    return f"the plan of an order on this line cannot be used: {error.problems[0].message}"


@lru_cache(maxsize=256)
def plan_of_text(text: str) -> Plan:
    with no_warnings():
        return parse_plan(text)


@lru_cache(maxsize=256)
def _as_dispatched(text: str) -> Plan:
    return with_own_starts(plan_of_text(text))


def _opened(submitted: records.Submitted, texts: dict[str, str]) -> OrderHistory:
    plan = _as_dispatched(texts[submitted.plan])
    return OrderHistory(submitted, plan, {plan.origin: submitted.time})


def _take_up(checkpoint: records.Checkpoint, texts: dict[str, str], open_orders: dict[str, OrderHistory]) -> None:
    for saved in checkpoint.state["submitted"]:
        order = open_orders[saved["order"]] = _opened(records.Submitted(**saved), texts)
        order.whole = False
    times = checkpoint.state["dispatcher"]["times"]
    for order in open_orders.values():
        order.times.update(
            (name, times[order.prefix + name]) for name in order.plan.events if order.prefix + name in times
        )


def _orders_of(record: records.Record, site: Plan) -> list[str]:
    match record:
        case records.Action():
            return record.orders
        case records.Moved():
            return [record.order]
        case records.Violated():
            return [""]
        case records.Executed():
            return ["" if record.event in site.tasks_starting_at else record.event.partition("/")[0]]
    if isinstance(record, records.OfAttempts | records.Stalled | records.Skipped):
        return ["" if record.task in site.task_named else record.task.partition("/")[0]]
    return []
