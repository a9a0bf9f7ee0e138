"""What cannot go ahead without an event that will never come."""

from __future__ import annotations

import numpy as np

from pstn_dispatch.solve.graph import NONE, ROUNDING
from pstn_dispatch.solve.jit import Flags
from pstn_dispatch.solve.network import Timeline
from pstn_dispatch.solve.situation import PENDING, Situation, lead_over


def given_up_with(timeline: Timeline, situation: Situation, end: int) -> Flags:
    """By event: `end`, what is ordered after it, and what may not happen long before it, as in a rendezvous.

    Only a decided event can be held back, so a task that is underway is left to finish.
    """
    tail, head = timeline.graph.tail[: timeline.required], timeline.graph.head[: timeline.required]
    can_wait = (timeline.task_ending == NONE) & (situation.state == PENDING)
    lost = np.arange(len(can_wait)) == end
    while True:
        needs_it = lead_over(timeline, situation.gap, lost) >= -ROUNDING
        needs_it[head[lost[tail]]] = True
        needs_it[timeline.start[needs_it[timeline.end]]] = True
        follows = needs_it & can_wait
        follows[timeline.end] = lost[timeline.start]
        if not (follows & ~lost).any():
            return lost
        lost |= follows
