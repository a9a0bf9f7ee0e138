"""The ledger's orders: those that are open, their plans, and how each ended."""

from __future__ import annotations

import hashlib
import math
from dataclasses import asdict

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.order import ON_TIME, Order
from pstn_dispatch.fleet.entry import Entry, OpenOrder
from pstn_dispatch.fleet.history import History
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.shift_reading import plan_of_text
from pstn_dispatch.fleet.overview import OrderState, OrderStatus, Role
from pstn_dispatch.fleet.violations import violated


def plan_id(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def fingerprint(text: str) -> str:
    """Of a plan as the journal keeps it. Its name, which may be only its file's, makes no difference."""
    return plan_id("\n".join(line for line in text.split("\n") if not line.startswith("name: ")))[:12]


def roles_of(order: Order) -> list[Role]:
    return [Role(role, [robot]) for role, robot in order.robots.items()]


class OrderBook:
    """Follows the Dispatcher's orders. The plan that it was built with is the order with no name, and never leaves."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.open: dict[str, OpenOrder] = {}
        self.entries: dict[str, Entry] = {}  # by full name
        self.texts: dict[str, str] = {}  # by id: the plans that the journal's present file holds
        self.history = History()
        self.unrecorded: dict[str, records.Closed] = {}  # orders that have ended, and that the journal has as open
        self._dispatcher = dispatcher
        self._add(OpenOrder(dispatcher.orders[""]))

    def admit(self, record: records.Submitted) -> None:
        """The Dispatcher has the order already, unless the record is being replayed."""
        if record.order in self.open:
            raise ValueError(f"the order {record.order!r} is open already")
        if record.order not in self._dispatcher.orders:
            plan = plan_of_text(self.texts[record.plan])
            self._dispatcher.submit(plan, record.time, record.order, record.robots, record.priority, due=record.due)
        order = self._dispatcher.orders[record.order]
        order.candidates = {role: tuple(record.candidates.get(role, [robot])) for role, robot in record.robots.items()}
        self._add(OpenOrder(order, record))
        self.history.submissions += 1

    def of_event(self, event: str) -> OpenOrder:
        return self.open["" if event in self._dispatcher.plan.tasks_starting_at else event.partition("/")[0]]

    def fingerprint_of(self, order: str) -> str | None:
        """None for a name that is free."""
        submitted = self.open[order].submitted if order in self.open else None
        return fingerprint(self.texts[submitted.plan]) if submitted else self.history.fingerprint_of(order)

    def close_if_done(self, order: Order) -> None:
        if not order.name or not order.done or order.name not in self.open:
            return
        plan_print, book = self.fingerprint_of(order.name) or "", self.open.pop(order.name)
        for entry in book.entries.values():
            del self.entries[entry.name]
        outcome = order.outcome(self._dispatcher.now)
        status = OrderStatus(
            name=order.name,
            plan=order.plan.name,
            state=OrderState[outcome.result.upper()],
            detail=book.trouble,
            priority=order.priority,
            roles=roles_of(order),
            submitted=order.submitted,
            due=math.nan if order.due is None else order.due,
            finish=outcome.finished,
            chance=float(outcome.result == ON_TIME),
            chance_at=outcome.finished,
            missed=[str(violation) for violation in outcome.missed],
        )
        self.history.add_order(status, plan_print)
        missed = [asdict(violated(violation, outcome.finished)) for violation in outcome.missed]
        closed = records.Closed(outcome.finished, order.name, outcome.result, book.trouble, dict(order.robots), missed)
        self.unrecorded[order.name] = closed

    def forget_unused_plans(self) -> None:
        used = {book.submitted.plan for book in self.open.values() if book.submitted}
        self.texts = {name: text for name, text in self.texts.items() if name in used}

    def _add(self, book: OpenOrder) -> None:
        self.open[book.order.name] = book
        entries = (book.entries[task.name] for task in book.order.plan.tasks)
        self.entries.update((entry.name, entry) for entry in entries)
