"""Keeping each open order's chance fresh, in slices of time that are too short to delay a command."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pstn_dispatch.dispatch.estimate import chance_on_time
from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.progress import Window
from pstn_dispatch.fleet.protocol.rules import Instant
from pstn_dispatch.fleet.protocol.sender import Sender
from pstn_dispatch.solve.graph import ROUNDING

ROUND_PERIOD, SLICE, REST = 1.0, 0.004, 0.002  # steady seconds


class Prospect(NamedTuple):
    chance: float = math.nan
    at: float = math.nan
    finish: float = math.nan
    missed: tuple[str, ...] = ()
    needs_a_person: bool = False


class Prospects:
    """A round goes by rank, so that each forecast finds those that it rests on already made."""

    def __init__(self, sender: Sender, steady: Callable[[], float]) -> None:
        self.next_refresh_at = math.inf  # in the plan's time, while a round is unfinished
        self._ledger, self._dispatcher, self._robots = sender.ledger, sender.dispatcher, sender.robots
        self._steady = steady
        self._latest: WeakKeyDictionary[Order, Prospect] = WeakKeyDictionary()
        self._windows: WeakKeyDictionary[Order, dict[str, Window]] = WeakKeyDictionary()
        self._round: deque[Order] = deque()
        self._round_began = self._rested_at = -math.inf
        self._fresh_from = 0.0  # the plan's time at which the last round began
        if self._ledger.shift and not (site := self._dispatcher.orders[""]).done:
            self._estimate(site)  # its first estimate is slow

    def of(self, order: Order) -> Prospect:
        """A failure or a rescue changes it so much that it is not left to the next round."""
        if order in self._latest and not order.done and self._latest[order].needs_a_person != bool(order.stalled):
            self._estimate(order)
        return self._latest.get(order, Prospect())

    def windows(self, orders: Iterable[Order]) -> dict[Order, dict[str, Window]]:
        """Their events' windows: as of now for as many as one slice allows, and for the rest as of the last round."""
        found, began = {}, self._steady()
        for order in orders:
            if order not in self._windows or not order.name or self._steady() - began < SLICE:
                self._windows[order] = order.outlook(self._dispatcher.now)
            found[order] = self._windows[order]
        return found

    def first_chance(self, order: Order, now: Instant) -> float | None:
        """A robot that the shift has only just met is taken to be there."""
        roster = self._dispatcher.workload.roster
        if presumed := {robot for robot in roster.absent if self._robots.is_being_found(robot, now.steady)}:
            roster.absent -= presumed
            roster.note_trouble()
        self._estimate(order)
        if presumed:
            roster.absent |= presumed
            roster.note_trouble()
        return chance if math.isfinite(chance := self.of(order).chance) else None

    def refresh(self, now: Instant) -> None:
        if not self._ledger.shift or self._ledger.finished:
            self.next_refresh_at = math.inf
            return
        if not self._round and now.steady - self._round_began >= ROUND_PERIOD:
            self._dispatcher.advance(now.plan)
            self._dispatcher.workload.settle()
            self._round.extend(sorted(self._dispatcher.orders.values(), key=lambda order: order.rank))
            self._round_began, self._fresh_from = now.steady, self._dispatcher.now
        if self._round and (began := self._steady()) >= self._rested_at:
            while self._round and self._steady() - began < SLICE:
                order = self._round.popleft()
                is_unclear = any(self._robots.is_being_found(robot, began) for robot in order.robots.values())
                if not order.done and not (is_unclear and order in self._latest):
                    self._estimate(order)
                if not order.done and order in self._windows:
                    self._windows[order] = order.outlook(self._dispatcher.now)
            is_late = began - self._round_began > ROUND_PERIOD / 2
            self._rested_at = self._steady() + (0.0 if is_late else REST)
        self.next_refresh_at = now.plan + self._rested_at - now.steady if self._round else math.inf

    def _estimate(self, order: Order) -> None:
        dispatcher, now = self._dispatcher, self._dispatcher.now
        estimate = chance_on_time(dispatcher, order.name, now - self._fresh_from + ROUNDING)
        forecasts = dispatcher.workload.forecasts
        samples = (ends for part in order.parts for ends in forecasts.of(order, part, now, math.inf).free_at.values())
        finish = max((float(ends.mean()) for ends in samples), default=now)
        missed = tuple(map(str, order.violations(now))) if order.failed(now) else ()
        self._latest[order] = Prospect(float(estimate.success), estimate.at, finish, missed, bool(order.stalled))
