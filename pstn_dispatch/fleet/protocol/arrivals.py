"""Booking one robot's arrivals: whether each counts, for which attempt, and as of when."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pstn_dispatch.fleet.entry import Entry
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.channel import Channel
from pstn_dispatch.fleet.protocol.confirmation import Confirmation
from pstn_dispatch.fleet.protocol.messages import Arrival, Heartbeat, Key, Outcome, Progress, Receipt
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.rules import Instant, Rules

# An age may overshoot by this much, for clocks that tick at slightly different rates.
AGE_SLACK_SECONDS, AGE_SLACK_SHARE = 0.25, 0.01
PROMPT = 0.25  # seconds on the way that are too few to be worth waiting for a heartbeat
PROGRESS_PERIOD = 0.1  # plan seconds; reports that come faster are dropped


@dataclass
class _LateArrival:
    arrival: Arrival
    heard: Instant
    born_by: float = math.inf  # its sender's start, by the heartbeats that have followed it


class Arrivals:
    """Turns one robot's arrivals into ends of attempts.

    Reliable DDS delivers after an outage what was sent during it, with the age that it had then, and
    `uptime` shows how long that was ago. But an uptime that began again, or stood still, looks the same.
    So an arrival that looks late waits for the next heartbeat, which tells the two apart.
    """

    def __init__(self, channel: Channel, ledger: Ledger, rules: Rules, outbox: Outbox) -> None:
        self._robot, self._channel, self._contact = channel.robot, channel, channel.contact
        self._ledger, self._rules, self._outbox = ledger, rules, outbox
        self._late: _LateArrival | None = None
        self._confirmation = Confirmation(channel, ledger, rules, outbox)
        self._progress_at = -math.inf

    @property
    def waiting(self) -> bool:
        """An arrival has come, and is not booked yet."""
        return self._late is not None

    def on_arrival(self, arrival: Arrival, now: Instant) -> None:
        if self._late and self._late.arrival.key == arrival.key:
            if self._time_on_the_way(arrival, now, self._contact.born_by) > PROMPT:
                return
            self._late = None
        if (entry := self._entry_for(arrival, now)) is None:
            return
        if self._time_on_the_way(arrival, now, self._contact.born_by) > PROMPT:
            self._late = _LateArrival(arrival, now)
        else:
            self._book(entry, arrival, now, 0.0)

    def on_progress(self, report: Progress, now: Instant) -> None:
        entry = self._channel.attempt
        if entry is None or entry.sent_to is None or now.plan - self._progress_at < PROGRESS_PERIOD:
            return
        if report.key.means(self._ledger.key(entry)) and 0 <= report.age <= now.plan - entry.started:
            self._progress_at = now.plan
            self._ledger.dispatcher.observe_progress(entry.end, report.share, now.plan - report.age)

    def on_heartbeat(self, heartbeat: Heartbeat, now: Instant, may_cancel: bool) -> None:
        if may_cancel and not self.waiting:
            self._confirmation.on_heartbeat(heartbeat, now)
        late, echo = self._late, heartbeat.key
        if not (late and echo and heartbeat.ended and heartbeat.boot_id == self._contact.boot_id):
            return
        # One that echoes another run or attempt may be from an earlier process with the same boot id.
        if late.arrival.key.means(echo) and late.arrival.uptime <= heartbeat.uptime < math.inf:
            late.born_by = min(late.born_by, now.steady - heartbeat.uptime)

    def book_late(self, now: Instant) -> None:
        """Book the arrival that waits, if a heartbeat has dated it or none is coming."""
        late = self._late
        if late is None or (late.born_by == math.inf and now.steady - late.heard.steady < self._rules.silence_timeout):
            return
        self._late = None
        if entry := self._entry_for(late.arrival, now):
            self._book(entry, late.arrival, late.heard, self._time_on_the_way(late.arrival, late.heard, late.born_by))

    def _time_on_the_way(self, arrival: Arrival, heard: Instant, born_by: float) -> float:
        # An end from before its sender's start was seen by an earlier process, whose heartbeats may still come.
        known = self._rules.real_time and 0 < arrival.uptime < math.inf and arrival.age <= arrival.uptime
        return max(0.0, heard.steady - born_by - arrival.uptime) if known else 0.0

    def _entry_for(self, arrival: Arrival, now: Instant) -> Entry | None:
        """None, and the arrival is dealt with, if it can change nothing."""
        if self._is_of_work_gone_by(arrival):
            self._send_receipt(arrival.key._replace(run_id=self._ledger.run_id), now)
            return None
        if objection := self._objection(arrival):
            self._ignore(arrival, objection)
            return None
        entry = self._ledger.entries[arrival.key.task]
        attempt = arrival.key.attempt or entry.attempt
        if entry.open and attempt == entry.attempt:
            return entry
        # A success overturns what was assumed without it, unless the robot is already trying again.
        undecided = not (entry.settled or self._ledger.finished)
        if arrival.outcome == Outcome.SUCCEEDED and undecided and not (entry.open and self._channel.taken):
            return entry
        self._ignore(arrival, f"attempt {attempt} has already ended")
        self._send_receipt(self._key_of(entry, arrival), now)
        return None

    def _is_of_work_gone_by(self, arrival: Arrival) -> bool:
        """Its order has ended, or its task has passed to another robot since that attempt."""
        run_id, name, attempt = arrival.key
        if run_id not in ("", self._ledger.run_id):
            return False
        if entry := self._ledger.entries.get(name):
            return entry.worker != self._robot and 0 < attempt < entry.attempt
        order, slash, _ = name.partition("/")
        return self._ledger.shift and bool(slash) and order not in self._ledger.orders.open

    def _objection(self, arrival: Arrival) -> str:
        run_id, name, attempt = arrival.key
        entry = self._ledger.entries.get(name)
        if run_id not in ("", self._ledger.run_id):
            return f"it belongs to another run, {run_id!r}"
        if entry is None:
            return "the plan has no such task"
        if (owner := entry.worker or entry.robot) != self._robot:
            return f"that is a task of {owner!r}"
        unsent = entry.open and entry.sent_to is None and attempt in (0, entry.attempt)
        if entry.attempt == 0 or attempt > entry.attempt or (unsent and not self._may_be_by_hand(entry, arrival)):
            return "it has not been commanded"
        return ""

    def _may_be_by_hand(self, entry: Entry, arrival: Arrival) -> bool:
        """A person may do work that has no goal, and may settle what a robot is not there to do."""
        without_goal = entry.task.goal is None and arrival.outcome == Outcome.SUCCEEDED
        return without_goal or not self._contact.reachable or bool(self._contact.why_unavailable)

    def _book(self, entry: Entry, arrival: Arrival, now: Instant, delay: float) -> None:
        if 0 <= arrival.age <= _longest_age(now.plan - entry.first_started):
            time = now.plan - arrival.age - delay
        elif self._contact.has_ended(self._ledger.key(entry)):  # then only the age is wrong
            time = now.plan
        elif self._is_of_a_namesake(entry, arrival):
            detail = f"{self._robot!r} remembers this task from an earlier order of the same name; use another name"
            self._channel.end(entry, now, now.plan, records.FAILED, detail)
            self._send_receipt(arrival.key, now)
            return
        else:
            self._ignore(arrival, "its age is negative, not a number, or from before the task started")
            return
        key = self._key_of(entry, arrival)
        if entry.open and arrival.key.attempt == entry.attempt:
            self._channel.note_taken()
        if arrival.outcome == Outcome.SUCCEEDED:
            self._book_success(entry, arrival, now, time)
        else:
            self._book_failure(entry, arrival, now, max(entry.started, time))
        self._send_receipt(key, now)

    def _is_of_a_namesake(self, entry: Entry, arrival: Arrival) -> bool:
        """A robot may remember a name for longer than the dispatcher, and would never do that task again."""
        from_memory = entry.open and arrival.key == self._ledger.key(entry) and 0 < arrival.age < math.inf
        return from_memory and not self._channel.taken and self._ledger.history.has_forgotten_names

    def _book_success(self, entry: Entry, arrival: Arrival, now: Instant, time: float) -> None:
        """A robot answers a later attempt from memory, so the time says which attempt it was that succeeded."""
        attempt = arrival.key.attempt or entry.attempt
        earlier = [number for number in entry.sent_times if number < attempt]
        before_it_was_sent = time < entry.sent_times.get(attempt, -math.inf) - AGE_SLACK_SECONDS
        if earlier and before_it_was_sent and not (entry.open and self._channel.taken):
            attempt = max((number for number in earlier if entry.sent_times[number] <= time), default=earlier[0])
        time = max(time, entry.sent_times.get(attempt, entry.started))
        if entry.open and attempt == entry.attempt:
            self._channel.end(entry, now, time, records.SUCCEEDED, arrival.detail)
            return
        if entry.open:
            self._channel.end(entry, now, now.plan, records.CANCELLED, f"attempt {attempt} had succeeded", excused=True)
        self._ledger.write(records.Ended(time, entry.name, attempt, records.SUCCEEDED, arrival.detail))

    def _book_failure(self, entry: Entry, arrival: Arrival, now: Instant, time: float) -> None:
        channel = self._channel
        in_doubt = entry.sent_to is not None and bool(self._contact.why_unavailable)
        failed_first = arrival.outcome == Outcome.FAILED and time < channel.times_out_at < math.inf
        if channel.cancelling and (self._ledger.stopping or not failed_first):
            channel.end_cancelled(entry, now, channel.delivery.cancel_reason, unconfirmed=in_doubt)
        else:
            outcome = records.CANCELLED if arrival.outcome == Outcome.CANCELLED else records.FAILED
            # In a pause, a person may have taken the robot over.
            excused = entry.sent_to is not None and self._ledger.was_paused_at(time)
            channel.end(entry, now, time, outcome, arrival.detail, excused=excused, unconfirmed=in_doubt)

    def _key_of(self, entry: Entry, arrival: Arrival) -> Key:
        return self._ledger.key(entry)._replace(attempt=arrival.key.attempt or entry.attempt)

    def _send_receipt(self, key: Key, now: Instant) -> None:
        self._confirmation.on_ending(key, now)
        self._outbox.send(self._robot, Receipt(key))

    def _ignore(self, arrival: Arrival, why: str) -> None:
        self._outbox.warn(f"ignored an arrival for {arrival.key.task!r} from {self._robot!r}: {why}")


def _longest_age(elapsed: float) -> float:
    return elapsed * (1 + AGE_SLACK_SHARE) + AGE_SLACK_SECONDS
