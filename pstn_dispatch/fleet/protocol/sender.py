"""The dispatcher's end of the protocol."""

from __future__ import annotations

import math
from typing import NamedTuple

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import RESTORE, Journal
from pstn_dispatch.fleet.ledger import Entry, Ledger
from pstn_dispatch.fleet.protocol.arrivals import Arrivals
from pstn_dispatch.fleet.protocol.channel import Channel
from pstn_dispatch.fleet.protocol.messages import Arrival, Condition, FromRobot, Heartbeat, ToRobot
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.fleet.violations import record_violations
from pstn_dispatch.plan.errors import InputError, Problem

CATCH_UP_TIME = 1.0  # steady seconds in which what was sent to a stalled dispatcher reaches it


class Output(NamedTuple):
    """`records` must be durable before a start or a receipt among `messages` is sent."""

    records: list[records.Record]
    messages: list[tuple[str, ToRobot]]
    warnings: list[str]


class Sender:
    """One run of a plan: turns the Dispatcher's decisions into commands, and arrivals into observations.

    Feed it `hear` and `tick`, and act on `take`. What it does next follows from the ledger
    alone, so a journal may break off after any line. It commands nothing until `begin`.
    """

    def __init__(self, dispatcher: Dispatcher, run_id: str, rules: Rules) -> None:
        self.dispatcher, self.rules = dispatcher, rules
        self.ledger = Ledger(dispatcher, run_id)
        self.commanding = False
        self._outbox = Outbox()
        self.channels = {robot: Channel(robot, self.ledger, rules, self._outbox) for robot in dispatcher.plan.robots}
        self._arrivals = {
            robot: Arrivals(channel, self.ledger, rules, self._outbox) for robot, channel in self.channels.items()
        }
        self._violated_since: float | None = None
        self._about_to_stop = False
        self._caught_up_at = -math.inf

    def replay(self, journal: Journal, steady: float) -> None:
        """Take up the run that `journal` tells of."""
        for line, record in zip(journal.lines, journal.records, strict=True):
            try:
                self.ledger.apply(record)
            except ValueError as error:
                raise InputError([Problem(journal.path, line, str(error), RESTORE)]) from None
        self.dispatcher.advance(journal.now)
        for robot, channel in self.channels.items():
            if (entry := channel.attempt) and entry.sent_to:
                channel.contact.expect(entry.sent_to, steady)
            elif entry and entry.sent_to == "":
                self._outbox.warn(
                    f"{robot!r} has no heartbeat, so {entry.task.name!r} is taken to be underway and is not sent "
                    "again; if it ended while no dispatcher ran, publish its arrival once more"
                )

    def not_ready(self) -> dict[str, str]:
        """The robots that keep a new run from beginning, each with why; empty if it is just not there."""
        found = {}
        for robot, channel in self.channels.items():
            contact = channel.contact
            if not contact.reachable or contact.in_doubt:
                found[robot] = ""
            elif contact.busy_with:
                found[robot] = "busy with another run"
            elif contact.why_unavailable:
                found[robot] = f"unavailable: {contact.why_unavailable}"
        return found

    def begin(self, origin: records.Origin | None = None) -> None:
        """Start to command. A new run needs its `origin`."""
        if origin is not None:
            self.ledger.write(origin)
        self.commanding = True

    def hear(self, robot: str, message: FromRobot, now: Instant) -> None:
        channel = self.channels[robot]
        if isinstance(message, Arrival):
            self._arrivals[robot].on_arrival(message, now)
        elif isinstance(message, Condition):
            channel.contact.hear_condition(message)
        elif isinstance(message, Heartbeat):
            channel.on_heartbeat(message, now, may_cancel=self._in_charge)
            self._arrivals[robot].on_heartbeat(message, now)

    def allow_for_stall(self, seconds: float, now: Instant) -> None:
        """The dispatcher has heard nothing for that long, so news may be waiting for it."""
        self._caught_up_at = now.steady + CATCH_UP_TIME
        for channel in self.channels.values():
            channel.allow_for_stall(seconds)

    def pause(self, now: Instant) -> None:
        self.ledger.write(records.Control(now.plan, "pause"))

    def unpause(self, now: Instant) -> None:
        self.ledger.write(records.Control(now.plan, "resume"))

    def abort(self, now: Instant, reason: str) -> None:
        self.ledger.write(records.Control(now.plan, "abort", reason))
        self._finish_if_over(now)

    def halt(self, unwritten: list[records.Record]) -> None:
        """The journal has failed to take these records, so their commands never leave, and no others will."""
        self.ledger.unrecorded = True
        for record in unwritten:
            if isinstance(record, records.Sent) and (entry := self.ledger.entries[record.task]).open:
                entry.sent_to = None

    def tick(self, now: Instant) -> None:
        """Do all that is due. Call it after each arrival, at `next_tick_at`, and several times a second."""
        for robot, channel in self.channels.items():
            channel.check_silence(now)
            self._arrivals[robot].book_late(now)
        if not self._in_charge or self.ledger.finished:
            return
        self._attend(now)
        due = self.dispatcher.next_step_at() <= now.plan
        self.dispatcher.advance(now.plan)
        self._note_violations(now)
        if due and self._may_start:
            for event in self.dispatcher.step(now.plan):
                self.ledger.write(records.Executed(self.dispatcher.times[event], event))
            self._note_violations(now)
        if self.ledger.stopping:
            self._attend(now)
        self._open_attempts(now)
        self._finish_if_over(now)

    def next_tick_at(self) -> float:
        """The plan time of the next decision, time-out or retry."""
        if not self.commanding or self.ledger.finished:
            return math.inf
        times = [self.dispatcher.next_decision_at() if self._may_start else math.inf]
        for robot, channel in self.channels.items():
            entry = self.ledger.current(robot)
            if entry is None or self._arrivals[robot].waiting:
                continue
            if entry.open and not channel.cancelling:
                times.append(channel.times_out_at)
            elif entry.ended and not entry.given_up and self._may_start:
                times.append(self.retry_at(entry))
        return min(times)

    def retry_at(self, entry: Entry) -> float:
        """The plan time from which the task's next attempt may start."""
        if entry.ended is None or entry.ended.excused:
            return 0.0
        delay = entry.task.retry_delay
        return entry.ended.time + (self.rules.back_off(entry.failures) if delay is None else delay)

    def underway(self) -> list[str]:
        """The tasks that robots should be working on."""
        return [
            entry.task.name
            for channel in self.channels.values()
            if (entry := channel.attempt) and not channel.held and not channel.cancelling
        ]

    def take(self) -> Output:
        output = Output(self.ledger.take_unwritten(), self._outbox.messages, self._outbox.warnings)
        self._outbox.messages, self._outbox.warnings = [], []
        return output

    @property
    def _in_charge(self) -> bool:
        """A run that is stopped cancels its own commands even before it has leave to give new ones."""
        return self.commanding or self.ledger.stopping is not None or self.ledger.finished is not None

    @property
    def _may_start(self) -> bool:
        return not self.ledger.holds_commands and not self.ledger.stopping and not self._about_to_stop

    def _attend(self, now: Instant) -> None:
        for robot, channel in self.channels.items():
            if self._arrivals[robot].waiting and not self.ledger.holds_commands and not self.ledger.stopping:
                continue
            channel.attend(now)
            entry = self.ledger.current(robot)
            if entry is None or self.ledger.stopping:
                continue
            if entry.ended and entry.failures > entry.task.retries and not entry.given_up:
                attempts = "1 attempt" if entry.failures == 1 else f"{entry.failures} attempts"
                why = entry.ended.detail or entry.ended.outcome
                self._give_up(entry.task.name, f"{entry.task.name!r} was given up after {attempts}: {why}", now)
        if self.ledger.abandoned and not self.ledger.stopping:
            for name in iter(self._stranded_task, None):
                self._give_up(name, f"{name!r} was not started: an earlier task of its robot did not succeed", now)

    def _stranded_task(self) -> str | None:
        """A task that another robot's event has set off, in the queue behind one that was given up."""
        for robot, tasks in self.ledger.plan.robots.items():
            if (current := self.ledger.current(robot)) and current.given_up:
                for entry in (self.ledger.entries[task.name] for task in tasks):
                    if not entry.attempt and not entry.given_up and entry.task.start in self.dispatcher.times:
                        return entry.task.name
        return None

    def _give_up(self, task: str, reason: str, now: Instant) -> None:
        self.ledger.write(records.Abandoned(now.plan, task, reason))
        self._outbox.warn(reason)

    def _open_attempts(self, now: Instant) -> None:
        """A task whose start has happened waits here for its robot's earlier tasks, a pause or a retry delay."""
        if not self._may_start:
            return
        for robot, channel in self.channels.items():
            entry = self.ledger.current(robot)
            if entry is None or entry.open or entry.given_up or self._arrivals[robot].waiting:
                continue
            if entry.task.start in self.dispatcher.times and now.plan >= self.retry_at(entry):
                self.ledger.write(records.Started(now.plan, entry.task.name, entry.attempt + 1, robot))
                channel.attend(now)

    def _note_violations(self, now: Instant) -> None:
        found = record_violations(self.ledger, now.plan, self._outbox.warn)
        self._about_to_stop = False
        if not found or not self.rules.stop_on_violation or self.ledger.stopping:
            self._violated_since = None
            return
        since = self._violated_since = now.steady if self._violated_since is None else self._violated_since
        unheard = [channel for channel in self.channels.values() if channel.may_have_news(since)]
        news_may_wait = unheard or now.steady < self._caught_up_at or any(a.waiting for a in self._arrivals.values())
        settled = [record for record in found if record.settled]
        if settled or not news_may_wait or now.steady - since > self.rules.outage_timeout:
            reason = f"stopped at a violation: {(settled or found)[0].text}"
            self.ledger.write(records.Control(now.plan, "stop", reason))
        else:
            # The next heartbeats will tell. But a whole outage is too long to hold up the other robots.
            self._about_to_stop = not any(channel.contact.silent for channel in unheard)

    def _finish_if_over(self, now: Instant) -> None:
        ledger = self.ledger
        if ledger.stopping:
            if not any(channel.attempt for channel in self.channels.values()):
                outcome = records.ABORTED if ledger.stopping.action == "abort" else records.FAILED
                ledger.write(records.Finished(now.plan, outcome, ledger.stopping.reason))
        elif self.dispatcher.done:
            reasons = [record.reason for record in ledger.abandoned] + [v.text for v in ledger.violations.values()]
            outcome = records.FAILED if self.dispatcher.failed else records.SUCCEEDED
            ledger.write(records.Finished(now.plan, outcome, reasons[0] if reasons else ""))
