"""Getting one robot's current attempt to it, and stopping it."""

from __future__ import annotations

import math

from pstn_dispatch.fleet.entry import Entry
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.contact import Contact, Heard, Listener
from pstn_dispatch.fleet.protocol.delivery import Delivery
from pstn_dispatch.fleet.protocol.messages import Cancel, Heartbeat, Recall, Start, ToRobot
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.rules import Instant, Rules

SET_OFF_IN_A_PAUSE = "its command reached the robot in a pause"
WITHDRAWN = "its robot was withdrawn"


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
        self._quiet_since = -math.inf

    @property
    def attempt(self) -> Entry | None:
        return self._ledger.attempts.get(self.robot)

    @property
    def taken(self) -> bool:
        """The robot has the open attempt, as far as can be known."""
        entry = self.attempt
        if entry is None or entry.sent_to is None:
            return False
        return self.delivery.echoed is not None or not self.contact.has_heartbeat

    @property
    def cancelling(self) -> bool:
        return self.delivery.cancelled is not None

    @property
    def held(self) -> bool:
        """The open attempt is kept from its robot on purpose, so its time-out does not run."""
        kept = self._ledger.holds_commands or self.contact.in_doubt or bool(self.contact.why_unavailable)
        return kept and not self.taken and not self.cancelling

    @property
    def at_rest(self) -> bool:
        """The robot is not known to be at work on this run, nor has a command that it may yet take."""
        entry, busy = self.attempt, self.contact.busy_with
        return not (entry and entry.sent_to is not None) and not (busy and busy.run_id == self._ledger.run_id)

    @property
    def times_out_at(self) -> float:
        """In the plan's time. The time-out starts again when a command that had to wait leaves."""
        entry = self.attempt
        if entry is None or entry.task.timeout is None or self.delivery.held_since is not None:
            return math.inf
        return max(entry.started, entry.sent_times.get(entry.attempt, 0.0), self.delivery.released) + entry.task.timeout

    def may_have_news(self, since: float) -> bool:
        """Whether the open attempt may have ended, unheard, by that steady time."""
        entry, contact = self.attempt, self.contact
        if entry is None or entry.sent_to is None or not contact.has_heartbeat:
            return False
        # A simulation's clock may race, so there only a silence is worth waiting for.
        unheard = contact.known_at < since if self._rules.real_time else contact.silent or contact.last is None
        return unheard or (self.delivery.echoed is not None and contact.has_ended(self._ledger.key(entry)))

    def attend(self, now: Instant) -> None:
        """Do what is due for the open attempt: send, resend, cancel or give up."""
        if (entry := self.attempt) is None:
            return
        self._note_hold(now)
        reason = self._reason_to_cancel(entry, now)
        if entry.sent_to is None:
            if reason:
                self.end_cancelled(entry, now, f"{reason}; it was never sent")
            elif self.contact.reachable and not self.held:
                self._address(entry, now)
        elif entry.verdict and entry.verdict.stopped:
            self._send(Cancel(self._ledger.key(entry), self.contact.boot_id or "", reason), now)
            self.end_cancelled(entry, now, reason)
        elif self._has_forgotten(entry):
            detail = f"{self.robot!r} restarted while it had the command"
            is_successor = entry.sent_to not in ("", self.contact.boot_id)
            self.end(entry, now, now.plan, records.LOST, detail, unconfirmed=is_successor)
        elif reason:
            self._cancel(entry, reason, now)
        elif self.held or not self.contact.has_heartbeat or self.contact.silent:
            return
        elif entry.sent_to != self.contact.boot_id:
            self._address(entry, now)
        elif not self.taken and self._repeat_is_due(now):
            self._send_start(entry, now)
        elif self._arrival_is_overdue() and self._repeat_is_due(now):
            # A robot keeps one arrival, and a stray cancel may have displaced this one. It answers from memory.
            self._send(Cancel(self._ledger.key(entry), entry.sent_to, "its arrival has not come"), now)

    def check_silence(self, now: Instant) -> None:
        if self.contact.falls_silent(now.steady):
            self._tell(now, "silent", "has gone silent")

    def allow_for_stall(self, seconds: float) -> None:
        """The dispatcher heard nothing for that long, which is not the robot's doing."""
        self.contact.allow_for_stall(seconds)
        if self.delivery.cancelled is not None:
            self.delivery.cancelled += seconds

    def on_heartbeat(self, heartbeat: Heartbeat, now: Instant, may_cancel: bool) -> None:
        heard = self.contact.hear(heartbeat, now.steady)
        if heard is Heard.STALE:
            return
        if heard is Heard.TWIN:
            self._outbox.warn(f"a new process answers as {self.robot!r}; it is ignored until the old one falls silent")
        elif heard is Heard.BACK:
            self._tell(now, "back", "is back")
        elif heard is Heard.RESTARTED:
            self._tell(now, "restarted", "has restarted")
        entry = self.attempt
        echoes = bool(entry and heartbeat.key and heartbeat.key.means(self._ledger.key(entry)))
        if entry and entry.sent_to is not None and heard is not Heard.TWIN:
            self._note_echo(echoes, now)
            over, since = echoes and heartbeat.ended, self.delivery.reported_over
            self.delivery.reported_over = (now.steady if since is None else since) if over else None
        busy = heartbeat.busy_with
        # The wait lets pass a heartbeat that crossed the arrival, or that answers the last cancel.
        overdue = now.steady - self._quiet_since > self._rules.resend_period
        if may_cancel and busy and not echoes and busy.run_id == self._ledger.run_id and overdue:
            self._outbox.send(self.robot, Cancel(busy, heartbeat.boot_id, "this attempt is over"))
            self._quiet_since = now.steady

    def end_cancelled(self, entry: Entry, now: Instant, detail: str, *, unconfirmed: bool = False) -> None:
        stopping, verdict, unsent = self._ledger.stopping, entry.verdict, entry.sent_to is None
        if verdict:
            excused = unsent or verdict.action != "release"
        else:
            excused = self.delivery.cancel_reason == SET_OFF_IN_A_PAUSE or (unsent and self._is_withdrawn)
        outcome = records.CANCELLED if stopping or verdict or excused else records.TIMED_OUT
        self.end(entry, now, now.plan, outcome, detail, excused=excused and not stopping, unconfirmed=unconfirmed)

    def end(
        self,
        entry: Entry,
        now: Instant,
        time: float,
        outcome: str,
        detail: str,
        *,
        excused: bool = False,
        unconfirmed: bool = False,
    ) -> None:
        """Close the open attempt, as of the plan's `time`. An excused one does not count against `retries`."""
        self._ledger.write(records.Ended(time, entry.name, entry.attempt, outcome, detail, excused, unconfirmed))
        self._recall()
        self.delivery, self._quiet_since = Delivery(), now.steady
        if outcome != records.SUCCEEDED:
            cost = "; that costs it no attempt" if excused else ""
            self._outbox.warn(f"attempt {entry.attempt} at {entry.name!r} did not succeed: {detail or outcome}{cost}")

    def note_taken(self) -> None:
        """The robot has shown that it had the command, so no copy of it can do harm."""
        self.delivery.on_the_way = False

    def _note_echo(self, echoes: bool, now: Instant) -> None:
        delivery = self.delivery
        if echoes:
            delivery.echoed, delivery.denied = now.steady, None
            self.note_taken()
        elif delivery.echoed is not None:
            delivery.denied = now.steady if delivery.denied is None else delivery.denied
        elif self._ledger.paused and delivery.held_since is not None and self.contact.known_at > delivery.held_since:
            delivery.untaken_in_pause = True

    def _note_hold(self, now: Instant) -> None:
        delivery = self.delivery
        if self.held and delivery.held_since is None:
            delivery.held_since = now.steady
        elif not self.held and delivery.held_since is not None:
            delivery.held_since, delivery.released = None, now.plan
        if not self._ledger.paused:
            delivery.untaken_in_pause = False
        elif self.held:
            self._recall()

    def _reason_to_cancel(self, entry: Entry, now: Instant) -> str:
        if self._ledger.stopping:
            return self._ledger.stopping.reason
        if entry.verdict:
            return entry.verdict.reason
        if entry.sent_to is None and self._is_withdrawn:
            return WITHDRAWN
        if self.cancelling:
            return self.delivery.cancel_reason
        if self.delivery.untaken_in_pause and self.taken and self.contact.busy_with:
            return SET_OFF_IN_A_PAUSE
        return f"timed out after {entry.task.timeout:g} s" if now.plan >= self.times_out_at else ""

    @property
    def _is_withdrawn(self) -> bool:
        return self.robot in self._ledger.withdrawn

    def _arrival_is_overdue(self) -> bool:
        since = self.delivery.reported_over
        return since is not None and self.contact.known_at - since > self._rules.silence_timeout

    def _has_forgotten(self, entry: Entry) -> bool:
        contact, delivery = self.contact, self.delivery
        if not contact.has_heartbeat or contact.boot_id == entry.sent_to:
            # With no boot id, or one that is used again, only a lasting lack of the echo shows a restart.
            return delivery.denied is not None and contact.known_at - delivery.denied > self._rules.silence_timeout
        if entry.sent_to:
            # However old its successor is, the process that was commanded may have lived to obey.
            return True
        return not self.taken and not delivery.to_a_person and delivery.first_sent < contact.born_by < math.inf

    def _address(self, entry: Entry, now: Instant) -> None:
        self._ledger.write(records.Sent(now.plan, entry.name, entry.attempt, self.contact.boot_id or ""))
        self.delivery.first_sent, self.delivery.to_a_person = now.steady, self.contact.listener is Listener.PERSON
        if self.delivery.echoed is None:
            self._send_start(entry, now)

    def _send_start(self, entry: Entry, now: Instant) -> None:
        self.delivery.on_the_way = self.contact.has_heartbeat
        self._send(Start(self._ledger.key(entry), entry.sent_to or ""), now)

    def _recall(self) -> None:
        if self.delivery.on_the_way:
            self.delivery.on_the_way = False
            self._outbox.send(self.robot, Recall())

    def _cancel(self, entry: Entry, reason: str, now: Instant) -> None:
        """The attempt stays open for the robot's answer, which may be that it has succeeded."""
        delivery, since = self.delivery, self.delivery.cancelled
        if since is not None and self._has_waited_enough(entry, since, now):
            detail = f"{reason}; {self.robot!r} did not confirm that it has stopped"
            self.end_cancelled(entry, now, detail, unconfirmed=True)
        elif since is None or (self.contact.has_heartbeat and self._repeat_is_due(now)):
            delivery.cancelled, delivery.cancel_reason = now.steady if since is None else since, reason
            self._recall()
            self._send(Cancel(self._ledger.key(entry), self.contact.boot_id or "", reason), now)

    def _has_waited_enough(self, entry: Entry, since: float, now: Instant) -> bool:
        answer_by = since + self._rules.cancel_timeout
        if now.steady <= answer_by:
            return False
        decided = self._ledger.stopping or (entry.verdict and self.contact.silent)
        patient = not decided and now.steady - since <= self._rules.outage_timeout
        return not (patient and self.may_have_news(answer_by))

    def _repeat_is_due(self, now: Instant) -> bool:
        return now.steady - self.delivery.last_sent >= self._rules.resend_period

    def _send(self, message: ToRobot, now: Instant) -> None:
        self.delivery.last_sent = now.steady
        self._outbox.send(self.robot, message)

    def _tell(self, now: Instant, news: str, words: str) -> None:
        if self._ledger.finished is None:
            self._outbox.warn(f"{self.robot!r} {words}, at {now.plan:.1f} s")
            if self._ledger.origin is not None:
                self._ledger.write(records.RobotNews(now.plan, self.robot, news))
