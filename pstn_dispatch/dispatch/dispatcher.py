"""The one dispatch loop, which the ROS node, the simulator and the tests all drive."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pstn_dispatch.dispatch.dependents import given_up_with
from pstn_dispatch.dispatch.lookahead.policy import lookahead_policy
from pstn_dispatch.dispatch.policies import Drea, DynamicControl, Early, Policy, Srea, default_period
from pstn_dispatch.dispatch.progress import Progress, Violation, Window
from pstn_dispatch.dispatch.timing import forecast, pick_due
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.consistency import require_consistent
from pstn_dispatch.solve.graph import NONE, ROUNDING
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.situation import ABANDONED, HAPPENED, PENDING, assess, at_origin, lead_over
from pstn_dispatch.solve.srea import opening_situation

POLICIES = ("early", "sc", "dc", "srea", "drea", "lookahead")


class Dispatcher:
    """Decides when a plan's events happen. It owns no clock: times are seconds since the origin.

    It never executes an event in the past or ahead of one that must precede it. When a
    constraint is lost it sets `failed`, and goes on to keep all the others that it can.

    `period` is DREA's timer; by default it suits the plan. `tolerance` is by how many seconds a
    constraint may be missed. `seed`, `samples` (futures for each decision) and `time_budget`
    (seconds for each decision, None for no limit) matter to `lookahead` alone.
    """

    def __init__(
        self,
        plan: Plan,
        policy: str = "drea",
        seed: int = 0,
        *,
        period: float | None = None,
        tolerance: float = 1e-6,
        time_budget: float | None = 0.1,
        samples: int | None = None,
    ) -> None:
        builders: dict[str, Callable[[], Policy]] = {
            "early": Early,
            "sc": lambda: Srea(plan, widen=False),
            "dc": lambda: DynamicControl(plan),
            "srea": lambda: Srea(plan),
            "drea": lambda: Drea(plan),
            "lookahead": lambda: lookahead_policy(plan, seed, time_budget, samples),
        }
        if policy not in builders:
            raise ValueError(f"unknown policy {policy!r}: choose one of {', '.join(POLICIES)}")
        if period is not None and not period > 0:
            raise ValueError(f"period must be above 0, not {period}")
        if not tolerance >= 0:
            raise ValueError(f"tolerance must be 0 or more, not {tolerance}")
        if samples is not None and samples < 0:
            raise ValueError(f"samples must be 0 or more, not {samples}")
        _prepare(plan)
        self.plan, self.policy = plan, policy
        self.period = default_period(plan) if period is None else float(period)
        self.now = 0.0
        self.times = {plan.origin: 0.0}
        self._settings: dict[str, Any] = {
            "period": period,
            "tolerance": tolerance,
            "time_budget": time_budget,
            "samples": samples,
        }
        self._tolerance = max(float(tolerance), 10 * ROUNDING)
        self._network = network_of(plan)
        self._timeline = self._network.timeline
        self._situation = at_origin(self._timeline)
        self._policy = builders[policy]()
        self._policy.wanted_times(opening_situation(plan), 0.0, False)  # compiles its kernels
        self._underway = {task.end for task in plan.tasks_starting_at[plan.origin]}
        self._abandoned: list[str] = []
        self._verdict: tuple[bool, bool] | None = None  # `assess`'s answer, until something changes
        self._news, self._informed_at = False, 0.0
        self._timer = self.period
        self._wake = 0.0

    def step(self, now: float) -> list[str]:
        """Execute all that is due at `now`, and return those events' names."""
        self.advance(now)
        if self._policy.uses_timer and self.now >= self._timer - ROUNDING:
            self._news = self._news or bool(self._underway)
            self._timer = self.now + self.period
        executed: list[str] = []
        self._wake = math.inf
        # With no event ready a new guide would change nothing, so solving is put off until one is.
        while self._assess()[0]:
            wanted = self._wanted_times()
            due, wake = pick_due(self._timeline, self._situation, wanted, self.now)
            if not len(due) and wake == math.inf and not self._underway:  # the policy waits for what cannot come
                due, wake = pick_due(self._timeline, self._situation, self._situation.earliest, self.now)
            if not len(due):
                self._wake = wake
                break
            indices = due.tolist()
            for index in indices:
                executed.append(self._network.events[index])
                self._record(executed[-1], self.now)
            # Fixing an event at the time that was just chosen for it leaves that choice the best one.
            if self._informed_at == self.now and all(abs(wanted[i] - self.now) <= ROUNDING for i in indices):
                self._news = False
        return executed

    def observe(self, event: str, time: float) -> None:
        """A task's end happened, now or earlier."""
        task = self._task_underway(event)
        self.advance(time)
        self._underway.remove(event)
        self._situation.began[task] = math.nan
        self._record(event, float(time))
        self._news, self._wake = True, self.now

    def next_step_at(self) -> float:
        """When to step again if nothing is observed first; infinity if never."""
        if self.done:
            return math.inf
        timer = self._timer if self._policy.uses_timer and self._underway else math.inf
        return max(self.now, min(self._wake, timer))

    def next_decision_at(self) -> float:
        """As `next_step_at`, but without the ticks of the timer at which no event could start."""
        return math.inf if self._wake == math.inf and not self._assess()[0] else self.next_step_at()

    def advance(self, now: float) -> None:
        """Let time pass without executing anything. Time never runs backwards."""
        if not math.isfinite(now):
            raise ValueError(f"a time must be finite, not {now}")
        if now > self.now:
            self.now, self._verdict = float(now), None

    def replay(self, event: str, time: float) -> None:
        """A decided event was executed at `time`, in an earlier life of this run."""
        index = self._network.index.get(event)
        if index is None or self._timeline.task_ending[index] != NONE or self._situation.state[index] != PENDING:
            raise ValueError(f"{event!r} is not an event that waits to be executed")
        self.advance(time)
        self._record(event, float(time))
        self._news, self._wake = True, self.now

    def retry(self, event: str, time: float) -> None:
        """The task that ends at `event` starts over at `time`."""
        task = self._task_underway(event)
        self.advance(time)
        self._situation.began[task] = time
        self._verdict, self._news, self._wake = None, True, self.now

    def abandon(self, event: str) -> list[str]:
        """A task's end will never come. Return the events that are given up with it."""
        task = self._task_underway(event)
        self._assess()
        lost = given_up_with(self._timeline, self._situation, int(self._timeline.end[task]))
        self._situation.state[lost], self._situation.began[task] = ABANDONED, math.nan
        self._underway.remove(event)
        names = [self._network.events[index] for index in np.flatnonzero(lost)]
        self._abandoned += names
        self._verdict, self._news, self._wake = None, True, self.now
        return [name for name in names if name != event]

    @property
    def done(self) -> bool:
        """Every event has happened or was abandoned."""
        return len(self.times) + len(self._abandoned) == len(self._network.events)

    @property
    def failed(self) -> bool:
        """Some constraint is broken or can no longer be met, or a task was abandoned."""
        return bool(self._abandoned) or self._assess()[1]

    @property
    def violations(self) -> list[Violation]:
        self._assess()
        excess, found = self._situation.excess, []
        for edge in np.flatnonzero(excess > self._tolerance):
            bound = self._network.bounds[edge]
            settled = bound.tail in self.times and bound.head in self.times
            found.append(Violation(bound.constraint, float(excess[edge]), settled, bound.is_max))
        return found

    @property
    def alpha(self) -> float | None:
        """The risk level that the policy works at; None if it has none, or no level is feasible."""
        self._wanted_times()
        return self._policy.alpha

    def outlook(self) -> dict[str, Window]:
        """The window of every event that is not abandoned."""
        situation = self._situation
        planned = forecast(self._timeline, situation, self._wanted_times(), self.now)
        latest = np.where(situation.state == HAPPENED, situation.time, situation.latest)
        windows = map(Window, situation.earliest.tolist(), planned.tolist(), latest.tolist())
        rows = zip(self._network.events, situation.state.tolist(), windows, strict=True)
        return {event: window for event, state, window in rows if state != ABANDONED}

    def progress(self) -> Progress:
        began = {event: float(self._situation.began[self._task_underway(event)]) for event in sorted(self._underway)}
        return Progress(self.now, dict(self.times), began, tuple(self._abandoned))

    def fork(self, progress: Progress, seed: int = 0) -> Dispatcher:
        """A Dispatcher with the same plan and settings that takes up a run where `progress` left it."""
        twin = Dispatcher(self.plan, self.policy, seed, **self._settings)
        situation, index = twin._situation, self._network.index
        twin.now, twin.times = progress.now, dict(progress.times)
        twin._underway, twin._abandoned = set(progress.underway), list(progress.abandoned)
        situation.began[:] = math.nan
        for event, time in progress.times.items():
            situation.state[index[event]], situation.time[index[event]] = HAPPENED, time
        for event, began in progress.underway.items():
            situation.began[twin._task_underway(event)] = began
        for event in progress.abandoned:
            situation.state[index[event]] = ABANDONED
        twin._news, twin._wake, twin._timer = True, twin.now, twin.now
        return twin

    def _assess(self) -> tuple[bool, bool]:
        if self._verdict is None:
            self._verdict = assess(self._timeline, self._situation, self.now, self._tolerance)
        return self._verdict

    def _wanted_times(self) -> Floats:
        self._assess()
        news, self._news = self._news, False
        if news:
            self._informed_at = self.now
        return self._policy.wanted_times(self._situation, self.now, news)

    def _record(self, event: str, time: float) -> None:
        index = self._network.index[event]
        self.times[event] = self._situation.time[index] = time
        self._situation.state[index] = HAPPENED
        self._verdict, self._timer = None, self.now + self.period
        for task in self.plan.tasks_starting_at[event]:
            self._underway.add(task.end)
            self._situation.began[self._task_underway(task.end)] = time
            self._news = True

    def _task_underway(self, event: str) -> int:
        if event not in self._underway:
            raise ValueError(f"{event!r} is not the end of a task that is underway")
        return int(self._timeline.task_ending[self._network.index[event]])


@once_per_plan
def _prepare(plan: Plan) -> None:
    """Refuse an inconsistent plan, and call each kernel once, so that none compiles in mid-plan."""
    require_consistent(plan)
    timeline, situation = network_of(plan).timeline, opening_situation(plan)
    pick_due(timeline, situation, situation.earliest, 0.0)
    forecast(timeline, situation, situation.earliest, 0.0)
    lead_over(timeline, situation.gap, situation.ready)
