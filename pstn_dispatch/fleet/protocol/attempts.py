"""What becomes of a task that has no attempt open: another attempt, a wait for a person, or its end."""

from __future__ import annotations

import math

from pstn_dispatch.dispatch import interventions
from pstn_dispatch.fleet.entry import Entry
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.robots import Robots
from pstn_dispatch.fleet.protocol.rules import Instant, Rules


class Attempts:
    """All that it does follows from the ledger, so what a crash cuts short is done after it."""

    def __init__(self, ledger: Ledger, robots: Robots, rules: Rules, outbox: Outbox) -> None:
        self._ledger, self._dispatcher, self._robots = ledger, ledger.dispatcher, robots
        self._rules, self._outbox = rules, outbox
        by_default = math.inf if ledger.shift else 0.0
        self._patience = by_default if rules.give_up_after is None else rules.give_up_after

    def retry_at(self, entry: Entry) -> float:
        """The plan time from which the task's next attempt may start."""
        if entry.ended is None or entry.ended.excused or entry.asked > entry.attempt:
            return 0.0
        delay = entry.task.retry_delay
        return entry.ended.time + (self._rules.back_off(entry.failures) if delay is None else delay)

    def gives_up_at(self, entry: Entry) -> float:
        return entry.stalled.time + self._patience if entry.stalled else math.inf

    def settle(self, now: Instant) -> None:
        """Carry out the operator's verdicts, and deal with the tasks that have no attempts left."""
        idle, count = self._idle(), len(self._ledger.active)
        for entry in idle:
            if not entry.settled and not self._arrival_waits(entry):
                self._settle(entry, now)
        if len(self._ledger.active) < count:
            self.settle(now)  # one that was given up strands those behind it

    def open_due(self, now: Instant, *, only_parked: bool = False) -> None:
        for entry in self._idle():
            if (entry.parked or not only_parked) and now.plan >= self.retry_at(entry) and self._may_open(entry):
                self._ledger.write(records.Started(now.plan, entry.name, entry.attempt + 1, entry.robot))
                self._robots.channels[entry.robot].attend(now)

    def next_due_at(self, *, may_start: bool) -> float:
        times = [math.inf]
        for entry in self._ledger.active.values():
            if self._arrival_waits(entry):
                continue
            if entry.open:
                channel = self._robots.channels[entry.worker]
                times.append(math.inf if channel.cancelling else channel.times_out_at)
            elif entry.stalled and not self._ledger.stopping:
                times.append(self.gives_up_at(entry))
            elif may_start and self._may_open(entry):
                times.append(self.retry_at(entry))
        return min(times)

    def waits_for(self, entry: Entry) -> str:
        """What keeps a task that has begun from its next attempt, other than time, a pause or a person's verdict."""
        robot, order, workload = entry.robot, entry.order, self._dispatcher.workload
        if robot in self._ledger.withdrawn:
            return f"a person, to restore {robot!r} or reassign its work"
        if robot in workload.roster.absent:
            return f"{robot!r}, which {self._robots.why_absent(robot) or 'was absent'}"
        if other := self._ledger.attempts.get(robot):
            return f"the end of {other.name!r}"
        if (first := order.current_task(entry.task.robot)) and first is not entry.task:
            return f"the end of {order.prefix + first.name!r}"
        for station in workload.occupancy.places_needed(order, [entry.task]):
            if workload.occupancy.room(station) < 1:
                return f"the station {station}, which holds {', '.join(workload.occupancy.stays[station])}"
        if entry.parked and not interventions.may_retry(self._dispatcher, entry.end):
            return f"{robot!r} to finish its part of another order"
        return ""

    def cancel_open_orders(self, now: Instant, reason: str) -> None:
        """No attempt may be open."""
        for name, book in list(self._ledger.orders.open.items())[1:]:
            if not book.order.cancelled:
                self._ledger.write(records.Action(now.plan, "cancel", name, reason=reason, orders=[name]))
            for entry in book.entries.values():
                if not entry.settled:
                    self._ledger.write(records.Abandoned(now.plan, entry.name, book.trouble))

    def _idle(self) -> list[Entry]:
        return [entry for entry in self._ledger.active.values() if not entry.open]

    def _arrival_waits(self, entry: Entry) -> bool:
        arrivals = self._robots.arrivals.get(entry.worker or entry.robot)
        return arrivals is not None and arrivals.waiting

    def _may_open(self, entry: Entry) -> bool:
        if entry.stalled or entry.verdict or self._is_used_up(entry) or self._arrival_waits(entry):
            return False
        return entry.has_begun and not self.waits_for(entry)

    def _is_used_up(self, entry: Entry) -> bool:
        return entry.failures > entry.task.retries and entry.asked <= entry.attempt

    def _settle(self, entry: Entry, now: Instant) -> None:
        name, verdict = entry.name, entry.verdict
        if verdict and verdict.action == "skip":
            self._ledger.write(records.Skipped(now.plan, name, verdict.reason))
        elif verdict:
            self._give_up(entry, f"{name!r} was {verdict.reason}", now)
        elif self._is_used_up(entry):
            self._wait_for_a_person(entry, now)
        elif not entry.attempt and self._ledger.orders.open[entry.order.name].follows_a_loss(entry):
            self._give_up(entry, f"{name!r} was not started: an earlier task of its robot did not succeed", now)
        elif entry.robot in self._ledger.withdrawn and not entry.parked:
            interventions.stall(self._dispatcher, entry.end)

    def _wait_for_a_person(self, entry: Entry, now: Instant) -> None:
        attempts = "1 attempt" if entry.failures == 1 else f"{entry.failures} attempts"
        why = (entry.ended.detail or entry.ended.outcome) if entry.ended else ""
        if self._patience <= 0 or now.plan >= self.gives_up_at(entry):
            self._give_up(entry, f"{entry.name!r} was given up after {attempts}: {why}", now)
        elif not entry.stalled:
            self._ledger.write(records.Stalled(now.plan, entry.name, why))
            self._outbox.warn(f"{entry.name!r} waits for a person after {attempts}: {why}")

    def _give_up(self, entry: Entry, reason: str, now: Instant) -> None:
        self._ledger.write(records.Abandoned(now.plan, entry.name, reason))
        self._outbox.warn(reason)
