"""A run and its journal: taking the run up from it, and keeping it up to date."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime, timezone

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.shaping import with_own_starts
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import Journal
from pstn_dispatch.fleet.journal.writing import JournalFile
from pstn_dispatch.fleet.plan_clock import Clocks, require_same_clock
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.protocol.sender import Output, Sender
from pstn_dispatch.fleet.shift.checkpoint import checkpoint
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml, same_plan
from pstn_dispatch.plan.model import Plan

SPLIT_AFTER = 2**19  # bytes of records that a resume replays, at most
PLANS_KEPT = 1_000  # that no open order uses


def open_sender(
    plan: Plan,
    policy: str,
    seed: int,
    build: Callable[[str, int], Dispatcher],
    rules: Rules,
    clocks: Clocks,
    journal: str,
    *,
    resume: bool,
    shift: bool,
) -> tuple[Sender, JournalFile | None]:
    """A journal that is resumed decides the policy and the seed, and keeps a shift a shift that learns if it did."""
    if resume and not journal:
        raise InputError([Problem(None, None, "there is no journal to resume", "Name the run's journal")])
    file = JournalFile(journal, resume=resume) if journal else None
    try:
        if file and (past := file.past):
            _require_same_run(past, plan, shift)
            require_same_clock(past, clocks.kind)
            header = past.header
            dispatcher = _suited(build(header.policy, header.seed), shift=header.shift, learn=header.learn)
            sender = Sender(dispatcher, header.run_id, rules, shift=header.shift)
            sender.replay(past, clocks.steady())
        else:
            sender = Sender(_suited(build(policy, seed), shift=shift), uuid.uuid4().hex[:12], rules, shift=shift)
            if file:
                file.append([_header(sender, seed)])
    except BaseException:
        if file:
            file.discard()
        raise
    return sender, file


class Recorder:
    """Writes the ledger's records. After a failed write it halts the sender, and goes on trying."""

    def __init__(self, sender: Sender, file: JournalFile | None, seed: int, split_after: int) -> None:
        self.error: InputError | None = None
        self.is_behind = False
        self._sender, self._ledger, self._file = sender, sender.ledger, file
        self._header = file.past.header if file and file.past else _header(sender, seed) if self._ledger.shift else None
        self._split_after, self._postponed_to = split_after, 0
        self._flushed = Output([], [], [])
        if file:
            file.past = None  # it has been replayed

    def flush(self) -> None:
        """Between two ticks. The next output has these records too."""
        taken = self._ledger.take_unwritten()
        self._append(taken, self._flushed.warnings.append)
        self._flushed.records.extend(taken)

    def record(self, output: Output) -> None:
        self._append(output.records, output.warnings.append)
        output.records[:0], output.warnings[:0] = self._flushed.records, self._flushed.warnings
        self._flushed = Output([], [], [])

    def split_if_due(self, origin: records.Origin | None, warn: Callable[[str], None]) -> None:
        """Call it when all records are written."""
        file, ledger, header = self._file, self._ledger, self._header
        if len(ledger.orders.texts) > len(ledger.orders.open) + PLANS_KEPT:
            ledger.orders.forget_unused_plans()
        if not (file and header and origin and ledger.shift) or self.error or ledger.stopping:
            return
        if file.size < max(file.opening_size + self._split_after, self._postponed_to):
            return
        header = replace(header, part=header.part + 1, learn=ledger.dispatcher.settings.learn)
        try:
            file.split(header, [origin, *checkpoint(ledger, self._sender.channels)])
            self._header, self._postponed_to = header, 0
        except OSError as error:
            self._postponed_to = file.size + self._split_after
            warn(f"cannot split the journal {file.path}: {error.strerror}. It goes on, but a resume will take longer")

    def close(self, *, keep: bool) -> None:
        if self._file is None:
            return
        if self.is_behind:
            with suppress(InputError):
                self._file.append([])
        if keep:
            self._file.close()
        else:
            self._file.discard()

    def _append(self, new: list[records.Record], warn: Callable[[str], None]) -> None:
        if self._file is None or not (new or self.is_behind):
            return
        durable = self.is_behind or not all(isinstance(record, records.Risk) for record in new)
        try:
            self._file.append(new, durable=durable)
            self.is_behind = False
        except InputError as error:
            self.is_behind = True
            if self.error is None:
                self.error = error
                self._sender.halt(new)
                warn(f"{error} The dispatcher stays while a robot is at work, so that it can abort.")


def _suited(dispatcher: Dispatcher, *, shift: bool, learn: bool = False) -> Dispatcher:
    """In a shift, the site's own tasks may have to wait for their robots, as an order's do."""
    plan = with_own_starts(dispatcher.plan) if shift else dispatcher.plan
    settings = replace(dispatcher.settings, learn=learn or dispatcher.settings.learn)
    return (
        dispatcher
        if plan is dispatcher.plan and settings == dispatcher.settings
        else Dispatcher(plan, **asdict(settings))
    )


def _header(sender: Sender, seed: int) -> records.Header:
    dispatcher, shift = sender.dispatcher, sender.ledger.shift
    planned = {event: w.planned for event, w in dispatcher.outlook().items() if math.isfinite(w.planned)}
    created = datetime.now(timezone.utc).isoformat(timespec="seconds")
    version = 2 if shift or any(task.uses for task in dispatcher.plan.tasks) else 1
    text, learn = plan_to_yaml(dispatcher.plan), dispatcher.settings.learn
    return records.Header(sender.ledger.run_id, text, dispatcher.policy, seed, created, planned, version, shift, learn)


def _require_same_run(journal: Journal, plan: Plan, shift: bool) -> None:
    if shift and not journal.header.shift:
        mend = "Resume it without --shift, or name a new journal"
        raise InputError([Problem(journal.path, 1, "this journal is of a single plan, and not of a shift", mend)])
    if not same_plan(with_own_starts(plan) if journal.header.shift else plan, journal.plan):
        message = f"this journal is of the plan {journal.plan.name!r}, which differs from {plan.path or plan.name}"
        raise InputError([Problem(journal.path, 1, message, "Resume with the plan as it was when the run began")])
