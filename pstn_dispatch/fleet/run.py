"""A run with its journal and its clock."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timezone

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import Journal
from pstn_dispatch.fleet.journal.writing import JournalFile
from pstn_dispatch.fleet.plan_clock import Clocks, PlanClock, require_same_clock
from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.protocol.leftovers import Leftovers
from pstn_dispatch.fleet.protocol.messages import Cancel, FromRobot, Recall, Receipt, Start, ToRobot
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.fleet.protocol.sender import Output, Sender
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.plan.model import Plan

STALL = 1.0  # steady seconds without a look at the clock that show that this process was not running


class Run:
    """One run of a plan, as a transport drives it: tell it what you `hear`, and call `work` several times a second.

    It is new, or with `resume` the one in the journal, under that journal's policy and seed.
    `build(policy, seed)` makes the plan's Dispatcher.
    """

    def __init__(
        self,
        plan: Plan,
        policy: str,
        seed: int,
        *,
        build: Callable[[str, int], Dispatcher],
        rules: Rules,
        clocks: Clocks,
        journal: str = "",
        resume: bool = False,
    ) -> None:
        if resume and not journal:
            raise InputError([Problem(None, None, "there is no journal to resume", "Name the run's journal")])
        self._file = JournalFile(journal, resume=resume) if journal else None
        past = self._file.past if self._file else None
        try:
            if past:
                require_same_plan(past, plan)
                require_same_clock(past, clocks.kind)
                policy, seed = past.header.policy, past.header.seed
            self.policy, self.seed = policy, seed
            self.sender = Sender(build(policy, seed), past.header.run_id if past else uuid.uuid4().hex[:12], rules)
            self.ledger = self.sender.ledger
            if past:
                self.sender.replay(past, clocks.steady())
            elif self._file:
                self._file.append([self._header()])
        except BaseException:
            if self._file:
                self._file.discard()
            raise
        self.journal = journal
        self.journal_error: InputError | None = None  # once there is one, only cancels are sent
        self.journal_is_behind = False
        self._contacts = {robot: channel.contact for robot, channel in self.sender.channels.items()}
        origins = past.of(records.Origin) if past else []
        self._clock = PlanClock(clocks, origins[-1] if origins else None, past.now if past else 0.0)
        self._awake_at = clocks.steady()
        if past and not self.ledger.finished:
            self.ledger.write(records.Control(past.now, "restart"))

    @property
    def run_id(self) -> str:
        return self.ledger.run_id

    @property
    def has_begun(self) -> bool:
        return self.ledger.origin is not None

    @property
    def commanding(self) -> bool:
        return self.sender.commanding

    @property
    def paused(self) -> bool:
        return self.ledger.paused

    @property
    def stopping(self) -> bool:
        return self.ledger.stopping is not None

    @property
    def finished(self) -> records.Finished | None:
        return self.ledger.finished

    @property
    def robots_at_rest(self) -> bool:
        return all(channel.at_rest for channel in self.sender.channels.values())

    def has_heartbeat(self, robot: str) -> bool:
        return self._contacts[robot].has_heartbeat

    def set_listener(self, robot: str, listener: Listener) -> None:
        self._contacts[robot].listener = listener

    def not_ready(self) -> dict[str, str]:
        """The robots that keep a new run from beginning, each with why; empty if it is just not there."""
        return self.sender.not_ready()

    def unacknowledged(self) -> list[str]:
        """The robots that were sent a command, and have not shown whether they have it."""
        channels = self.sender.channels.values()
        return [c.robot for c in channels if (entry := c.attempt) and entry.sent_to is not None and not c.taken]

    def underway(self) -> list[str]:
        return self.sender.underway()

    def now(self) -> Instant:
        origin, now = self._clock.origin, self._clock.now()
        if self._clock.origin and self._clock.origin is not origin and not self.finished:
            self.ledger.write(self._clock.origin)
        gap, self._awake_at = now.steady - self._awake_at, now.steady
        if gap > STALL:
            self.sender.allow_for_stall(gap - STALL, now)
        return now

    def next_work_at(self) -> int | None:
        """In nanoseconds, on the ROS clock if time is simulated and otherwise on the steady one. None for never."""
        return self._clock.reading_at(self.sender.next_tick_at())

    def begin(self) -> None:
        """Start to command. A new run takes this moment for its origin."""
        self.sender.begin(None if self.has_begun else self._clock.start())

    def stand_down(self) -> None:
        """Stop commanding until `begin` is called again."""
        self.sender.commanding = False

    def hear(self, robot: str, message: FromRobot) -> None:
        self.sender.hear(robot, message, self.now())

    def pause(self) -> None:
        self.sender.pause(self.now())

    def unpause(self) -> None:
        self.sender.unpause(self.now())

    def abort(self, reason: str) -> None:
        self.sender.abort(self.now(), reason)

    def clear_robots(self, leftovers: Leftovers) -> None:
        """Have what the robots hold from other runs cancelled."""
        for robot, contact in self._contacts.items():
            if (key := contact.busy_with) and key.run_id != self.run_id:
                leftovers.add_command(robot, key)

    def hand_over(self, leftovers: Leftovers) -> None:
        """Let `leftovers` answer for this run from here on, if it is over."""
        if self.finished:
            leftovers.add_run(self.run_id, filter(self.has_heartbeat, self._contacts))

    def work(self, send: Callable[[str, ToRobot], None]) -> Output:
        """Do what is due. What stops a robot is sent at once, and the rest once its records are durable."""
        self.sender.tick(self.now())
        output = self.sender.take()
        _send_all(output, (Recall, Cancel), send)
        self._record(output)
        if self.journal_error is None:
            _send_all(output, (Start,), send)
            _send_all(output, (Receipt,), send)
        return output

    def close(self, *, keep_journal: bool = False) -> None:
        """A run that never had an origin leaves no journal in the way of the next, unless `keep_journal`."""
        if self._file is None:
            return
        if self.journal_is_behind:
            with suppress(InputError):
                self._file.append([])
        if self.has_begun or keep_journal:
            self._file.close()
        else:
            self._file.discard()

    def _record(self, output: Output) -> None:
        if self._file is None or not (output.records or self.journal_is_behind):
            return
        durable = self.journal_is_behind or not all(isinstance(record, records.Risk) for record in output.records)
        try:
            self._file.append(output.records, durable=durable)
            self.journal_is_behind = False
        except InputError as error:
            self.journal_is_behind = True
            if self.journal_error is None:
                self.journal_error = error
                self.sender.halt(output.records)
                output.warnings.append(f"{error} The dispatcher stays while a robot is at work, so that it can abort.")

    def _header(self) -> records.Header:
        dispatcher = self.sender.dispatcher
        planned = {event: w.planned for event, w in dispatcher.outlook().items() if math.isfinite(w.planned)}
        created = datetime.now(timezone.utc).isoformat(timespec="seconds")
        text = plan_to_yaml(dispatcher.plan)
        return records.Header(self.ledger.run_id, text, dispatcher.policy, self.seed, created, planned)


def require_same_plan(journal: Journal, plan: Plan) -> None:
    text = plan_to_yaml(plan)
    # Another release may have worded the same plan differently, so then both are read and written again.
    if text != journal.header.plan and plan_to_yaml(parse_plan(text)) != plan_to_yaml(journal.plan):
        message = f"this journal is of the plan {journal.plan.name!r}, which differs from {plan.path or plan.name}"
        raise InputError([Problem(journal.path, 1, message, "Resume with the plan as it was when the run began")])


def _send_all(output: Output, kinds: tuple[type, ...], send: Callable[[str, ToRobot], None]) -> None:
    for robot, message in output.messages:
        if isinstance(message, kinds):
            send(robot, message)
