"""Turn the times that a policy wants into what the plan allows."""

from __future__ import annotations

import numpy as np

from pstn_dispatch.solve.graph import NONE, ROUNDING, push_forward
from pstn_dispatch.solve.jit import Floats, Ints, kernel
from pstn_dispatch.solve.network import Timeline
from pstn_dispatch.solve.risk import central_intervals, unfinished_tasks
from pstn_dispatch.solve.situation import PENDING, Situation, lead_over


@kernel
def pick_due(timeline: Timeline, situation: Situation, wanted: Floats, now: float) -> tuple[Ints, float]:
    """The events to execute now, and when the next one falls due.

    Whatever the policy wants, an event stays in its window and behind all that must precede it.
    """
    ready = situation.ready
    target, waiting = np.empty(len(ready)), np.empty(len(ready), dtype=np.bool_)
    for event in range(len(ready)):
        target[event] = max(min(wanted[event], situation.latest[event]), situation.earliest[event])
        waiting[event] = ready[event] and target[event] > now + ROUNDING
    lead = lead_over(timeline, situation.gap, waiting)
    due, count, wake = np.empty(len(ready), dtype=np.int64), 0, np.inf
    for event in range(len(ready)):
        if ready[event] and lead[event] < -ROUNDING:
            due[count] = event
            count += 1
        elif waiting[event] and lead[event] <= ROUNDING:
            wake = min(wake, target[event])
    return due[:count], wake


@kernel
def forecast(timeline: Timeline, situation: Situation, wanted: Floats, now: float) -> Floats:
    """When each event would happen if the policy kept its mind and every task took its median time."""
    median = central_intervals(timeline, unfinished_tasks(timeline, situation, now), 1.0, False)
    times, gap = situation.earliest.copy(), situation.gap.copy()
    for event in range(len(times)):
        if situation.state[event] == PENDING and timeline.task_ending[event] == NONE and wanted[event] < np.inf:
            times[event] = max(times[event], min(wanted[event], situation.latest[event]))
    for edge in range(len(gap)):
        if gap[edge] < 0 or timeline.task_ending[timeline.graph.head[edge]] != NONE:
            gap[edge] = -np.inf
    for task in range(len(timeline.end)):
        if not np.isnan(situation.began[task]):
            times[timeline.end[task]] = situation.began[task] + median[task, 0]
        elif situation.state[timeline.end[task]] == PENDING:
            times[timeline.end[task]] = now
            gap[timeline.required + 2 * task] = median[task, 0]
    push_forward(timeline.graph, gap, times)
    return times
