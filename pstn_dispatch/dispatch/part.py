"""A connected part of an order, which has a policy and a risk level of its own."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from pstn_dispatch.dispatch.beliefs import Beliefs
from pstn_dispatch.dispatch.dependents import given_up_with
from pstn_dispatch.dispatch.drives import Drive
from pstn_dispatch.dispatch.policies import default_period
from pstn_dispatch.dispatch.progress import Violation, Window
from pstn_dispatch.dispatch.settings import Settings
from pstn_dispatch.dispatch.timing import forecast, pick_due
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.graph import NONE, ROUNDING
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import Network, network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.situation import ABANDONED, HAPPENED, PENDING, assess, at_origin, lead_over
from pstn_dispatch.solve.srea import opening_situation

REPORTS_PER_PERIOD = 4  # more progress reports than this share one decision


class Part:
    """Times the events of one connected plan. Events are numbers of its Network.

    Its methods take and give the shift's times; its arrays count from `origin`. A `deadline`
    takes the place of the plan's. A `queued` part may have to wait for robots or stations.
    """

    def __init__(self, plan: Plan, settings: Settings, origin: float, deadline: float | None, queued: bool) -> None:
        _compile_kernels(plan)
        self.plan, self.origin, self.queued = plan, origin, queued
        self.network = network_of(plan) if deadline is None else _with_deadline(plan, deadline)
        self.period = default_period(plan) if settings.period is None else float(settings.period)
        self.wake = origin  # when to ask `due` again
        self.changes = 0  # counts news, so that a forecast can tell when it is out of date
        self.underway = {self.network.index[task.end] for task in plan.tasks_starting_at[plan.origin]}
        self.unsettled = len(self.network.events) - 1
        self.impatient = False  # its holds may be waiting for the very events that its policy delays
        self._tolerance = max(float(settings.tolerance), 10 * ROUNDING)
        self._timeline = self.network.timeline
        self.facts = at_origin(self._timeline)
        self.beliefs = Beliefs(plan.tasks, self._timeline, self.facts, self._tolerance)
        self.beliefs.off_plan = deadline is not None
        self.policy = settings.policy_for(plan, queued)
        self.policy.wanted_times(_opening_beliefs(plan), 0.0, False)  # compiles its kernels
        self._holders: dict[int, set[Hashable]] = {}
        self._abandoned = False
        self._verdict: tuple[bool, bool] | None = None  # `assess`'s answer, until something changes
        self._now = self._informed_at = 0.0
        self._news = self.beliefs.off_plan
        self._timer = self.period

    def due(self, now: float) -> list[int]:
        """The events to execute now. Record them and ask again; once there is none, `wake` is set."""
        self.wake = math.inf
        # With no event ready a new guide would change nothing, so solving is put off until one is.
        if not self.assess(now):
            return []
        if self.beliefs.drives and self._now >= self._informed_at + self.period / REPORTS_PER_PERIOD:
            self._news = True  # where reports are coming in, their absence is news too
        wanted, facts = self._wanted_times(), self.facts
        due, wake = pick_due(self._timeline, facts, wanted, self._now)
        in_vain = self.impatient if self._holders else wake == math.inf  # the policy waits for what cannot come
        if not len(due) and not self.underway and in_vain:
            due, wake = pick_due(self._timeline, facts, facts.earliest, self._now)
        if not len(due):
            self.wake = max(self.origin + min(wake, self._next_tick), math.nextafter(now, math.inf))
        return due.tolist()

    def execute(self, events: list[int], now: float) -> None:
        """Record events that `due` has just given."""
        wanted, underway = self._wanted_times(), len(self.underway)
        for event in events:
            self.record(event, now)
        # Fixing an event at the time that was just chosen for it leaves that choice the best one.
        as_chosen = self._informed_at == self._now and all(abs(wanted[e] - self._now) <= ROUNDING for e in events)
        if as_chosen or (len(self.underway) == underway and not self.beliefs.off_plan):  # free events are no news
            self._news = False

    def record(self, event: int, time: float) -> None:
        """An event happened, now or earlier."""
        self._advance(time)
        self.facts.time[event], self.facts.state[event] = time - self.origin, HAPPENED
        self._settle(event)
        self._timer = self._now + self.period
        for task in self.plan.tasks_starting_at[self.network.events[event]]:
            end = self.network.index[task.end]
            self.underway.add(end)
            self.facts.began[self._task(end)] = time - self.origin
        self.hear_news()

    def retry(self, end: int, time: float) -> None:
        self._advance(time)
        self._forget_attempt(end)
        self.facts.began[self._task(end)] = time - self.origin
        self.hear_news()

    def stall(self, end: int) -> None:
        """The task makes no progress until someone steps in."""
        self.beliefs.stalled.add(self._task(end))
        self.leave_plan()

    def leave_plan(self) -> None:
        """From here on, the plan alone does not say what to expect."""
        self.beliefs.off_plan = True
        self.hear_news()

    def report(self, end: int, share: float, time: float) -> None:
        task, drives = self._task(end), self.beliefs.drives
        drive = drives.get(task) or Drive(float(self.facts.began[task]), self.beliefs.duration_of(task))
        if not drive.report(share, time - self.origin):
            return
        drives[task], self.beliefs.off_plan = drive, True
        self.changes += 1
        if self.policy.listens:
            self._news = True
            self.wake = min(self.wake, self.origin + self._informed_at + self.period / REPORTS_PER_PERIOD)

    def drive(self, end: int) -> Drive | None:
        return self.beliefs.drives.get(self._task(end))

    def began(self, end: int) -> float:
        return self.origin + float(self.facts.began[self._task(end)])

    def lost_with(self, end: int, now: float) -> list[int]:
        """`end`, and the events that cannot go ahead without it."""
        self.assess(now)
        return np.flatnonzero(given_up_with(self._timeline, self.facts, end)).tolist()

    def not_begun(self) -> list[int]:
        return [event for event in np.flatnonzero(self.facts.state == PENDING).tolist() if event not in self.underway]

    def give_up(self, events: list[int]) -> None:
        for event in events:
            self.facts.state[event], self._abandoned = ABANDONED, True
            self._settle(event)
        self.hear_news()

    def hold(self, event: int, holder: Hashable) -> None:
        """Keep an event from being executed, until each of its holders has let it go."""
        self._holders.setdefault(event, set()).add(holder)
        self.facts.held[event] = True
        self.hear_news()

    def let_go(self, event: int, holder: Hashable) -> None:
        if holder not in self._holders.get(event, ()):
            return
        self._holders[event].remove(holder)
        if not self._holders[event]:
            del self._holders[event]
            self.facts.held[event] = False
        self.hear_news()

    def holders(self, event: int) -> set[Hashable]:
        return self._holders.get(event, set())

    def hear_news(self) -> None:
        self._verdict, self._news, self.wake = None, True, self.origin
        self.changes += 1

    def is_pending(self, event: int) -> bool:
        return bool(self.facts.state[event] == PENDING)

    def is_decided(self, event: int) -> bool:
        return self._task(event) == NONE

    def assess(self, now: float) -> bool:
        """Bring `facts` up to date. Return whether some event is ready."""
        any_ready, _ = self._assessed(now)
        return any_ready

    def failed(self, now: float) -> bool:
        _, some_requirement_lost = self._assessed(now)
        return self._abandoned or some_requirement_lost

    def violations(self, now: float) -> Iterator[Violation]:
        self.assess(now)
        graph, happened, excess = self._timeline.graph, self.facts.state == HAPPENED, self.facts.excess
        for edge in np.flatnonzero(excess > self._tolerance):
            bound, settled = self.network.bounds[edge], bool(happened[graph.tail[edge]] and happened[graph.head[edge]])
            yield Violation(bound.constraint, float(excess[edge]), settled, bound.is_max)

    def wanted_times(self, now: float) -> Floats:
        """By event, from `origin`."""
        self.assess(now)
        return self._wanted_times()

    def alpha(self, now: float) -> float | None:
        self.wanted_times(now)
        return self.policy.alpha

    def outlook(self, now: float) -> dict[str, Window]:
        """The window of every event that is not abandoned."""
        wanted, facts = self.wanted_times(now), self.facts
        if self.beliefs.off_plan:
            belief = self.beliefs.at(self._now)
            planned = forecast(belief.timeline, belief.supposed(0.5), wanted, self._now)
        else:
            planned = forecast(self._timeline, facts, wanted, self._now)
        latest = np.where(facts.state == HAPPENED, facts.time, facts.latest)
        windows = map(Window, *((times + self.origin).tolist() for times in (facts.earliest, planned, latest)))
        rows = zip(self.network.events, facts.state.tolist(), windows, strict=True)
        return {event: window for event, state, window in rows if state != ABANDONED}

    @property
    def _next_tick(self) -> float:
        return self._timer if self.policy.uses_timer and (self.underway or self._holders) else math.inf

    def _advance(self, now: float) -> None:
        if now - self.origin > self._now:
            self._now, self._verdict = now - self.origin, None

    def _assessed(self, now: float) -> tuple[bool, bool]:
        self._advance(now)
        if self._verdict is None:
            self._verdict = assess(self._timeline, self.facts, self._now, self._tolerance)
        return self._verdict

    def _wanted_times(self) -> Floats:
        news, self._news = self._news, False
        if self._now >= self._timer - ROUNDING:
            news, self._timer = news or self._next_tick < math.inf, self._now + self.period
        if news:
            self._informed_at = self._now
        return self.policy.wanted_times(self.beliefs, self._now, news)

    def _task(self, end: int) -> int:
        return int(self._timeline.task_ending[end])

    def _settle(self, event: int) -> None:
        self.unsettled -= 1
        if self._holders.pop(event, None):
            self.facts.held[event] = False
        if event in self.underway:
            self.underway.remove(event)
            self._forget_attempt(event)
            self.facts.began[self._task(event)] = math.nan

    def _forget_attempt(self, end: int) -> None:
        self.beliefs.drives.pop(self._task(end), None)
        self.beliefs.stalled.discard(self._task(end))


def _with_deadline(plan: Plan, deadline: float) -> Network:
    network = network_of(plan)
    bounds, gap = list(network.bounds), network.timeline.gap.copy()
    for edge, bound in enumerate(bounds):
        if bound.is_max and bound.head == plan.origin and bound.constraint not in plan.constraints:
            bounds[edge] = bound._replace(constraint=replace(bound.constraint, max=deadline), gap=-deadline)
            gap[edge] = -deadline
    return replace(network, bounds=tuple(bounds), timeline=network.timeline._replace(gap=gap))


@once_per_plan
def _opening_beliefs(plan: Plan) -> Beliefs:
    return Beliefs(plan.tasks, network_of(plan).timeline, opening_situation(plan), 10 * ROUNDING)


@once_per_plan
def _compile_kernels(plan: Plan) -> None:
    """Call each kernel once, so that none compiles in mid-plan."""
    timeline, situation = network_of(plan).timeline, opening_situation(plan)
    pick_due(timeline, situation, situation.earliest, 0.0)
    forecast(timeline, situation, situation.earliest, 0.0)
    lead_over(timeline, situation.gap, situation.ready)
