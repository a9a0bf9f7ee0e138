"""The schedule to follow when no risk level is feasible."""

from __future__ import annotations

import numpy as np

from pstn_dispatch.solve.graph import NONE, raise_to_least
from pstn_dispatch.solve.jit import Floats, kernel
from pstn_dispatch.solve.network import Timeline
from pstn_dispatch.solve.risk import LEVELS, central_intervals, narrow_search, start_search, unfinished_tasks
from pstn_dispatch.solve.situation import PENDING, Situation


@kernel
def likeliest_schedule(timeline: Timeline, situation: Situation, now: float, hint: int) -> tuple[int, Floats]:
    """Hope for the least luck that would do: return that level of luck and its earliest schedule.

    Each duration is taken as ours to choose within its central interval, and the intervals
    are the narrowest that make the network consistent.
    """
    unfinished = unfinished_tasks(timeline, situation, now)
    search = start_search(hint)
    best = situation.earliest.copy()
    while search.probe:
        intervals = central_intervals(timeline, unfinished, (LEVELS + 1 - search.probe) / LEVELS, False)
        gap, value, upper = situation.gap.copy(), situation.lower.copy(), situation.upper.copy()
        for task in range(len(timeline.end)):
            end, began = timeline.end[task], situation.began[task]
            if not np.isnan(began):
                value[end] = max(value[end], began + intervals[task, 0])
                upper[end] = min(upper[end], began + intervals[task, 1])
            elif situation.state[end] == PENDING:
                gap[timeline.required + 2 * task] = intervals[task, 0]
                gap[timeline.required + 2 * task + 1] = -intervals[task, 1]
        consistent = raise_to_least(timeline.graph, gap, value, upper, np.full(len(value), NONE)) == NONE
        if consistent:
            best = value
        search = narrow_search(search, consistent)
    return search.passed, best
