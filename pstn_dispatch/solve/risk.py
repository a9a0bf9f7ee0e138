"""Risk levels, and the intervals of duration that go with them.

The paper halves [0, 1] until it is 0.001 wide, so its alpha is always some `level / 1024`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pstn_dispatch.solve.jit import Floats, kernel
from pstn_dispatch.solve.network import Timeline
from pstn_dispatch.solve.quantiles import BETWEEN, KIND, LONGEST, OVERDUE_CHANCE, SHORTEST, chance_beyond, quantile
from pstn_dispatch.solve.situation import PENDING, Situation

LEVELS = 1024
NO_LEVEL = LEVELS + 1
CAP_ALPHA = 0.001  # no interval is widened past the quantiles 0.0005 and 0.9995


class Unfinished(NamedTuple):
    """By task: how long it has run, and the chance of its lasting that long, which is NaN once it is over."""

    elapsed: Floats
    beyond: Floats


@kernel
def unfinished_tasks(timeline: Timeline, situation: Situation, now: float) -> Unfinished:
    rows, samples = timeline.durations
    elapsed, beyond = np.zeros(len(rows)), np.full(len(rows), np.nan)
    for task in range(len(rows)):
        if situation.state[timeline.end[task]] == PENDING:
            if situation.began[task] < now:
                elapsed[task] = now - situation.began[task]
            beyond[task] = chance_beyond(rows, samples, task, elapsed[task])
    return Unfinished(elapsed, beyond)


@kernel
def central_intervals(timeline: Timeline, unfinished: Unfinished, alpha: float, whole_bounds: bool) -> Floats:
    """A row (shortest, longest) for each task. With `whole_bounds`, a `between` is not narrowed."""
    rows, samples = timeline.durations
    intervals = np.zeros((len(rows), 2))
    for task in range(len(rows)):
        elapsed, beyond = unfinished.elapsed[task], unfinished.beyond[task]
        if np.isnan(beyond):
            continue
        if whole_bounds and rows[task, KIND] == BETWEEN and beyond >= OVERDUE_CHANCE:
            intervals[task, 0] = max(elapsed, rows[task, SHORTEST])
            intervals[task, 1] = max(elapsed, rows[task, LONGEST])
        else:
            intervals[task, 0] = quantile(rows, samples, task, alpha / 2, elapsed, beyond)
            intervals[task, 1] = quantile(rows, samples, task, 1 - alpha / 2, elapsed, beyond)
    return intervals


class Search(NamedTuple):
    """A search for the least level that passes a monotone test. It is over when `probe` is 0."""

    failed: int
    passed: int
    probe: int
    stride: int


@kernel
def start_search(hint: int) -> Search:
    """Gallop outwards from `hint`, an earlier answer; with a hint of 0, bisect from the start."""
    if hint == 0:
        return Search(0, NO_LEVEL, LEVELS // 2, LEVELS)
    return Search(0, NO_LEVEL, min(hint, LEVELS), 1)


@kernel
def narrow_search(search: Search, passes: bool) -> Search:
    failed, passed = (search.failed, search.probe) if passes else (search.probe, search.passed)
    probe = search.probe - search.stride if passes else search.probe + search.stride
    if not failed < probe < passed:
        probe = (failed + passed) // 2
    return Search(failed, passed, probe if passed - failed > 1 else 0, min(4 * search.stride, LEVELS))
