"""What the plan fixes about a strategy, and where tuning may look. All of it is local, so it stays sparse."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.fallback import likeliest_schedule
from pstn_dispatch.solve.graph import ROUNDING
from pstn_dispatch.solve.jit import Flags, Ints
from pstn_dispatch.solve.network import Timeline, network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.srea import opening_situation

Singles = NDArray[np.float32]  # twice as many fit a vector register
Adjacency = list[list[tuple[int, float]]]

NEIGHBOURS = 24  # events that a rule may refer to
HOPS, VISITS = 8, 60  # limits of the search for implied bounds
NEVER_BROKEN = -1e30


class Lists(NamedTuple):
    """List i is `items[start[i]:start[i + 1]]`."""

    start: Ints
    items: Ints


class Layout(NamedTuple):
    task_ending: Ints
    task_start: Ints
    bounds: Lists  # by decided event: the earlier events that bound it, upper bounds first
    bound_gap: Singles
    bound_is_upper: Flags
    neighbours: Lists  # by decided event, nearest first
    followers: Lists  # by event: those whose time may come to depend on it


class Checks(NamedTuple):
    """The requirement edges. Those that the Layout's bounds enforce have the gap NEVER_BROKEN."""

    tail: Ints
    head: Ints
    gap: Singles
    touching: Lists  # by event
    remedies: Lists  # by edge: the decided events near it, nearest first


@once_per_plan
def lay_out(plan: Plan) -> tuple[Layout, Checks]:
    timeline, opening = network_of(plan).timeline, opening_situation(plan)
    graph = _LocalGraph(timeline, likeliest_schedule(timeline, opening, 0.0, 0)[1].tolist())
    events = len(graph.root)
    bounds: list[list[tuple[int, float, bool]]] = [[] for _ in range(events)]
    neighbours: list[list[int]] = [[] for _ in range(events)]
    followers: list[set[int]] = [set(range(1, events))] + [set() for _ in range(1, events)]
    for start, end in zip(timeline.start.tolist(), timeline.end.tolist(), strict=True):
        followers[start].add(end)
    for event in range(1, events):
        if graph.root[event] != event:
            continue
        lower, upper = graph.implied_bounds(event)
        if all(gap > ROUNDING for gap in upper.values()):  # otherwise it is tied to an earlier event
            neighbours[event] = [other for other in graph.nearest([event]) if graph.root[other] != event] + [0]
        if opening.earliest[event] > 0:
            lower[0] = opening.earliest[event]
        if opening.latest[event] < math.inf:
            upper[0] = opening.latest[event]
        bounds[event] = [(other, gap, side is upper) for side in (upper, lower) for other, gap in side.items()]
        for other in (*lower, *neighbours[event], *(graph.start_of.get(n, n) for n in neighbours[event])):
            followers[other].add(event)
    flat = [bound for of_event in bounds for bound in of_event]
    layout = Layout(
        timeline.task_ending,
        timeline.start,
        _lists([[other for other, _, _ in of_event] for of_event in bounds]),
        np.array([gap for _, gap, _ in flat], dtype=np.float32),
        np.array([is_upper for _, _, is_upper in flat], dtype=bool),
        _lists(neighbours),
        _lists([sorted(of_event) for of_event in followers]),
    )
    return layout, _checks(timeline, graph, bounds, neighbours)


def has_breakable_requirements(plan: Plan) -> bool:
    """Otherwise it only has orderings, and every event is best as early as it can be."""
    _, checks = lay_out(plan)
    return bool((checks.gap > NEVER_BROKEN).any())


def _checks(
    timeline: Timeline, graph: _LocalGraph, bounds: list[list[tuple[int, float, bool]]], neighbours: list[list[int]]
) -> Checks:
    tails, heads = timeline.graph.tail[: timeline.required], timeline.graph.head[: timeline.required]
    gaps = timeline.gap[: timeline.required].astype(np.float32)
    touching: list[list[int]] = [[] for _ in bounds]
    remedies: list[list[int]] = [[] for _ in gaps]
    for edge, (tail, head) in enumerate(zip(tails.tolist(), heads.tolist(), strict=True)):
        if any(other == tail and not is_upper for other, _, is_upper in bounds[head]):
            gaps[edge] = NEVER_BROKEN
            continue
        touching[tail].append(edge)
        touching[head].append(edge)
        remedies[edge] = [event for event in graph.nearest([e for e in (tail, head) if e]) if neighbours[event]]
    return Checks(tails, heads, gaps, _lists(touching), _lists(remedies))


def _lists(lists: Sequence[Sequence[int]]) -> Lists:
    start = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return Lists(start, np.array([item for items in lists for item in items], dtype=np.int64))


class _LocalGraph:
    """The Timeline without its origin, through which everything would be near everything."""

    def __init__(self, timeline: Timeline, typical_times: list[float]) -> None:
        events = len(timeline.task_ending)
        self.start_of = dict(zip(timeline.end.tolist(), timeline.start.tolist(), strict=True))
        self.root = [self._decided_root(event) for event in range(events)]
        # Bounds only ever point down this ranking, so they form no cycle.
        self._rank = [(round(typical_times[root], 6), root) for root in self.root]
        self._before: Adjacency = [[] for _ in range(events)]
        self._after: Adjacency = [[] for _ in range(events)]
        edges = zip(timeline.graph.tail.tolist(), timeline.graph.head.tolist(), timeline.gap.tolist(), strict=True)
        for tail, head, gap in edges:
            if tail and head and gap > -math.inf:
                self._before[head].append((tail, gap))
                self._after[tail].append((head, gap))

    def _decided_root(self, event: int) -> int:
        while event in self.start_of:
            event = self.start_of[event]
        return event

    def implied_bounds(self, event: int) -> tuple[dict[int, float], dict[int, float]]:
        """The least and the greatest gaps from the nearby events that must precede `event`."""

        def precedes(other: int, gap: float) -> bool:
            return gap >= -ROUNDING and self._rank[other] < self._rank[event]

        lower = {e: gap for e, gap in _longest_paths(event, self._before, precedes).items() if precedes(e, gap)}
        onwards = _longest_paths(event, self._after, lambda other, _: other in lower)
        return lower, {other: -gap for other, gap in onwards.items() if other in lower}

    def nearest(self, events: list[int]) -> list[int]:
        found, queue = dict.fromkeys(events), deque(events)
        while queue and len(found) < NEIGHBOURS:
            event = queue.popleft()
            for other, _ in self._before[event] + self._after[event]:
                if other not in found:
                    found[other] = None
                    queue.append(other)
        return list(found)[:NEIGHBOURS]


def _longest_paths(source: int, adjacency: Adjacency, stops_at: Callable[[int, float], bool]) -> dict[int, float]:
    length, frontier = {source: 0.0}, [source]
    for _ in range(HOPS):
        improved = {}
        for event in frontier:
            for other, gap in adjacency[event]:
                if length[event] + gap > length.get(other, -math.inf) + ROUNDING:
                    length[other] = improved[other] = length[event] + gap
        frontier = [event for event, gap in improved.items() if not stops_at(event, gap)]
        if len(length) > VISITS:
            break
    return length
