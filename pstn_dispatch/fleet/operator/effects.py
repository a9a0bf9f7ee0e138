"""What an action's record does to the ledger. It is one record, so a crash leaves all of an action or none."""

from __future__ import annotations

from collections.abc import Iterable

from pstn_dispatch.dispatch import interventions
from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.entry import Entry, OpenOrder, Verdict
from pstn_dispatch.fleet.journal.records import Action
from pstn_dispatch.fleet.order_book import OrderBook

_WORDS = {
    "retry": "sent again by the operator",
    "skip": "counted as done by the operator",
    "fail": "given up by the operator",
    "cancel": "cancelled by the operator",
    "reassign": "reassigned by the operator",
    "release": "the operator released its station",
}


def apply_action(record: Action, dispatcher: Dispatcher, orders: OrderBook, active: dict[str, Entry]) -> None:
    """Raises ValueError, before anything has changed, if the Dispatcher cannot do it."""
    reason = ": ".join(filter(None, (_WORDS.get(record.action), record.reason)))
    verdict = Verdict(record.action, reason, record.stopped)
    match record.action:
        case "retry":
            _retry(orders.entries[record.target], verdict)
        case "skip" | "fail":
            active[record.target] = orders.entries[record.target]
            active[record.target].verdict = verdict
        case "cancel":
            book = orders.open[record.target]
            dispatcher.cancel(record.target, record.time)
            _cancel(book, verdict, active)
            orders.close_if_done(book.order)
        case "withdraw" | "restore":
            interventions.set_withdrawn(dispatcher, record.target, record.action == "withdraw")
        case "reassign":
            _reassign(record, dispatcher, reason, active.values())
        case "release":
            interventions.release(dispatcher, record.target, record.robots)
            for entry in active.values():
                # It no longer has a place there, so it must not go on.
                if entry.open and entry.worker in record.robots and record.target in entry.task.uses:
                    entry.verdict = entry.verdict or verdict


def _retry(entry: Entry, verdict: Verdict) -> None:
    entry.stalled, entry.asked, entry.verdict = None, entry.attempt + 1, verdict if entry.open else None


def _cancel(book: OpenOrder, verdict: Verdict, active: dict[str, Entry]) -> None:
    book.trouble = verdict.reason
    for entry in book.entries.values():
        if entry.has_begun:
            entry.verdict = verdict
        elif not entry.settled:
            entry.given_up, entry.verdict = verdict.reason, None
            active.pop(entry.name, None)


def _reassign(record: Action, dispatcher: Dispatcher, reason: str, active: Iterable[Entry]) -> None:
    begun = [entry for entry in active if entry.robot == record.target and entry.has_begun]
    roles = ((name, dispatcher.orders[name].role_of(record.target)) for name in record.orders)
    interventions.assign(dispatcher, [interventions.Move(name, role or "", record.to) for name, role in roles])
    for entry in begun:
        interventions.stall(dispatcher, entry.end)
        if entry.open and entry.verdict and entry.verdict.action in ("skip", "fail", "cancel"):
            entry.verdict = entry.verdict._replace(stopped=True)
        elif entry.open:
            _retry(entry, Verdict("retry", reason, stopped=True))
        elif not entry.stalled:
            entry.asked = entry.attempt + 1
