"""Dynamic controllability, after Morris, "Dynamic Controllability and Dispatchability Relationships" (2014).

Here edges follow that paper: an edge from u to v of length w says `v - u <= w`. From each node
with a negative edge into it, Dijkstra runs backwards until the distance stops being negative.
What it passes on the way must wait for that node, and those waits are the dispatch rules.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.graph import NONE, ROUNDING
from pstn_dispatch.solve.network import Timeline, network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.risk import LEVELS, NO_LEVEL
from pstn_dispatch.solve.rules import Rules, collect_rules


def has_bounded_durations(plan: Plan) -> bool:
    """Whether the plan can be read as an STNU."""
    return all(task.duration.support[1] < math.inf for task in plan.tasks)


def is_dynamically_controllable(plan: Plan) -> bool:
    """Whether a dispatcher that reacts at once can meet the plan for every possible duration.

    Raises ValueError unless every duration is bounded.
    """
    if not has_bounded_durations(plan):
        raise ValueError("controllability needs bounded durations")
    return _rules_without_risk(plan) is not None


@once_per_plan
def _rules_without_risk(plan: Plan) -> Rules | None:
    if not has_bounded_durations(plan):
        return None
    return controlling_rules(network_of(plan).timeline, [task.duration.support for task in plan.tasks])


@once_per_plan
def least_controllable_risk(plan: Plan) -> tuple[float, Rules] | None:
    """The least alpha whose central intervals are dynamically controllable, and the rules that control them."""
    if (rules := _rules_without_risk(plan)) is not None:
        return 0.0, rules
    timeline = network_of(plan).timeline
    best = None
    failed, passed, level = 0, NO_LEVEL, LEVELS  # one test settles a plan that no level controls
    while passed - failed > 1:
        rules = controlling_rules(timeline, [task.duration.interval(level / LEVELS) for task in plan.tasks])
        if rules is None:
            failed = level
        else:
            passed, best = level, (level / LEVELS, rules)
        level = (failed + passed) // 2
    return best


def controlling_rules(timeline: Timeline, intervals: Sequence[tuple[float, float]]) -> Rules | None:
    """Rules that succeed whenever each task's duration is in its interval; None if there are none."""
    graph = _LabelledGraph(timeline, intervals)
    finished: set[int] = set()
    for root in sorted(graph.negative, reverse=True):
        searches = {} if root in finished else {root: graph.search_back_from(root)}  # a stack, in place of recursion
        while searches:
            source = next(reversed(searches))
            needed = next(searches[source], None)
            if needed is None:
                finished.add(source)
                del searches[source]
            elif needed in searches:
                return None  # a negative cycle that no strategy can escape
            elif needed not in finished:
                searches[needed] = graph.search_back_from(needed)
    return collect_rules(graph.rules)


class _LabelledGraph:
    """The STNU in normal form: each task gets a node of its own, at its shortest duration."""

    def __init__(self, timeline: Timeline, intervals: Sequence[tuple[float, float]]) -> None:
        self.events = len(timeline.task_ending)
        self.decided = (timeline.task_ending == NONE).tolist()
        self.tasks = list(zip(timeline.start.tolist(), timeline.end.tolist(), intervals, strict=True))
        self.into: list[dict[int, float]] = [{} for _ in range(self.events + len(self.tasks))]
        self.negative: dict[int, dict[int, float]] = {}
        self.lower_case: dict[int, int] = {}
        self.rules: list[tuple[int, int, float, int]] = []
        for edge in range(timeline.required):
            self._add(int(timeline.graph.head[edge]), int(timeline.graph.tail[edge]), -float(timeline.gap[edge]))
        for event in range(1, self.events):
            self._add(event, 0, 0.0)
        for node, (start, end, (shortest, longest)) in enumerate(self.tasks, self.events):
            self._add(start, node, shortest)
            self._add(node, start, -shortest)
            self._add(node, end, longest - shortest)
            self._add(end, node, 0.0)
            if longest - shortest > ROUNDING:
                self.lower_case[end] = node
                self.negative[node] = {end: shortest - longest}  # the upper-case edge

    def _add(self, tail: int, head: int, length: float) -> None:
        edges = self.negative.setdefault(head, {}) if length < -ROUNDING else self.into[head]
        edges[tail] = min(length, edges.get(tail, math.inf))

    def search_back_from(self, source: int) -> Iterator[int]:
        """Bypass the negative edges into `source`. Yields each node whose own must be bypassed first."""
        distance = {source: 0.0, **self.negative[source]}
        heap = [(length, node) for node, length in self.negative[source].items()]
        heapify(heap)
        while heap:
            length, node = heappop(heap)
            if length > distance[node]:
                continue
            if length >= -ROUNDING:
                self._add(node, source, length)
                continue
            if node in self.negative:
                yield node
            self._add_rule(node, source, -length)
            edges = list(self.into[node].items())
            if self.lower_case.get(node, source) != source:  # a task cannot be both longest and shortest
                edges.append((self.lower_case[node], 0.0))
            for tail, step in edges:
                if length + step < distance.get(tail, math.inf):
                    distance[tail] = length + step
                    heappush(heap, (length + step, tail))

    def _add_rule(self, event: int, source: int, gap: float) -> None:
        if event >= self.events or not self.decided[event]:
            return
        if source < self.events:
            self.rules.append((event, source, gap, NONE))
        else:
            start, end, (shortest, _) = self.tasks[source - self.events]
            self.rules.append((event, start, shortest + gap, end))
