"""Play one run of a plan against given durations."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from heapq import heapify, heappop, heappush

import numpy as np

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.graph import NONE, raise_to_least
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import network_of


def draw_durations(plan: Plan, runs: int, seed: int) -> Floats:
    """A row for each run and a column for each task.

    The draws depend on the seed and the durations alone. So variants of a plan that differ in
    their constraints meet the same luck, and asking for more runs keeps the earlier ones.
    """
    fingerprint = zlib.crc32(" ".join(f"{task.duration.quantile(0.7):.6g}" for task in plan.tasks).encode())
    draws = np.random.default_rng([seed % 2**64, fingerprint]).random((runs, len(plan.tasks)))
    for column, task in enumerate(plan.tasks):
        draws[:, column] = task.duration.quantile(draws[:, column])
    return draws


def execute(
    dispatcher: Dispatcher,
    durations: Floats,
    *,
    to_the_end: bool = False,
    before_step: Callable[[], object] | None = None,
) -> bool:
    """Drive `dispatcher` from where it is, revealing each duration only once it has elapsed.

    Returns whether the run succeeded. It stops at the first failure, unless `to_the_end`.
    """
    plan = dispatcher.plan
    seconds = dict(zip((task.end for task in plan.tasks), durations.tolist(), strict=True))
    arrivals = [(began + seconds[end], end) for end, began in dispatcher.progress().underway.items()]
    heapify(arrivals)

    def set_off(event: str, time: float) -> None:
        for task in plan.tasks_starting_at[event]:
            heappush(arrivals, (time + seconds[task.end], task.end))

    now = dispatcher.now
    while True:
        if before_step is not None:
            before_step()
        for event in dispatcher.step(now):
            set_off(event, now)
        if dispatcher.done or (dispatcher.failed and not to_the_end):
            return not dispatcher.failed
        now = dispatcher.next_step_at()
        if arrivals and arrivals[0][0] <= now:
            now, event = heappop(arrivals)
            dispatcher.observe(event, now)
            set_off(event, now)
        elif now == math.inf:
            raise RuntimeError(f"{dispatcher.policy} stalled on {plan.name} at {dispatcher.now} s")


def feasible_in_hindsight(plan: Plan, durations: Floats) -> bool:
    """Whether some schedule meets the plan with these durations. No policy can succeed otherwise."""
    timeline = network_of(plan).timeline
    gap = timeline.gap.copy()
    gap[timeline.required :: 2], gap[timeline.required + 1 :: 2] = durations, -durations
    events = len(timeline.task_ending)
    upper = np.full(events, np.inf)
    upper[0] = 0.0
    return raise_to_least(timeline.graph, gap, np.zeros(events), upper, np.full(events, NONE)) == NONE
