"""Play one run of a plan against given durations."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush

import numpy as np

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.drives import moments_of
from pstn_dispatch.plan.durations import Duration
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.graph import NONE, raise_to_least
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import network_of

STRETCHES = 10
Reports = Mapping[str, Sequence[float]]  # by task's end: the seconds from its start to each report of its progress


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


def draw_reports(plan: Plan, durations: Floats, seed: int) -> Reports:
    """When each task with a goal has come each tenth of its way, given how long it takes in all."""
    rng, reports = np.random.default_rng([seed % 2**64, STRETCHES]), {}
    for task, seconds in zip(plan.tasks, durations.tolist(), strict=True):
        if task.goal is not None:
            reports[task.end] = split_into_stretches(task.duration, seconds, rng)
    return reports


def split_into_stretches(duration: Duration, seconds: float, rng: np.random.Generator) -> list[float]:
    """The seconds after which each stretch but the last is done, in a drive that takes `seconds`.

    The stretches are independent gamma variables whose sum has the spread of the duration. Their
    shares of the sum are then independent of it, so any duration can be split without changing it.
    """
    mean, variance = moments_of(duration)
    passed = np.cumsum(rng.gamma(mean**2 / variance / STRETCHES, size=STRETCHES) + np.finfo(float).tiny)
    return (seconds * (passed[:-1] / passed[-1])).tolist()


def execute(
    dispatcher: Dispatcher,
    durations: Floats,
    *,
    to_the_end: bool = False,
    before_step: Callable[[], object] | None = None,
    reports: Reports | None = None,
) -> bool:
    """Drive `dispatcher` from where it is, revealing each duration only once it has elapsed.

    Returns whether the run succeeded. It stops at the first failure, unless `to_the_end`.
    """
    plan, now = dispatcher.plan, dispatcher.now
    seconds = dict(zip((task.end for task in plan.tasks), durations.tolist(), strict=True))
    news: list[tuple[float, str, float]] = []  # a time, a task's end, and the share of its way that is done by then

    def expect(end: str, began: float) -> None:
        heappush(news, (began + seconds[end], end, 1.0))
        for stretch, elapsed in enumerate(reports.get(end, ()) if reports else (), 1):
            if began + elapsed >= now:
                heappush(news, (began + elapsed, end, stretch / STRETCHES))

    def set_off(event: str) -> None:
        for task in plan.tasks_starting_at[event]:
            expect(task.end, now)

    for end, began in dispatcher.progress().underway.items():
        expect(end, began)
    while True:
        if before_step is not None:
            before_step()
        for event in dispatcher.step(now):
            set_off(event)
        if dispatcher.done or (not to_the_end and dispatcher.failed):
            return not dispatcher.failed
        now = dispatcher.next_decision_at() if to_the_end else dispatcher.next_step_at()  # a tick may show a failure
        if news and news[0][0] <= now:
            now, end, share = heappop(news)
            if share < 1:
                dispatcher.observe_progress(end, share, now)
            else:
                dispatcher.observe(end, now)
                set_off(end)
        elif now == math.inf:
            raise RuntimeError(f"{dispatcher.policy} stalled on {plan.name} at {dispatcher.now} s")


def feasible_in_hindsight(plan: Plan, durations: Floats) -> bool:
    """Whether some schedule meets the plan with these durations. No policy can succeed otherwise.

    Turns at stations are ignored, so with stations this may be true of durations that no schedule meets.
    """
    timeline = network_of(plan).timeline
    gap = timeline.gap.copy()
    gap[timeline.required :: 2], gap[timeline.required + 1 :: 2] = durations, -durations
    events = len(timeline.task_ending)
    upper = np.full(events, np.inf)
    upper[0] = 0.0
    return raise_to_least(timeline.graph, gap, np.zeros(events), upper, np.full(events, NONE)) == NONE
