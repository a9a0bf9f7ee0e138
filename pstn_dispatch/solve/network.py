"""A plan as the arrays that kernels work on."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pstn_dispatch.plan.model import Constraint, Plan
from pstn_dispatch.solve.graph import NONE, Graph, build_graph
from pstn_dispatch.solve.jit import Floats, Ints
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.quantiles import DurationTable, tabulate


class Timeline(NamedTuple):
    """The plan with a node for each event; the origin is node 0.

    The first `required` edges are the requirements' bounds. Two edges for each task follow:
    its shortest duration, from start to end, and its longest, back again.
    """

    graph: Graph
    gap: Floats
    required: int
    start: Ints  # by task
    end: Ints  # by task
    task_ending: Ints  # by event; NONE for one that the dispatcher decides
    durations: DurationTable


class Envelope(NamedTuple):
    """The rows of SREA's LP, over each event's bounds t- (`low`) and t+ (`high`).

    A decided event needs no width, so its two bounds share a node. The requirements' edges
    are numbered as in the Timeline. Four for each task follow, in the order named below.
    """

    graph: Graph
    low: Ints
    high: Ints


COVER_HIGH, CAP_HIGH, COVER_LOW, CAP_LOW = range(4)


class Bound(NamedTuple):
    """One side of a requirement: `head >= tail + gap`."""

    constraint: Constraint
    is_max: bool
    tail: str
    head: str
    gap: float


@dataclass(frozen=True)
class Network:
    """A plan's arrays, with the names that go with their indices."""

    events: tuple[str, ...]
    index: dict[str, int]
    bounds: tuple[Bound, ...]  # by requirement edge
    timeline: Timeline
    envelope: Envelope


@once_per_plan
def network_of(plan: Plan) -> Network:
    bounds = tuple(bound for constraint in plan.requirements for bound in _bounds_of(constraint))
    events = _in_time_order(plan, bounds)
    index = {name: number for number, name in enumerate(events)}
    timeline = _timeline(plan, index, bounds)
    return Network(events, index, bounds, timeline, _envelope(timeline))


def _bounds_of(constraint: Constraint) -> list[Bound]:
    sides = (
        Bound(constraint, False, constraint.source, constraint.target, constraint.min),
        Bound(constraint, True, constraint.target, constraint.source, -constraint.max),
    )
    return [side for side in sides if side.gap > -math.inf]


def _in_time_order(plan: Plan, bounds: tuple[Bound, ...]) -> tuple[str, ...]:
    """Sort topologically by the orderings. Simultaneous events form cycles, which are cut at a decided event."""
    later: dict[str, list[str]] = {event: [] for event in plan.events}
    waiting = dict.fromkeys(plan.events, 0)
    orderings = [(bound.tail, bound.head) for bound in bounds if bound.gap >= 0]
    orderings = [(first, second) for first, second in orderings if second not in plan.task_ending_at]
    for first, second in orderings + [(task.start, task.end) for task in plan.tasks]:
        later[first].append(second)
        waiting[second] += 1
    placed: dict[str, None] = {}
    free = deque([plan.origin, *(event for event in plan.events if not waiting[event])])
    cuts = deque(sorted(plan.events, key=lambda event: event in plan.task_ending_at))
    while len(placed) < len(plan.events):
        event = (free or cuts).popleft()
        if event in placed:
            continue
        placed[event] = None
        for second in later[event]:
            waiting[second] -= 1
            if not waiting[second]:
                free.append(second)
    return tuple(placed)


def _timeline(plan: Plan, index: dict[str, int], bounds: tuple[Bound, ...]) -> Timeline:
    edges = [(index[bound.tail], index[bound.head]) for bound in bounds]
    gaps = [bound.gap for bound in bounds]
    for task in plan.tasks:
        shortest, longest = task.duration.support
        edges += [(index[task.start], index[task.end]), (index[task.end], index[task.start])]
        gaps += [shortest, -longest]
    start = np.array([index[task.start] for task in plan.tasks], dtype=np.int64)
    end = np.array([index[task.end] for task in plan.tasks], dtype=np.int64)
    task_ending = np.full(len(index), NONE)
    task_ending[end] = np.arange(len(end))
    durations = tabulate([task.duration for task in plan.tasks])
    graph = build_graph(len(index), edges)
    return Timeline(graph, np.array(gaps, dtype=float), len(bounds), start, end, task_ending, durations)


def _envelope(timeline: Timeline) -> Envelope:
    contingent = timeline.task_ending != NONE
    high_nodes = np.arange(len(contingent)) + np.cumsum(contingent)
    low_nodes = high_nodes - contingent
    low, high = low_nodes.tolist(), high_nodes.tolist()
    links = list(zip(timeline.start.tolist(), timeline.end.tolist(), strict=True))
    start_of = {end: start for start, end in links}
    edges = []
    for edge in range(timeline.required):
        tail, head = int(timeline.graph.tail[edge]), int(timeline.graph.head[edge])
        # A bound on a task's own duration holds wherever its start falls.
        if start_of.get(head) == tail or head == tail:
            edges.append((low[tail], low[head]))
        elif start_of.get(tail) == head:
            edges.append((high[tail], high[head]))
        else:
            edges.append((high[tail], low[head]))
    for start, end in links:
        edges += [(high[start], high[end]), (high[end], high[start]), (low[end], low[start]), (low[start], low[end])]
    return Envelope(build_graph(high[-1] + 1, edges), low_nodes, high_nodes)
