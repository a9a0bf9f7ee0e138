"""SREA without an LP solver.

Every row of the paper's LP is a difference of two bounds. So a risk level is feasible when a
graph has no conflicting cycle, and widening the intervals is the dual of a min-cost flow.
"""

from __future__ import annotations

import numpy as np

from pstn_dispatch.solve.flow import maximise
from pstn_dispatch.solve.graph import NONE, raise_to_least
from pstn_dispatch.solve.jit import Floats, kernel
from pstn_dispatch.solve.network import CAP_HIGH, CAP_LOW, COVER_HIGH, COVER_LOW, Envelope, Timeline
from pstn_dispatch.solve.risk import (
    CAP_ALPHA,
    LEVELS,
    NO_LEVEL,
    central_intervals,
    narrow_search,
    start_search,
    unfinished_tasks,
)
from pstn_dispatch.solve.situation import PENDING, Situation


@kernel
def solve_srea(
    timeline: Timeline, envelope: Envelope, situation: Situation, now: float, hint: int, widen: bool
) -> tuple[int, Floats]:
    """The least feasible level or NO_LEVEL, and the earliest optimal value of each Envelope node."""
    unfinished = unfinished_tasks(timeline, situation, now)
    search = start_search(hint)
    best = np.empty(0)
    while search.probe:
        cover = central_intervals(timeline, unfinished, search.probe / LEVELS, True)
        gap, value, upper = lp_rows(timeline, envelope, situation, cover, cover)
        feasible = raise_to_least(envelope.graph, gap, value, upper, np.full(len(value), NONE)) == NONE
        if feasible:
            best = value
        search = narrow_search(search, feasible)
    if widen and search.passed != NO_LEVEL:
        alpha = search.passed / LEVELS
        cover = central_intervals(timeline, unfinished, alpha, True)
        cap = central_intervals(timeline, unfinished, min(alpha, CAP_ALPHA), True)
        gap, lower, upper = lp_rows(timeline, envelope, situation, cover, cap)
        force = np.zeros(len(best), dtype=np.int64)
        for task in range(len(timeline.end)):
            for event, sign in ((timeline.end[task], 1), (timeline.start[task], -1)):
                if situation.state[event] == PENDING:
                    force[envelope.high[event]] += sign
                    force[envelope.low[event]] -= sign
        maximise(envelope.graph, gap, lower, upper, force, best)
    return search.passed, best


@kernel
def lp_rows(
    timeline: Timeline, envelope: Envelope, situation: Situation, cover: Floats, cap: Floats
) -> tuple[Floats, Floats, Floats]:
    """Gaps, lower and upper bounds, for intervals that hold `cover` and lie within `cap`."""
    low, high = envelope.low, envelope.high
    gap = np.full(len(envelope.graph.tail), -np.inf)
    for edge in range(timeline.required):
        gap[edge] = situation.gap[edge]
    lower, upper = np.empty(high[-1] + 1), np.empty(high[-1] + 1)
    for event in range(len(low)):
        lower[low[event]] = lower[high[event]] = situation.lower[event]
        upper[low[event]] = upper[high[event]] = situation.upper[event]
    for task in range(len(timeline.end)):
        end, began = timeline.end[task], situation.began[task]
        if not np.isnan(began):
            lower[low[end]] = max(lower[low[end]], began + cap[task, 0])
            upper[low[end]] = min(upper[low[end]], began + cover[task, 0])
            lower[high[end]] = max(lower[high[end]], began + cover[task, 1])
            upper[high[end]] = min(upper[high[end]], began + cap[task, 1])
        elif situation.state[end] == PENDING:
            first = timeline.required + 4 * task
            gap[first + COVER_HIGH], gap[first + CAP_HIGH] = cover[task, 1], -cap[task, 1]
            gap[first + COVER_LOW], gap[first + CAP_LOW] = -cover[task, 0], cap[task, 0]
    return gap, lower, upper
