"""How busy a station was and how long its queue, from the times in a simulation or a journal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pstn_dispatch.plan.model import Plan, Task
from pstn_dispatch.solve.graph import ROUNDING
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.per_plan import once_per_plan


class Visit(NamedTuple):
    """A robot had nothing else to wait for from `ready`, and was in the station from `start` to `end`."""

    station: str
    ready: float
    start: float
    end: float

    def later_by(self, seconds: float) -> Visit:
        return Visit(self.station, self.ready + seconds, self.start + seconds, self.end + seconds)


@dataclass(frozen=True)
class StationUse:
    """`use` is the share of its places' time that was taken. A robot queues while it is ready and the station full."""

    name: str
    capacity: int
    visits: int
    use: float
    mean_wait: float  # seconds for each visit
    longest_wait: float
    mean_queue: float  # robots, over time
    longest_queue: int


def has_turns(plan: Plan) -> bool:
    return any(task.uses for task in plan.tasks)


def visits_in(plan: Plan, times: Mapping[str, float]) -> Iterator[Visit]:
    """Of a run that reached its end."""
    for tasks in plan.robots.values():
        inside: dict[str, Visit] = {}
        for task in tasks:
            yield from (inside.pop(station) for station in list(inside) if station not in task.uses)
            for station in task.uses:
                visit = inside.get(station) or Visit(station, ready_at(plan, task, times), times[task.start], 0.0)
                inside[station] = visit._replace(end=times[task.end])
        yield from inside.values()


def ready_at(plan: Plan, task: Task, times: Mapping[str, float]) -> float:
    """When all that the plan puts before the task was over; infinity if some of it has not happened."""
    return max(times.get(event, np.inf) + gap for event, gap in awaited_by(plan, task.start))


def awaited_by(plan: Plan, event: str) -> list[tuple[str, float]]:
    """The events that the plan puts before this one, each with the least gap."""
    return _awaited(plan)[event]


@once_per_plan
def _awaited(plan: Plan) -> dict[str, list[tuple[str, float]]]:
    awaited = {event: [(plan.origin, 0.0)] for event in plan.events}
    for rule in plan.requirements:
        if rule.min >= 0:
            awaited[rule.target].append((rule.source, rule.min))
        if rule.max <= 0:
            awaited[rule.source].append((rule.target, -rule.max))
    return awaited


def station_use(name: str, capacity: int, visits: Sequence[Visit], span: float) -> StationUse:
    """Of one station's `visits`, which all lie within `span` seconds."""
    ready, start, end = np.array([visit[1:] for visit in visits]).reshape(-1, 3).T
    return use_from_times(name, capacity, ready, start, end, span)


def use_from_times(name: str, capacity: int, ready: Floats, start: Floats, end: Floats, span: float) -> StationUse:
    """The same, with an array for each time of the visits."""
    if not start.size or span <= 0:
        return StationUse(name, capacity, start.size, 0.0, 0.0, 0.0, 0.0, 0)
    ready = np.minimum(ready, start)
    moments = np.unique([ready, start, end])
    lengths = np.diff(moments)
    full = (_count(start, end, moments[:-1]) >= capacity) & (lengths > ROUNDING)
    full_until = np.concatenate([[0.0], np.cumsum(lengths * full)])
    waits = np.interp(start, moments, full_until) - np.interp(ready, moments, full_until)
    queue = _count(ready, start, moments[:-1]) * full
    return StationUse(
        name,
        capacity,
        start.size,
        use=float(np.sum(end - start)) / (capacity * span),
        mean_wait=float(waits.mean()),
        longest_wait=float(waits.max()),
        mean_queue=float(waits.sum()) / span,
        longest_queue=int(queue.max(initial=0)),
    )


def _count(starts: Floats, ends: Floats, moments: Floats) -> Floats:
    """How many of the intervals hold each moment."""
    begun, over = (np.searchsorted(np.sort(edges), moments, side="right") for edges in (starts, ends))
    return np.asarray(begun - over, dtype=float)
