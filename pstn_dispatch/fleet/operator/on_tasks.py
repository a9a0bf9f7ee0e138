"""The operator's actions on tasks and orders."""

from __future__ import annotations

from dataclasses import replace

from pstn_dispatch.dispatch import settling
from pstn_dispatch.dispatch.standing import standing_of
from pstn_dispatch.fleet.entry import Entry
from pstn_dispatch.fleet.history import Deed
from pstn_dispatch.fleet.journal.records import Action
from pstn_dispatch.fleet.operator.replies import NeedlessError, RefusalError, unknown
from pstn_dispatch.fleet.overview import OrderState
from pstn_dispatch.fleet.protocol.rules import Instant
from pstn_dispatch.fleet.protocol.sender import Sender

OVERDUE = 0.95  # the quantile of its duration beyond which a retry that is underway may be retried again
_FATES = {"skip": "counted as done", "fail": "given up", "cancel": "cancelled with its order"}


class TaskActions:
    """Each method returns its answer, or raises one of `replies`."""

    def __init__(self, sender: Sender) -> None:
        self._sender, self._ledger, self._dispatcher = sender, sender.ledger, sender.dispatcher

    def cancel(self, record: Action, _now: Instant) -> str:
        name, ledger = record.target, self._ledger
        if (book := ledger.orders.open.get(name)) is None:
            if (ended := ledger.history.status_of(name)) is None:
                single = RefusalError("a single plan has no orders. To stop it, abort")
                raise unknown("order", name, ledger.orders.open) if ledger.shift else single
            if ended.state is OrderState.CANCELLED:
                raise NeedlessError(f"the order {name!r} is cancelled already")
            raise RefusalError(f"the order {name!r} has already ended: {ended.state.name.lower().replace('_', ' ')}")
        begun = [entry for entry in book.entries.values() if entry.has_begun]
        if book.order.cancelled and not (record.stopped and self._in_doubt(begun)):
            raise NeedlessError(f"the order {name!r} is cancelled already")
        at_work = ", ".join(repr(entry.worker) for entry in begun if entry.open and entry.sent_to is not None)
        ledger.write(replace(record, robots=self._in_doubt(begun) if record.stopped else [], orders=[name]))
        return f"the order {name!r} is cancelled" + (f", and {at_work} told to stop" if at_work else "")

    def retry(self, record: Action, now: Instant) -> str:
        entry = self._unsettled_entry(record)
        if entry.verdict and entry.verdict.action in _FATES:
            raise RefusalError(f"{entry.name!r} is being {_FATES[entry.verdict.action]}")
        if not entry.has_begun:
            raise RefusalError(f"{entry.name!r} has not been started, so there is nothing to retry")
        is_asked_for = entry.asked > entry.attempt and not (record.stopped and self._in_doubt([entry]))
        if is_asked_for or (not entry.attempt and not entry.stalled):
            raise NeedlessError(f"{entry.name!r} is about to be sent{self._obstacle(entry)}")
        if entry.open and entry.asked == entry.attempt and not self._is_in_trouble(entry, now):
            raise NeedlessError(f"{entry.name!r} was retried already, and attempt {entry.attempt} is underway")
        self._write(record, entry)
        if entry.open:
            return f"{entry.name!r} is being stopped, and is then sent again"
        return f"{entry.name!r} is sent again, to {entry.robot!r}{self._obstacle(entry)}"

    def settle(self, record: Action, _now: Instant) -> str:
        """Skip or fail."""
        entry, fate = self._unsettled_entry(record), _FATES[record.action]
        if entry.verdict and entry.verdict.action in _FATES:
            if entry.verdict.action != record.action:
                raise RefusalError(f"{entry.name!r} is being {_FATES[entry.verdict.action]}")
            if not (record.stopped and self._in_doubt([entry])):
                raise NeedlessError(f"{entry.name!r} is being {fate} already")
        if why := self._why_not_yet(entry, as_done=record.action == "skip"):
            raise RefusalError(f"{entry.name!r} cannot be {fate} yet: {why}")
        self._write(record, entry)
        is_stopped_first = entry.open and entry.sent_to is not None and not record.stopped
        return f"{entry.name!r} is {'being stopped, and is then ' if is_stopped_first else ''}{fate}"

    def _why_not_yet(self, entry: Entry, *, as_done: bool) -> str:
        if not entry.has_begun:
            return settling.why_not_yet(self._dispatcher, entry.end, as_done=as_done)
        first = entry.order.current_task(entry.task.robot)
        return (
            f"its robot has {entry.order.prefix + first.name!r} to do first"
            if first and first is not entry.task
            else ""
        )

    def _unsettled_entry(self, record: Action) -> Entry:
        name, ledger = record.target, self._ledger
        entry, order = ledger.entries.get(name), name.partition("/")[0]
        if entry and not entry.settled:
            return entry
        is_a_repeat = Deed(record.action, name) in ledger.history.deeds
        if entry is None:
            if is_a_repeat:
                raise NeedlessError(f"that was done before, and the order {order!r} has ended since")
            if ledger.history.status_of(order):
                raise RefusalError(f"the order {order!r} has already ended")
            raise unknown("task", name, [*ledger.active, *ledger.entries])
        state = "is done already" if entry.succeeded else f"was given up for good ({entry.given_up})"
        agrees = entry.succeeded == (record.action != "fail") and (is_a_repeat or record.action != "retry")
        raise (NeedlessError if agrees else RefusalError)(f"{name!r} {state}")

    def _is_in_trouble(self, entry: Entry, now: Instant) -> bool:
        """Only then is a second retry more than a copy of the first."""
        if entry.sent_to is None:
            return False
        overdue = now.plan - entry.sent_times[entry.attempt] > entry.task.duration.quantile(OVERDUE)
        stands_still = standing_of(self._dispatcher, entry.worker).still_since >= 0
        return bool(overdue) or stands_still or entry.worker in self._sender.robots.absent

    def _in_doubt(self, entries: list[Entry]) -> list[str]:
        return [entry.worker for entry in entries if self._sender.robots.may_be_doing(entry.worker, entry)]

    def _write(self, record: Action, entry: Entry) -> None:
        vouched_for = self._in_doubt([entry]) if record.stopped else []
        self._ledger.write(replace(record, robots=vouched_for, orders=[entry.order.name]))

    def _obstacle(self, entry: Entry) -> str:
        awaited = "" if entry.open else self._sender.attempts.waits_for(entry)
        awaited = awaited or ("the end of the pause" if self._ledger.paused else "")
        return f"; it waits for {awaited}" if awaited else ""
