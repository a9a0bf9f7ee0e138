"""A ledger as records from which another takes up its run, and that taking up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any

from pstn_dispatch.dispatch.saving import restore_state, saved_state, without_preparation
from pstn_dispatch.fleet.entry import Entry, Unconfirmed, Verdict
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import RESTORE, Journal
from pstn_dispatch.fleet.journal.shift_reading import damaged_plan
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.violations import key_of
from pstn_dispatch.plan.errors import InputError, Problem

Admit = Callable[[records.Submitted], None]

_PLAIN = ("attempt", "worker", "first_started", "started", "sent_to", "failures", "asked", "given_up")
_RECORDS = {"ended": records.Ended, "stalled": records.Stalled, "skipped": records.Skipped}


def checkpoint(ledger: Ledger, robots: Iterable[str]) -> list[records.Record]:
    """The open orders' plans, and then all the rest. The run must not be stopping."""
    now, books = ledger.dispatcher.now, ledger.orders.open
    ledger.orders.forget_unused_plans()
    touched = (
        entry for entry in ledger.entries.values() if entry.attempt or entry.settled or entry.name in ledger.active
    )
    state = {
        "submitted": [vars(book.submitted) for book in books.values() if book.submitted],
        "dispatcher": saved_state(ledger.dispatcher),
        "tasks": {entry.name: _saved_entry(entry) for entry in touched},
        "active": list(ledger.active),
        "troubles": {name: book.trouble for name, book in books.items() if book.trouble},
        "unconfirmed": ledger.unconfirmed,
        "pauses": [(start, None if end == math.inf else end) for start, end in ledger.pauses],
        "violations": list(map(asdict, ledger.violations.values())),
        "abandoned": list(map(asdict, ledger.abandoned)),
        "history": ledger.history.saved(),
        "robots": list(robots),
    }
    plans = [records.PlanText(now, name, text) for name, text in ledger.orders.texts.items()]
    return [*plans, records.Checkpoint(now, state)]


def replay(journal: Journal, ledger: Ledger) -> None:
    """Bring a new ledger to where the journal ends."""
    if journal.header.part > 1 and not journal.of(records.Checkpoint):
        message = f"this is part {journal.header.part} of a journal, and its checkpoint is missing"
        raise InputError([Problem(journal.path, None, message, "Restore the file from a copy")])
    # No decision will be asked for these, and their preparation would be most of a resume's time.
    last_lines = {r.order: r for r in journal.records if isinstance(r, records.Submitted | records.Closed)}
    ended = {name for name, record in last_lines.items() if isinstance(record, records.Closed)}

    def admit(record: records.Submitted) -> None:
        with without_preparation(ledger.dispatcher) if record.order in ended else nullcontext():
            ledger.apply(record)

    for line, record in zip(journal.lines, journal.records, strict=True):
        try:
            if isinstance(record, records.Checkpoint):
                _restore(record, ledger, admit)
            elif isinstance(record, records.Submitted):
                admit(record)
            else:
                ledger.apply(record)
        except KeyError as error:
            message = f"this line names {error}, which no line before it has brought in"
            raise InputError([Problem(journal.path, line, message, RESTORE)]) from None
        except InputError as error:
            raise InputError([Problem(journal.path, line, damaged_plan(error), RESTORE)]) from None
        except ValueError as error:
            raise InputError([Problem(journal.path, line, str(error), RESTORE)]) from None
    ledger.dispatcher.advance(journal.now)
    ledger.record_closures()


def _restore(record: records.Checkpoint, ledger: Ledger, admit: Admit) -> None:
    try:
        _restore_state(record.state, ledger, admit)
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"the checkpoint is damaged, at {error}") from None


def _restore_state(state: dict[str, Any], ledger: Ledger, admit: Admit) -> None:
    submitted = {saved["order"]: records.Submitted(**saved) for saved in state["submitted"]}
    restore_state(ledger.dispatcher, state["dispatcher"], lambda name: admit(submitted[name]))
    for name, saved in state["tasks"].items():
        _restore_entry(ledger.entries[name], saved)
    ledger.active.clear()
    ledger.active.update((name, ledger.entries[name]) for name in state["active"])
    ledger.attempts.update((entry.worker, entry) for entry in ledger.active.values() if entry.open)
    for name, trouble in state["troubles"].items():
        ledger.orders.open[name].trouble = trouble
    ledger.unconfirmed.update((robot, Unconfirmed(*doubt)) for robot, doubt in state["unconfirmed"].items())
    ledger.pauses.extend((start, math.inf if end is None else end) for start, end in state["pauses"])
    ledger.paused = bool(ledger.pauses) and ledger.pauses[-1][1] == math.inf
    violations = (records.Violated(**saved) for saved in state["violations"])
    ledger.violations.update((key_of(violation), violation) for violation in violations)
    ledger.abandoned += [records.Abandoned(**saved) for saved in state["abandoned"]]
    ledger.history.restore(state["history"])
    if not all(isinstance(robot, str) for robot in state["robots"]):
        raise TypeError("'robots'")


def _saved_entry(entry: Entry) -> dict[str, Any]:
    saved = {name: getattr(entry, name) for name in _PLAIN}
    saved |= {name: vars(record) for name in _RECORDS if (record := getattr(entry, name))}
    return saved | {"sent_times": list(entry.sent_times.items()), "verdict": entry.verdict}


def _restore_entry(entry: Entry, saved: dict[str, Any]) -> None:
    for name in _PLAIN:
        setattr(entry, name, saved[name])
    for name in _RECORDS.keys() & saved.keys():
        setattr(entry, name, _RECORDS[name](**saved[name]))
    entry.sent_times, entry.verdict = dict(saved["sent_times"]), saved["verdict"] and Verdict(*saved["verdict"])
