"""The dispatcher's end of the protocol."""

from __future__ import annotations

import math
from typing import NamedTuple

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import Journal
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.attempts import Attempts
from pstn_dispatch.fleet.protocol.messages import Arrival, Condition, FromRobot, Heartbeat, Progress, ToRobot
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.robots import Robots
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.fleet.shift.checkpoint import replay
from pstn_dispatch.fleet.violations import changes, key_of, standing_violations

CATCH_UP_TIME = 1.0  # steady seconds in which what was sent to a stalled dispatcher reaches it


class Output(NamedTuple):
    """`records` must be durable before a start or a receipt among `messages` is sent."""

    records: list[records.Record]
    messages: list[tuple[str, ToRobot]]
    warnings: list[str]


class Sender:
    """One run: turns the Dispatcher's decisions into commands, and arrivals into observations.

    Feed it `hear` and `tick`, and act on `take`. What it does next follows from the ledger
    alone, so a journal may break off after any line. It commands nothing until `begin`.
    """

    def __init__(self, dispatcher: Dispatcher, run_id: str, rules: Rules, *, shift: bool = False) -> None:
        self.dispatcher, self.rules = dispatcher, rules
        self.ledger = Ledger(dispatcher, run_id, shift=shift)
        self.commanding = False
        self._outbox = Outbox()
        self.robots = Robots(self.ledger, rules, self._outbox)
        self.channels = self.robots.channels
        self.attempts = Attempts(self.ledger, self.robots, rules, self._outbox)
        self._violated_since: float | None = None
        self._about_to_stop = False
        self._caught_up_at = -math.inf

    def replay(self, journal: Journal, steady: float) -> None:
        """Take up the run that `journal` tells of."""
        replay(journal, self.ledger)
        for robot in (robot for record in journal.of(records.Checkpoint) for robot in record.state["robots"]):
            self.robots.meet(robot)
        self.robots.meet_those_needed()
        for robot, entry in self.ledger.attempts.items():
            if entry.sent_to:
                self.channels[robot].contact.expect(entry.sent_to, steady)
            elif entry.sent_to == "":
                self._outbox.warn(
                    f"{robot!r} has no heartbeat, so {entry.name!r} is taken to be underway and is not sent "
                    "again; if it ended while no dispatcher ran, publish its arrival once more"
                )

    def not_ready(self) -> dict[str, str]:
        """The robots that keep a new run from beginning, each with why; empty if it is just not there."""
        found = {}
        for robot in () if self.ledger.shift else self.dispatcher.workload.roster.queues:
            contact = self.channels[robot].contact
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
        channel, arrivals = self.channels[robot], self.robots.arrivals[robot]
        if isinstance(message, Progress):
            arrivals.on_progress(message, now)
        elif isinstance(message, Arrival):
            arrivals.on_arrival(message, now)
        elif isinstance(message, Condition):
            channel.contact.hear_condition(message)
        elif isinstance(message, Heartbeat):
            channel.on_heartbeat(message, now, may_cancel=self._in_charge)
            arrivals.on_heartbeat(message, now, may_cancel=self._in_charge and not self.ledger.finished)

    def allow_for_stall(self, seconds: float, now: Instant) -> None:
        """The dispatcher has heard nothing for that long, so news may be waiting for it."""
        self._caught_up_at = now.steady + CATCH_UP_TIME
        for channel in self.channels.values():
            channel.allow_for_stall(seconds)

    def pause(self, now: Instant) -> None:
        self.ledger.write(records.Control(now.plan, "pause"))

    def unpause(self, now: Instant) -> None:
        self.ledger.write(records.Control(now.plan, "resume"))

    def abort(self, now: Instant, reason: str, request_id: str = "") -> None:
        self.ledger.write(records.Control(now.plan, "abort", reason, request_id))
        self._finish_if_over(now)

    def halt(self, unwritten: list[records.Record]) -> None:
        """The journal has failed to take these records, so their commands never leave, and no others will."""
        self.ledger.unrecorded = True
        for record in unwritten:
            if isinstance(record, records.Sent) and (entry := self.ledger.entries.get(record.task)) and entry.open:
                entry.sent_to = None

    def tick(self, now: Instant) -> None:
        """Do all that is due. Call it after each arrival, at `next_tick_at`, and several times a second."""
        self.robots.call_roll(now)
        if not self._in_charge or self.ledger.finished:
            return
        self._attend(now)
        if self.ledger.shift and not self.ledger.stopping:
            self.robots.move_waiting_orders_if_due(now)
        if self._may_start:
            self.attempts.open_due(now, only_parked=True)  # before another order takes the robot or the station
        due = self.dispatcher.next_step_at() <= now.plan
        self.dispatcher.advance(now.plan)
        self._note_violations(now)
        if due and self._may_start:
            self.ledger.step(now.plan)
            self._note_violations(now)
        if self.ledger.stopping:
            self._attend(now)
        if self._may_start:
            self.attempts.open_due(now)
        self._finish_if_over(now)

    def next_tick_at(self) -> float:
        """The plan time of the next decision, time-out or retry."""
        if not self.commanding or self.ledger.finished:
            return math.inf
        decision = self.dispatcher.next_decision_at() if self._may_start else math.inf
        return min(decision, self.attempts.next_due_at(may_start=self._may_start))

    def unacknowledged(self) -> list[str]:
        sent = (robot for robot, entry in self.ledger.attempts.items() if entry.sent_to is not None)
        return [robot for robot in sent if not self.channels[robot].taken]

    def underway(self) -> list[str]:
        """The tasks that robots should be working on."""
        return [
            entry.name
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
        ledger = self.ledger
        for robot in list(ledger.attempts):
            if not self.robots.arrivals[robot].waiting or ledger.holds_commands or ledger.stopping:
                self.channels[robot].attend(now)
        if not ledger.stopping:
            self.attempts.settle(now)

    def _note_violations(self, now: Instant) -> None:
        """Of the plan that the run was started with. An order's are recorded when it ends."""
        standing = standing_violations(self.dispatcher.orders[""], self.dispatcher.now)
        for record in list(changes(self.ledger.violations, standing, now.plan)):
            if key_of(record) not in self.ledger.violations:
                self._outbox.warn(record.text)
            self.ledger.write(record)
        found = list(standing.values())
        self._about_to_stop = False
        if not found or not self.rules.stop_on_violation or self.ledger.stopping:
            self._violated_since = None
            return
        since = self._violated_since = now.steady if self._violated_since is None else self._violated_since
        unheard = [channel for channel in self.channels.values() if channel.may_have_news(since)]
        news_may_wait = unheard or now.steady < self._caught_up_at or self.robots.any_arrival_waits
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
            if not ledger.attempts:
                self.attempts.cancel_open_orders(now, ledger.stopping.reason)
                outcome = records.ABORTED if ledger.stopping.action == "abort" else records.FAILED
                ledger.write(records.Finished(now.plan, outcome, ledger.stopping.reason))
        elif not ledger.shift and self.dispatcher.done:
            reasons = [record.reason for record in ledger.abandoned] + [v.text for v in ledger.violations.values()]
            outcome = records.FAILED if self.dispatcher.failed else records.SUCCEEDED
            ledger.write(records.Finished(now.plan, outcome, reasons[0] if reasons else ""))
