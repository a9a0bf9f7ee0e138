"""A plan with its times left out: what must come before what, and which stations are held meanwhile."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from pstn_dispatch.plan.model import Plan, Task
from pstn_dispatch.solve.graph import NONE, ROUNDING, pull_back
from pstn_dispatch.solve.network import Timeline, network_of
from pstn_dispatch.solve.per_plan import once_per_plan


@dataclass(frozen=True, eq=False)
class Step:
    """Events that can only happen together. Nearly always there is just one."""

    number: int
    events: tuple[str, ...]
    starts: tuple[Task, ...]
    ends: tuple[Task, ...]
    after: list[Step]


@dataclass(frozen=True)
class Steps:
    of_event: Mapping[str, Step]
    takes: Mapping[str, tuple[str, ...]]  # by task: the stations that its robot does not hold already
    keeps: Mapping[str, tuple[str, ...]]  # by task: those that its robot holds on to for its next task
    last_use: Mapping[tuple[str, str], Task]  # by task and station: the task at whose end the station is left

    def begins_to_keep(self, step: Step) -> bool:
        """Only such a step can lead to deadlock: any other gives back all that it takes, unconditionally."""
        return any(station in self.keeps[task.name] for task in step.starts for station in self.takes[task.name])


@once_per_plan
def next_tasks(plan: Plan) -> Mapping[str, Task]:
    """By task: its robot's next one as planned, whether or not that is given up later."""
    return {first.name: second for tasks in plan.robots.values() for first, second in pairwise(tasks)}


@once_per_plan
def steps_of(plan: Plan) -> Steps:
    takes = {task.name: tuple(task.uses) for task in plan.tasks}
    keeps: dict[str, tuple[str, ...]] = dict.fromkeys(takes, ())
    last_use = {(task.name, station): task for task in plan.tasks for station in task.uses}
    for tasks in plan.robots.values():
        for second, first in pairwise(reversed(tasks)):
            keeps[first.name] = tuple(station for station in first.uses if station in second.uses)
            takes[second.name] = tuple(station for station in second.uses if station not in first.uses)
            last_use.update(((first.name, station), last_use[second.name, station]) for station in keeps[first.name])
    return Steps(_group(plan), takes, keeps, last_use)


def _group(plan: Plan) -> dict[str, Step]:
    network = network_of(plan)
    orderings = np.array(_orderings(network.timeline), dtype=np.int64).reshape(-1, 2)
    size = len(network.events)
    _, labels = connected_components(coo_matrix((np.ones(len(orderings)), orderings.T), (size, size)), True, "strong")
    groups: dict[int, list[str]] = {}
    for event, label in zip(network.events, labels.tolist(), strict=True):
        groups.setdefault(label, []).append(event)
    of_event = {}
    for number, events in enumerate(groups.values()):
        starts = tuple(task for event in events for task in plan.tasks_starting_at[event])
        ends = tuple(plan.task_ending_at[event] for event in events if event in plan.task_ending_at)
        of_event.update(dict.fromkeys(events, Step(number, tuple(events), starts, ends, [])))
    for first, second in orderings.tolist():
        earlier, later = of_event[network.events[first]], of_event[network.events[second]]
        if earlier is not later:
            later.after.append(earlier)
    return of_event


def _orderings(timeline: Timeline) -> list[tuple[int, int]]:
    """The pairs that a Dispatcher keeps in order, including those that only follow from several bounds together."""
    decided, required = timeline.task_ending == NONE, timeline.required
    tail, head, gap = timeline.graph.tail[:required], timeline.graph.head[:required], timeline.gap[:required]
    direct = decided[head] & (head > 0) & (gap >= -ROUNDING)
    pairs = [*zip(tail[direct].tolist(), head[direct].tolist(), strict=True)]
    pairs += zip(timeline.start.tolist(), timeline.end.tolist(), strict=True)
    bounded_ends = np.isin(timeline.end, head) & np.isfinite(timeline.gap[required + 1 :: 2])
    gaps = np.where((timeline.graph.tail == 0) | (timeline.graph.head == 0), -np.inf, timeline.gap)
    gaps[required + 1 :: 2][gaps[required + 1 :: 2] == 0] = -np.inf  # an end never precedes its start
    for event in {*head[decided[head] & ~direct].tolist(), *timeline.start[bounded_ends].tolist()} - {0}:
        latest = np.full(len(decided), np.inf)
        latest[event] = 0.0
        pull_back(timeline.graph, gaps, latest)
        pairs += [(other, event) for other in np.flatnonzero(latest <= ROUNDING).tolist() if decided[event]]
    return pairs
