"""Getting one robot's current attempt to it, and its outcome back."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.ledger import Entry, Ledger
from pstn_dispatch.fleet.protocol.contact import Contact, Heard
from pstn_dispatch.fleet.protocol.messages import Arrival, Cancel, Heartbeat, Outcome, Receipt, Start, ToRobot
from pstn_dispatch.fleet.protocol.rules import Instant, Rules

# An age may overshoot by this much, for clocks that tick at slightly different rates.
AGE_SLACK_SECONDS, AGE_SLACK_SHARE = 0.25, 0.01


@dataclass
class Outbox:
    """Messages by robot, to be sent once the journal is durable, and warnings for the log."""

    messages: list[tuple[str, ToRobot]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Delivery:
    """How far the open attempt has got, in steady seconds. A restart of the dispatcher forgets this."""

    first_sent: float = -math.inf
    last_sent: float = -math.inf
    echoed: float | None = None
    denied: float | None = None  # since when heartbeats have lacked the echo that they once had
    cancelled: float | None = None


class Channel:
    """The dispatcher's side of one robot.

    A command is repeated only to a robot with a heartbeat, and only to a process that
    would remember it. Where it cannot be known whether a command ran, the attempt is lost.
    """

    def __init__(self, robot: str, ledger: Ledger, rules: Rules, outbox: Outbox) -> None:
        self.robot = robot
        self.contact = Contact(rules.silence_timeout)
        self.delivery = Delivery()
        self._ledger, self._rules, self._outbox = ledger, rules, outbox
        self._closed_at = -math.inf

    @property
    def attempt(self) -> Entry | None:
        entry = self._ledger.current(self.robot)
        return entry if entry and entry.open else None

    def attend(self, now: Instant) -> None:
        """Do what is due for the open attempt: send, resend, cancel or give up."""
        if (entry := self.attempt) is None:
            return
        reason = self._reason_to_cancel(entry, now)
        if entry.sent_to is None:
            if reason:
                self._end_cancelled(entry, now, f"{reason}; it was never sent")
            elif self.contact.reachable and not self._ledger.paused:
                self._address(entry, now)
        elif self._has_forgotten(entry, now):
            self._end(entry, now, now.plan, records.LOST, f"{self.robot!r} restarted while it had the command")
        elif reason:
            self._cancel(entry, reason, now)
        elif self.contact.has_heartbeat and entry.sent_to != self.contact.boot_id:
            if not self._ledger.paused:
                self._address(entry, now)
        elif self.delivery.echoed is None and self._may_repeat(now):
            self._send(Start(self._ledger.key(entry), entry.sent_to), now)

    def check_silence(self, now: Instant) -> None:
        if self.contact.falls_silent(now.steady):
            self._tell(now, "silent", "has gone silent")

    def on_heartbeat(self, heartbeat: Heartbeat, now: Instant, commanding: bool) -> None:
        heard = self.contact.hear(heartbeat, now.steady)
        if heard is Heard.TWIN:
            self._warn(f"a new process answers as {self.robot!r}; it is ignored until the old one falls silent")
        if heard in (Heard.TWIN, Heard.STALE):
            return
        if heard is Heard.BACK:
            self._tell(now, "back", "is back")
        elif heard is Heard.RESTARTED:
            self._tell(now, "restarted", "has restarted")
        entry, delivery = self.attempt, self.delivery
        if entry and heartbeat.key and heartbeat.key.means(self._ledger.key(entry)):
            delivery.echoed, delivery.denied = now.steady, None
            return
        if delivery.echoed is not None and delivery.denied is None:
            delivery.denied = now.steady
        busy = self.contact.busy_with
        # The wait lets pass a heartbeat that crossed the arrival.
        overdue = now.steady - self._closed_at > self._rules.resend_period
        if commanding and busy and busy.run_id == self._ledger.run_id and overdue:
            self._outbox.messages.append((self.robot, Cancel(busy, heartbeat.boot_id, "this attempt is over")))

    def on_arrival(self, arrival: Arrival, now: Instant) -> None:
        if objection := self._objection(arrival):
            self._ignore(arrival, objection)
            return
        entry = self._ledger.entries[arrival.key.task]
        key = self._ledger.key(entry)._replace(attempt=arrival.key.attempt or entry.attempt)
        if not entry.open or key.attempt < entry.attempt:
            self._ignore(arrival, f"attempt {key.attempt} has already ended")
        elif (time := self._end_time(entry, arrival, now)) is None:
            self._ignore(arrival, "its age is negative, not a number, or from before the task started")
            return
        elif arrival.outcome == Outcome.SUCCEEDED:
            self._end(entry, now, time, records.SUCCEEDED, arrival.detail)
        elif self.delivery.cancelled is not None:
            self._end_cancelled(entry, now, self._reason_to_cancel(entry, now))
        else:
            outcome = records.CANCELLED if arrival.outcome == Outcome.CANCELLED else records.FAILED
            self._end(entry, now, time, outcome, arrival.detail)
        self._outbox.messages.append((self.robot, Receipt(key)))

    def _objection(self, arrival: Arrival) -> str:
        run_id, name, attempt = arrival.key
        entry = self._ledger.entries.get(name)
        if run_id not in ("", self._ledger.run_id):
            return f"it belongs to another run, {run_id!r}"
        if entry is None:
            return "the plan has no such task"
        if entry.task.robot != self.robot:
            return f"that is a task of {entry.task.robot!r}"
        # Work with no goal, such as a person's, can be done without the command having reached anyone.
        by_hand = entry.task.goal is None and arrival.outcome == Outcome.SUCCEEDED
        unsent = entry.open and entry.sent_to is None and attempt in (0, entry.attempt) and not by_hand
        if entry.attempt == 0 or attempt > entry.attempt or unsent:
            return "it has not been commanded"
        return ""

    def _end_time(self, entry: Entry, arrival: Arrival, now: Instant) -> float | None:
        oldest = (now.plan - entry.first_started) * (1 + AGE_SLACK_SHARE) + AGE_SLACK_SECONDS
        if 0 <= arrival.age <= oldest:
            # Reliable DDS delivers after an outage what was sent during it, with the age that it had then.
            comparable = self._rules.real_time and entry.sent_to == self.contact.boot_id
            delay = self.contact.time_on_the_way(arrival.uptime, now.steady) if comparable else 0.0
            return max(entry.started, now.plan - arrival.age - delay)
        # If the heartbeat also says that the task is over, then only the age is wrong.
        last = self.contact.last
        over = last and last.ended and last.key and last.key[:2] == self._ledger.key(entry)[:2]
        return now.plan if over else None

    def _reason_to_cancel(self, entry: Entry, now: Instant) -> str:
        if self._ledger.stopping:
            return self._ledger.stopping.reason
        timeout = entry.task.timeout
        return f"timed out after {timeout:g} s" if timeout is not None and now.plan >= entry.started + timeout else ""

    def _has_forgotten(self, entry: Entry, now: Instant) -> bool:
        contact, delivery = self.contact, self.delivery
        if entry.sent_to and contact.boot_id != entry.sent_to:
            # A process that had been replaced before the command left cannot have run it.
            return delivery.echoed is not None or contact.born_by >= delivery.first_sent
        # With no boot id, only a lasting lack of the echo shows a restart.
        denied = delivery.denied is not None and now.steady - delivery.denied > self._rules.silence_timeout
        return denied and not contact.boot_id

    def _address(self, entry: Entry, now: Instant) -> None:
        boot_id = self.contact.boot_id or ""
        self._ledger.write(records.Sent(now.plan, entry.task.name, entry.attempt, boot_id))
        self.delivery.first_sent = now.steady
        self._send(Start(self._ledger.key(entry), boot_id), now)

    def _cancel(self, entry: Entry, reason: str, now: Instant) -> None:
        """The attempt stays open for the robot's answer, which may be that it has succeeded."""
        since = self.delivery.cancelled
        if since is not None and now.steady - since > self._rules.cancel_timeout:
            self._end_cancelled(entry, now, f"{reason}; {self.robot!r} did not confirm that it has stopped")
        elif since is None or self._may_repeat(now):
            self.delivery.cancelled = now.steady if since is None else since
            self._send(Cancel(self._ledger.key(entry), self.contact.boot_id or "", reason), now)

    def _may_repeat(self, now: Instant) -> bool:
        due = now.steady - self.delivery.last_sent >= self._rules.resend_period
        return due and self.contact.has_heartbeat and not self.contact.silent

    def _send(self, message: ToRobot, now: Instant) -> None:
        self.delivery.last_sent = now.steady
        self._outbox.messages.append((self.robot, message))

    def _end_cancelled(self, entry: Entry, now: Instant, detail: str) -> None:
        self._end(entry, now, now.plan, records.CANCELLED if self._ledger.stopping else records.TIMED_OUT, detail)

    def _end(self, entry: Entry, now: Instant, time: float, outcome: str, detail: str) -> None:
        self._ledger.write(records.Ended(time, entry.task.name, entry.attempt, outcome, detail))
        self.delivery, self._closed_at = Delivery(), now.steady
        if outcome != records.SUCCEEDED:
            self._warn(f"attempt {entry.attempt} at {entry.task.name!r} did not succeed: {detail or outcome}")

    def _tell(self, now: Instant, news: str, words: str) -> None:
        if self._ledger.finished is None:
            self._warn(f"{self.robot!r} {words}, at {now.plan:.1f} s")
            if self._ledger.origin is not None:
                self._ledger.write(records.RobotNews(now.plan, self.robot, news))

    def _ignore(self, arrival: Arrival, why: str) -> None:
        self._warn(f"ignored an arrival for {arrival.key.task!r} from {self.robot!r}: {why}")

    def _warn(self, text: str) -> None:
        self._outbox.warnings.append(text)
