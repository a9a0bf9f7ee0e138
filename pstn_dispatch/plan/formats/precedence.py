"""What a bare network says about order: which event can be the origin, and which tasks can share a robot."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from pstn_dispatch.plan.model import Constraint, Task
from pstn_dispatch.plan.names import topic_name

_ROUNDING = 1e-9  # seconds of slack on each edge, so that a tight cycle does not round to a negative one
_SEARCHED_EVENTS = 300  # how far back to look for a free robot; keeps a large import linear


def can_come_first(first: str, events: Sequence[str], tasks: Sequence[Task], constraints: Sequence[Constraint]) -> bool:
    """Whether `first` ends no task, and some schedule has no event before it."""
    if any(task.end == first for task in tasks):
        return False
    later: dict[str, list[str]] = defaultdict(list)
    for before, after in _orderings(tasks, constraints):
        later[before].append(after)
    if len(list(_reached(first, later))) == len(events):
        return True  # the network itself puts it first, so being the origin adds nothing

    # Imported late: it is slow to load, and most files do not get here.
    from scipy.sparse import csgraph, csr_matrix

    index = {event: i for i, event in enumerate(events)}
    spans = [(c.source, c.target, c.min, c.max) for c in constraints]
    spans += [(task.start, task.end, *task.duration.support) for task in tasks]
    spans += [(first, event, 0.0, math.inf) for event in events]
    weights: dict[tuple[int, int], float] = {}
    for source, target, low, high in spans:
        # The distance graph with its edges reversed, so that `first` reaches every cycle.
        for edge, weight in (((index[target], index[source]), high), ((index[source], index[target]), -low)):
            if weight + _ROUNDING < weights.get(edge, math.inf):
                weights[edge] = weight + _ROUNDING
    graph = csr_matrix((list(weights.values()), tuple(zip(*weights, strict=True))), shape=(len(events),) * 2)
    try:
        csgraph.bellman_ford(graph, indices=index[first])
    except csgraph.NegativeCycleError:
        return False
    return True


def assign_robots(
    tasks: Sequence[Task], constraints: Sequence[Constraint], owners: Mapping[str, str | None]
) -> tuple[Task, ...]:
    """Give the tasks to few robots, without adding any order that the network does not already imply."""
    queues = _queues(tasks, constraints, owners)
    numbers: Counter[str] = Counter()
    assigned: list[Task] = []
    for queue in queues:
        owner = owners[queue[0].end]
        family = "robot" if owner is None else topic_name(f"agent {owner[:16]}")
        numbers[family] += 1
        robot = family if owner is not None and numbers[family] == 1 else f"{family}_{numbers[family]}"
        assigned += (replace(task, robot=robot) for task in queue)
    return tuple(assigned)


def _queues(
    tasks: Sequence[Task], constraints: Sequence[Constraint], owners: Mapping[str, str | None]
) -> list[list[Task]]:
    """Put each task behind the nearest one of its owner that must end first and has no follower yet."""
    earlier: dict[str, list[str]] = defaultdict(list)
    for before, after in _orderings(tasks, constraints):
        earlier[after].append(before)
    ends = {task.end for task in tasks}
    by_head = {task.end: [task] for task in tasks}
    by_tail = dict(by_head)
    for task in sorted(tasks, key=lambda task: task.start not in ends):  # chained tasks choose first
        queue = by_head[task.end]
        # Nobody can hold back a task that starts at another's end, so it may only follow that one.
        for event in islice(_reached(task.start, earlier), 1 if task.start in ends else _SEARCHED_EVENTS):
            ahead = by_tail.get(event)
            if ahead is not None and ahead is not queue and owners[event] == owners[task.end]:
                ahead += queue
                by_tail[queue[-1].end] = ahead
                del by_tail[event], by_head[task.end]
                break
    return list(by_head.values())


def _orderings(tasks: Sequence[Task], constraints: Sequence[Constraint]) -> Iterator[tuple[str, str]]:
    """Pairs of events of which the first cannot come after the second."""
    yield from ((task.start, task.end) for task in tasks)
    yield from ((c.source, c.target) for c in constraints if c.min >= 0)
    yield from ((c.target, c.source) for c in constraints if c.max <= 0)


def _reached(source: str, neighbours: Mapping[str, list[str]]) -> Iterator[str]:
    """Breadth first, from `source` itself."""
    seen, waiting = {source}, deque([source])
    while waiting:
        yield (event := waiting.popleft())
        for neighbour in neighbours.get(event, ()):
            if neighbour not in seen:
                seen.add(neighbour)
                waiting.append(neighbour)
