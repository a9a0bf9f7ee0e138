"""What the stations' queues will do: who should go next, and how long each robot will wait."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from pstn_dispatch.dispatch.beliefs import FUTURES, UNTIL_A_PERSON_HELPS
from pstn_dispatch.dispatch.drives import moments_of
from pstn_dispatch.dispatch.order import Event, Order
from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.dispatch.roster import Roster
from pstn_dispatch.dispatch.stations.floor import Piece, join, piece_of
from pstn_dispatch.dispatch.stations.occupancy import Occupancy
from pstn_dispatch.dispatch.stations.rollouts import NEVER, Floor, Outset, play
from pstn_dispatch.solve.futures import stratified, time_elapsed, to_durations
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import COMPILED, Floats
from pstn_dispatch.solve.situation import ABANDONED, PENDING

TASKS_PLAYED = 60_000  # for one turn, over all options and futures; this bounds the time that it takes
FEWEST_FUTURES, MOST_FUTURES = 8, 128
EVIDENCE = 1.0  # standard errors by which an option must beat the first; luck alone would pick a worse one
FORECAST_FUTURES = 64 if COMPILED else 4
MOST_ORDERS = 200  # by rank; those further back are too far off to matter
WORTH_WAITING_FOR = 0.7  # of a waiting robot's turn, within which another must be expected
PATIENCE = 2.0  # times the longest wait that was forecast when a part came to a standstill
NO_WAITS = np.zeros((0, 0))


class Waiting(Protocol):
    since: float


class _Joined(NamedTuple):
    key: object
    floor: Floor
    first: Mapping[Part, int]  # the number of each part's first event


class QueueSimulator:
    """Samples the futures of all open orders together. It `chooses` turns under lookahead alone."""

    def __init__(self, orders: Mapping[str, Order], occupancy: Occupancy, roster: Roster, policy: str) -> None:
        self.chooses = policy == "lookahead" and COMPILED
        self._orders, self._occupancy, self._roster = orders, occupancy, roster
        self._pieces: WeakKeyDictionary[Part, Piece] = WeakKeyDictionary()
        self._patient_until: WeakKeyDictionary[Part, tuple[int, float]] = WeakKeyDictionary()
        self._joined: _Joined | None = None
        self._waits: tuple[float, _Joined | None, Floats] = (-math.inf, None, NO_WAITS)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def best(self, options: Sequence[Event], waiting: Mapping[Event, Waiting], now: float) -> Event:
        """Which of the events should have the next turn. The first, unless the futures show a better."""
        joined = self._join()
        plays = TASKS_PLAYED // max(1, sum(part.unsettled for part in joined.first) // 2)
        known = [event for event in options if event.part in joined.first][: plays // FEWEST_FUTURES]
        if len(known) < 2:
            return options[0]
        futures = min(MOST_FUTURES, plays // len(known))
        outset, durations = self._sample(joined, waiting, now, futures)
        worths = np.array(
            [play(joined.floor, outset, durations, joined.first[e.part] + e.number, NO_WAITS) for e in known]
        )
        gains = worths - worths[0]
        return known[int(np.argmax(gains.mean(axis=1) - EVIDENCE * gains.std(axis=1, ddof=1) / math.sqrt(futures)))]

    def most_urgent(self, events: Iterable[Event]) -> list[Event]:
        _, floor, first = self._join()
        return sorted(events, key=lambda e: floor.urgency[first[e.part] + e.number] if e.part in first else math.inf)

    def coming(self, station: str, waiting: Event, now: float) -> list[Event]:
        """The starts at the station whose robots should be there well within the `waiting` one's turn."""
        turn = max(moments_of(task.duration).mean for task in waiting.order.plan.tasks_starting_at[waiting.name])
        found = []
        for robot, (order, *_) in self._roster.queues.items():
            role = order.role_of(robot) if station in order.plan.stations else None
            if role is None or not self._roster.may_work(order, role):
                continue
            current, following = order.current_task(role), order.next_task(role)
            if not current or not following or following is current or current.name in order.stalled:
                continue
            if station in following.uses and station not in current.uses:
                _, part, end = order.events[current.end]
                if part.began(end) + moments_of(current.duration).mean < now + WORTH_WAITING_FOR * turn:
                    found.append(order.events[following.start])
        return self.most_urgent(found) if found else found

    def gates(self, order: Order, part: Part, waiting: Mapping[Event, Waiting], now: float) -> dict[int, Floats]:
        """By event of the part that may have to queue: samples of until when."""
        if not part.unsettled or not any(task.uses for task in part.plan.tasks):
            return {}
        made_at, joined, waits = self._waits
        if joined is None or now - made_at > part.period or (part not in joined.first and self._join() is not joined):
            joined = self._join()
            waits = np.empty((FORECAST_FUTURES, len(joined.floor.order)))
            play(joined.floor, *self._sample(joined, waiting, now, FORECAST_FUTURES), NONE, waits)
            made_at = now
            self._waits = made_at, joined, waits
        if (first := joined.first.get(part)) is None:
            return {}
        own = waits[:, first : first + len(part.facts.state)]
        # Unless a station is really blocked, such a future ran into a deadlock that the real turns avoid.
        own = np.where(own < made_at + NEVER, own, made_at + UNTIL_A_PERSON_HELPS.mean * bool(order.stuck))
        queueing = np.flatnonzero((own > made_at).any(axis=0) & (part.facts.state == PENDING))
        if not len(queueing) or self._has_waited_enough(part, float(own[:, queueing].max()), now):
            return {}
        return {event: np.resize(own[:, event], FUTURES) for event in queueing.tolist()}

    def _has_waited_enough(self, part: Part, last_gate: float, now: float) -> bool:
        """A forecast has every robot set off now, so robots that give way to each other in it would wait for ever."""
        if part.underway or part.facts.held.any():
            self._patient_until.pop(part, None)
            return False
        unsettled, until = self._patient_until.get(part, (0, 0.0))
        if unsettled != part.unsettled:
            until = now + PATIENCE * max(0.0, last_gate - now)
            self._patient_until[part] = part.unsettled, until
        return now > until

    def _join(self) -> _Joined:
        orders = sorted((order for order in self._orders.values() if not order.done), key=lambda order: order.rank)
        orders = orders[:MOST_ORDERS]
        key = [(order, *order.robots.values()) for order in orders]
        if self._joined is None or self._joined.key != key:
            numbers = {station: number for number, station in enumerate(self._occupancy.capacity)}
            parts = [(order, part) for order in orders for part in order.parts]
            self._pieces.update({p: piece_of(order, p, numbers) for order, p in parts if p not in self._pieces})
            floor, first = join([(o, part, self._pieces[part]) for o, part in parts], self._roster, self.chooses)
            self._joined = _Joined(key, floor, first)
        return self._joined

    def _sample(
        self, joined: _Joined, waiting: Mapping[Event, Waiting], now: float, count: int
    ) -> tuple[Outset, Floats]:
        durations, done = stratified(self._rng, sum(len(part.plan.tasks) for part in joined.first), count), 0
        events = len(joined.floor.order)
        times, underway, since = np.empty(events), np.full(events, NONE), np.full(events, np.inf)
        for part, first in joined.first.items():
            belief = part.beliefs.at(now - part.origin, {})
            elapsed = time_elapsed(belief.timeline, part.facts.state, belief.began, belief.now)
            to_durations(belief.timeline.durations, elapsed, durations[done : done + len(part.plan.tasks)])
            times[first : first + len(part.facts.time)] = part.facts.time + part.origin
            for end in part.underway:
                task = belief.timeline.task_ending[end]
                times[first + end], underway[first + end] = belief.began[task] + part.origin, done + task
            done += len(part.plan.tasks)
        for event, claim in waiting.items():
            if event.part in joined.first:
                since[joined.first[event.part] + event.number] = claim.since
        state = np.concatenate([part.facts.state for part in joined.first])
        times[state == ABANDONED] = now
        room = np.array([self._occupancy.room(station) for station in self._occupancy.capacity])
        return Outset(now, state == PENDING, times, underway, since, room, not self.chooses), durations.T.copy()
