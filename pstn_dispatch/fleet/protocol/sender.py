"""The dispatcher's end of the protocol."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import RESTORE, Journal
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.channel import Channel, Outbox
from pstn_dispatch.fleet.protocol.messages import Arrival, FromRobot, ToRobot
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.plan.errors import InputError, Problem


class Output(NamedTuple):
    """`records` must be durable before any of `messages` is sent."""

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
                self._outbox.warnings.append(
                    f"{robot!r} has no heartbeat, so {entry.task.name!r} is taken to be underway and is not sent "
                    "again; if it ended while no dispatcher ran, publish its arrival once more"
                )

    def not_ready(self) -> list[str]:
        """The robots that keep a new run from beginning: not listening, or still busy."""
        contacts = {robot: channel.contact for robot, channel in self.channels.items()}
        return [robot for robot, contact in contacts.items() if not contact.reachable or contact.busy_with]

    def begin(self, ros_time: int) -> None:
        """Start to command. A new run takes `ros_time` for its origin."""
        if self.ledger.origin is None:
            self.ledger.write(records.Origin(0.0, ros_time))
        self.commanding = True

    def hear(self, robot: str, message: FromRobot, now: Instant) -> None:
        if isinstance(message, Arrival):
            self.channels[robot].on_arrival(message, now)
        else:
            self.channels[robot].on_heartbeat(message, now, self.commanding)

    def pause(self, now: Instant) -> None:
        self.ledger.write(records.Control(now.plan, "pause"))

    def unpause(self, now: Instant) -> None:
        self.ledger.write(records.Control(now.plan, "resume"))

    def abort(self, now: Instant, reason: str) -> None:
        self.ledger.write(records.Control(now.plan, "abort", reason))
        self._finish_if_over(now)

    def tick(self, now: Instant) -> None:
        """Do all that is due. Call it after each arrival, at `next_tick_at`, and several times a second."""
        for channel in self.channels.values():
            channel.check_silence(now)
        if not self.commanding or self.ledger.finished:
            return
        self._attend(now)
        due = self.dispatcher.next_step_at() <= now.plan
        self.dispatcher.advance(now.plan)
        self._note_violations(now)
        if due and self._may_start:
            for event in self.dispatcher.step(now.plan):
                self.ledger.write(records.Executed(self.dispatcher.times[event], event))
            self._note_violations(now)
        self._open_attempts(now)
        self._finish_if_over(now)

    def next_tick_at(self) -> float:
        """The plan time of the next decision or time-out."""
        if not self.commanding or self.ledger.finished:
            return math.inf
        timeouts = [
            entry.started + entry.task.timeout
            for channel in self.channels.values()
            if (entry := channel.attempt) and entry.task.timeout is not None and channel.delivery.cancelled is None
        ]
        return min([self.dispatcher.next_decision_at() if self._may_start else math.inf, *timeouts])

    def underway(self) -> list[str]:
        """The tasks that robots should be working on."""
        return [
            entry.task.name
            for channel in self.channels.values()
            if (entry := channel.attempt)
            and (entry.sent_to is not None or not self.ledger.paused)
            and channel.delivery.cancelled is None
        ]

    def take(self) -> Output:
        output = Output(self.ledger.take_unwritten(), self._outbox.messages, self._outbox.warnings)
        self._outbox.messages, self._outbox.warnings = [], []
        return output

    @property
    def _may_start(self) -> bool:
        return not self.ledger.paused and not self.ledger.stopping

    def _attend(self, now: Instant) -> None:
        for robot, channel in self.channels.items():
            channel.attend(now)
            entry = self.ledger.current(robot)
            if entry is None or self.ledger.stopping:
                continue
            if entry.ended and entry.attempt > entry.task.retries and not entry.given_up:
                attempts = "1 attempt" if entry.attempt == 1 else f"{entry.attempt} attempts"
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
        self._outbox.warnings.append(reason)

    def _open_attempts(self, now: Instant) -> None:
        """A task whose start has happened waits here for its robot's earlier tasks, and for a pause to end."""
        if not self._may_start:
            return
        for robot, channel in self.channels.items():
            entry = self.ledger.current(robot)
            if entry and not entry.open and not entry.given_up and entry.task.start in self.dispatcher.times:
                self.ledger.write(records.Started(now.plan, entry.task.name, entry.attempt + 1, robot))
                channel.attend(now)

    def _note_violations(self, now: Instant) -> None:
        ledger, found = self.ledger, {}
        for violation in self.dispatcher.violations if self.dispatcher.failed else ():
            broken = violation.constraint
            key = (broken.name, broken.source, broken.target)
            found[key] = records.Violated(now.plan, *key, violation.excess, violation.settled, str(violation))
        for key, record in found.items():
            if key not in ledger.violations:
                self._outbox.warnings.append(record.text)
            if key not in ledger.violations or record.settled > ledger.violations[key].settled:
                ledger.write(record)
        for key in [key for key in ledger.violations if key not in found]:
            ledger.write(replace(ledger.violations[key], time=now.plan, excess=0.0, text="withdrawn"))
        if found and self.rules.stop_on_violation and not ledger.stopping:
            reason = f"stopped at a violation: {next(iter(found.values())).text}"
            ledger.write(records.Control(now.plan, "stop", reason))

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
