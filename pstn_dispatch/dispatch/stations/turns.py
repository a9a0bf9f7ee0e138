"""Whose turn it is at the stations."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from pstn_dispatch.dispatch.order import Event, Order
from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.dispatch.roster import Roster
from pstn_dispatch.dispatch.stations.deadlock import Search, SearchTooLongError
from pstn_dispatch.dispatch.stations.occupancy import Occupancy
from pstn_dispatch.dispatch.stations.queueing import QueueSimulator
from pstn_dispatch.dispatch.stations.steps import Step, steps_of
from pstn_dispatch.plan.model import Task
from pstn_dispatch.solve.graph import ROUNDING

LEAST_PATIENCE = 4  # how often a robot may be passed over; in a larger fleet, once for each robot at work
STATES_AT_A_TURN = 300
MOST_WAITING, MOST_COMING = 5, 2  # options for one turn


@dataclass(eq=False)
class Claim:
    """Events that are due, and wait for their tasks' stations."""

    order: Order
    step: Step
    events: list[Event]
    since: float
    passed_over: int = 0

    @property
    def first(self) -> Event:
        return next(self.order.events[task.start] for task in self.step.starts if task.uses)


class Turns:
    """Gives out turns that neither overfill a station, nor lead to deadlock, nor starve a robot.

    `early` serves in order of arrival, `lookahead` asks the `simulator`, and the other policies
    serve by priority and then arrival.
    """

    def __init__(self, occupancy: Occupancy, roster: Roster, simulator: QueueSimulator, policy: str) -> None:
        self.claims: dict[Event, Claim] = {}  # by first event, in order of arrival
        self._occupancy, self._roster, self._simulator = occupancy, roster, simulator
        self._by_priority, self._chooses = policy != "early", simulator.chooses
        self._left_free: dict[str, float] = {}  # by station: until when it waits for a robot that is coming
        self._changed = False

    @property
    def wake(self) -> float:
        if not self.claims:
            return math.inf
        return -math.inf if self._changed else min(self._left_free.values(), default=math.inf)

    def note_change(self, *stations: str) -> None:
        self._changed = True
        for station in stations:
            self._left_free.pop(station, None)

    def claim(self, order: Order, part: Part, due: list[int], now: float) -> bool:
        """Hold those of the due events that need a place in a station. Return whether there are any."""
        found = False
        for number in due:
            step = steps_of(order.timing).of_event[part.network.events[number]]
            if part.holders(number) or not (needed := self._occupancy.places_needed(order, step.starts)):
                continue
            events = [order.events[name] for name in step.events if name not in order.plan.task_ending_at]
            claim = Claim(order, step, [event for event in events if event.part.is_pending(event.number)], now)
            self.claims[claim.first], found = claim, True
            for event in claim.events:
                event.part.hold(event.number, claim)
            self.note_change(*needed)
        return found

    def drop_settled(self, order: Order) -> None:
        """Forget the order's claims whose events have happened or were given up."""
        for first, claim in list(self.claims.items()):
            if claim.order is order and not all(event.part.is_pending(event.number) for event in claim.events):
                del self.claims[first]
                for event in claim.events:
                    event.part.let_go(event.number, claim)
        self._changed = True

    def next_turn(self, now: float) -> Claim | None:
        """A claim to serve now. Record its events, and ask again."""
        if self.wake > now + ROUNDING:
            return None
        self._left_free = {station: until for station, until in self._left_free.items() if until > now + ROUNDING}
        servable = self._servable()
        for claim, needed in servable.items():
            if self._is_overdue(claim) or not self._chooses:
                return self._serve(claim, needed)
            if not needed.keys() & self._left_free.keys() and (chosen := self._choose(claim, servable, now)):
                return self._serve(chosen, servable[chosen])
        self._changed = False
        return None

    def waiting_at(self, station: str) -> Iterator[tuple[Claim, Task]]:
        return ((c, task) for c in self.claims.values() for task in c.step.starts if station in task.uses)

    def _is_overdue(self, claim: Claim) -> bool:
        return claim.passed_over >= max(LEAST_PATIENCE, len(self._roster.queues))

    def _servable(self) -> dict[Claim, Counter[str]]:
        """The claims that could be served, best first, with the places that each needs.

        One that needs several places would starve if each were given away as it came free. So
        it reserves them against later claims, except those that a keeper of a station may be waiting for.
        """
        claims = [
            claim for claim in self.claims.values() if all(e.part.holders(e.number) == {claim} for e in claim.events)
        ]
        if self._by_priority:
            claims.sort(key=lambda claim: (0, 0) if self._is_overdue(claim) else (1, -claim.order.priority))
        stays = self._occupancy.stays
        keeping = {stay.order for of_station in stays.values() for stay in of_station.values() if stay.kept}
        servable: dict[Claim, Counter[str]] = {}
        reserved: dict[str, float] = {}  # by station: against orders above this rank
        for claim in claims:
            needed = self._occupancy.places_needed(claim.order, claim.step.starts)
            fits = self._occupancy.has_room(needed)
            if (
                fits
                and claim.order not in keeping
                and any(claim.order.rank > reserved.get(s, math.inf) for s in needed)
            ):
                continue
            if fits and self._is_safe(claim):
                servable[claim] = needed
            elif fits and self._is_overdue(claim):
                reserved.update(
                    (s, min(reserved.get(s, math.inf), claim.order.rank)) for s in claim.order.plan.stations
                )
            elif not fits and needed.total() > 1 and self._may_reserve(claim, needed):
                reserved.update(dict.fromkeys(needed, -1))
        return servable

    def _may_reserve(self, claim: Claim, needed: Mapping[str, int]) -> bool:
        occupancy, absent = self._occupancy, self._roster.absent
        will_fit = all(
            count <= occupancy.capacity[s] - len(occupancy.stranded(s, absent)) for s, count in needed.items()
        )
        return will_fit and (not self._chooses or self._is_overdue(claim))

    def _is_safe(self, claim: Claim) -> bool:
        """Whether the order's robots could then leave their stations, with no help from any other order."""
        order, steps = claim.order, steps_of(claim.order.timing)
        if not steps.begins_to_keep(claim.step):
            return True
        room, holds = {}, {}
        for station in order.plan.stations:
            room[station] = self._occupancy.capacity[station]
            for robot, (owner, task, kept) in self._occupancy.stays[station].items():
                if owner is order and task:
                    holds[station, task.robot] = steps.last_use[task.name, station]
                elif kept or (owner is None and order.role_of(robot) is None):
                    room[station] -= 1

        def was_done(step: Step) -> bool:
            event = order.events.get(step.events[0])
            return event is None or not event.part.is_pending(event.number)

        holds = {key: last for key, last in holds.items() if not was_done(steps.of_event[last.end])}
        away = [role for role in order.robots if not self._roster.may_work(order, role)]
        can_wait = order.any_underway
        try:
            search = Search(steps, room, was_done, away)
            return search.way_out(claim.step, holds, STATES_AT_A_TURN if can_wait else math.inf) is not None
        except SearchTooLongError:
            return False

    def _choose(self, claim: Claim, servable: Mapping[Claim, Counter[str]], now: float) -> Claim | None:
        """The best claim for this one's station; or None, to leave that free for a robot that is about to come."""
        station = min(servable[claim], key=self._occupancy.room, default="")
        if not station:
            return claim
        waiting = {
            other.first: other
            for other, needed in servable.items()
            if station in needed and not needed.keys() & self._left_free.keys()
        }
        coming = self._simulator.coming(station, claim.first, now)[:MOST_COMING]
        if sum(servable[other][station] for other in waiting.values()) + len(coming) <= self._occupancy.room(station):
            return claim
        best = self._simulator.best(
            self._simulator.most_urgent(list(waiting))[:MOST_WAITING] + coming, self.claims, now
        )
        if best in waiting:
            return waiting[best]
        self._left_free[station] = now + 4 * best.part.period
        self._pass_over(station)
        return None

    def _serve(self, claim: Claim, needed: Mapping[str, int]) -> Claim:
        del self.claims[claim.first]
        for station in needed:
            self._pass_over(station)
        self.note_change(*needed)
        return claim

    def _pass_over(self, station: str) -> None:
        for claim, _ in self.waiting_at(station):
            claim.passed_over += 1
