"""The one dispatch loop, which the ROS node, the simulator and the tests all drive."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.dispatch.casting import Robots, candidates_for, cast
from pstn_dispatch.dispatch.intake import MOST_OPEN_ORDERS, as_order, parts_for, require_good_terms
from pstn_dispatch.dispatch.order import Event, Order, Outcome
from pstn_dispatch.dispatch.policies import default_period
from pstn_dispatch.dispatch.progress import Progress, Submission, Violation, Window
from pstn_dispatch.dispatch.settings import POLICIES, Settings
from pstn_dispatch.dispatch.workload import Workload
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan

__all__ = ["POLICIES", "Dispatcher"]

OUTCOMES_KEPT = 1_000
OUT_OF_SERVICE = 1e9  # seconds that a robot is taken to be away for, when it is compared with others


class Dispatcher:
    """Decides when the events of a plan and of submitted orders happen. It owns no clock: times are seconds.

    It never executes an event in the past or ahead of one that must precede it, and never overfills
    a station. When a constraint is lost it sets `failed`, and goes on to keep all the others that it can.
    An order's events are named `<order>/<event>`.

    `period` is DREA's timer; by default it suits each plan. `tolerance` is by how many seconds a
    constraint may be missed. `seed`, `samples` (futures for each decision) and `time_budget`
    (seconds for each decision, None for no limit) matter to `lookahead` alone. With `learn`, named
    durations move toward what is observed.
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
        learn: bool = False,
    ) -> None:
        self.settings = Settings(policy, seed, period, tolerance, time_budget, samples, learn)
        require_dispatchable(plan)
        self.plan, self.policy = plan, policy
        self.period = default_period(plan) if period is None else float(period)
        self.outcomes: dict[str, Outcome] = {}  # of the latest orders to finish, the oldest first
        self.workload = Workload(self.settings)
        self.times = self.workload.times
        self.times[plan.origin] = 0.0
        parts = parts_for(plan, self.settings, 0.0, None, queued=any(task.uses for task in plan.tasks))
        self.workload.add(Order("", plan, plan, parts, 0.0, {robot: robot for robot in plan.robots}, {}, 0, None))
        self._fingerprints: dict[str, int] = {}  # of the open orders and those in `outcomes`
        self._unnamed = 0
        self._tick = self.period

    def step(self, now: float) -> list[str]:
        """Execute all that is due at `now`, and return those events' names."""
        self.advance(now)
        executed, now = self.workload.execute_due(), self.workload.now
        if executed or now >= self._tick:
            self._tick = now + self.period
        if not executed:
            return []
        for order in {event.order: None for event in executed}:
            self.finish_if_done(order)
        return [event.full_name for event in executed]

    def observe(self, event: str, time: float, *, typical: bool = True) -> None:
        """A task's end happened, now or earlier. Nothing is learnt from one that is not `typical`, as when skipped."""
        end = self.end_underway(event)
        self.advance(time)
        task, seconds = end.order.plan.task_ending_at[end.name], time - end.part.began(end.number)
        if typical and task.duration_name and task.name not in end.order.stalled and seconds >= 0:
            self.workload.routes.add(task.duration_name, task.duration, [seconds])
        self.workload.record(end, float(time))
        self.finish_if_done(end.order)

    def observe_progress(self, event: str, share: float, time: float) -> None:
        """The task that ends at `event` had come `share` of its way at `time`. A report of no use is ignored."""
        end = self.workload.events.get(event)
        if end and end.number in end.part.underway:
            end.part.report(end.number, share, time)
            self.workload.touch(end)

    def next_step_at(self) -> float:
        """When to step again if nothing is observed first; infinity if never."""
        workload = self.workload
        decision = workload.next_decision_at()
        if self._tick < decision and self.policy == "drea" and workload.orders[""].any_underway:
            return max(workload.now, self._tick)
        return decision

    def next_decision_at(self) -> float:
        """As `next_step_at`, but without the ticks of the timer at which no event could start."""
        return self.workload.next_decision_at()

    def advance(self, now: float) -> None:
        """Let time pass without executing anything. Time never runs backwards."""
        if not math.isfinite(now):
            raise ValueError(f"a time must be finite, not {now}")
        if now > self.workload.now:
            self.workload.now = float(now)

    def replay(self, event: str, time: float) -> None:
        """A decided event was executed at `time`, in an earlier life of this run."""
        found = self.workload.events.get(event)
        if found is None or not found.part.is_decided(found.number) or not found.part.is_pending(found.number):
            raise ValueError(f"{event!r} is not an event that waits to be executed")
        self.advance(time)
        self.workload.record(found, float(time))
        self.workload.turns.drop_settled(found.order)
        self.finish_if_done(found.order)

    def retry(self, event: str, time: float) -> None:
        """The task that ends at `event` starts over at `time`."""
        end = self.end_underway(event)
        self.advance(time)
        self.workload.retry(end, float(time))

    def abandon(self, event: str) -> list[str]:
        """A task's end will never come. Return the events that are given up with it."""
        order, part, end = self.end_underway(event)
        lost = part.lost_with(end, self.now)
        self.workload.give_up(order, part, lost)
        self.finish_if_done(order)
        return [order.prefix + part.network.events[number] for number in lost if number != end]

    def prepare(self, order: Plan, *, has_due_time: bool = False) -> None:
        """Check an order and do its slow work, so that `submit` is quick. Another thread may call this."""
        _, timing = as_order(order, self.plan, has_due_time=has_due_time)
        parts_for(timing, self.settings, 0.0, None, queued=True)

    def submit(
        self,
        order: Plan,
        now: float,
        name: str | None = None,
        robots: Robots | None = None,
        priority: int = 0,
        *,
        due: float | None = None,
    ) -> str:
        """Take an order whose origin is `now`, and return its name. A refusal is an InputError, and changes nothing.

        `robots` gives each role a robot, or candidates. `due`, a time, takes the place of the plan's deadline.
        The same name and plan again is the same order.
        """
        if not math.isfinite(now) or not math.isfinite(due or 0.0):
            raise ValueError(f"a time must be finite, not {due if math.isfinite(now) else now}")
        name = self._unused_name() if name is None else name
        require_good_terms(name, priority)
        fingerprint = hash((*map(tuple, (order.tasks, order.constraints, order.free_events)), order.deadline))
        if self._fingerprints.get(name) == fingerprint:
            return name
        plan, timing = as_order(order, self.plan, has_due_time=due is not None)
        self._require_room_for(name, plan)
        candidates = candidates_for(plan, robots or {})
        chosen = cast(plan, candidates, lambda robot: self.wait_for(robot, max(now, self.now), priority))
        self.advance(now)
        parts = parts_for(timing, self.settings, now, None if due is None else due - now, queued=True)
        self._fingerprints[name] = fingerprint
        self.workload.add(Order(name, plan, timing, parts, float(now), chosen, candidates, priority, due))
        return name

    def cancel(self, order: str, now: float) -> list[str]:
        """Start no more of an order. Return the ends of its tasks underway: observe or abandon each."""
        if order in self.outcomes:
            return []
        if order not in self.orders:
            raise ValueError(f"there is no order {order!r}")
        self.advance(now)
        found = self.orders[order]
        found.cancelled = True
        for part in found.parts:
            self.workload.give_up(found, part, part.not_begun())
        self.finish_if_done(found)
        return [end.full_name for end in _ends_underway([found])]

    def wait_for(self, robot: str, now: float, priority: int = 0) -> float:
        """The seconds until a robot is expected to be free for a new order."""
        self.workload.settle()
        roster = self.workload.roster
        return self.workload.forecasts.free_at(robot, now, priority) - now + OUT_OF_SERVICE * roster.is_out(robot)

    @property
    def now(self) -> float:
        return self.workload.now

    @property
    def orders(self) -> Mapping[str, Order]:
        """The open orders. The plan that the Dispatcher was built with stays here, under the empty name."""
        return self.workload.orders

    @property
    def done(self) -> bool:
        """Every event has happened or was abandoned."""
        orders = self.workload.orders
        return len(orders) == 1 and orders[""].done

    @property
    def failed(self) -> bool:
        """In the plan or an open order, a constraint is broken or can no longer be met, or a task was abandoned."""
        return any(order.failed(self.now) for order in self.orders.values())

    @property
    def violations(self) -> list[Violation]:
        return [violation for order in self.orders.values() for violation in order.violations(self.now)]

    @property
    def alpha(self) -> float | None:
        """The highest risk level that the policy works at; None if it has none, or somewhere no level is feasible."""
        self.workload.settle()
        parts = [part for order in self.orders.values() for part in order.parts]
        levels = [part.alpha(self.now) for part in [part for part in parts if part.unsettled] or parts]
        return None if None in levels else max(filter(None, levels), default=levels[0] if levels else None)

    def outlook(self) -> dict[str, Window]:
        """The window of every event that is not abandoned."""
        self.workload.settle()
        orders = self.orders.values()
        return {order.prefix + event: window for order in orders for event, window in order.outlook(self.now).items()}

    def progress(self) -> Progress:
        orders = list(self.orders.values())
        began = dict(sorted((end.full_name, end.part.began(end.number)) for end in _ends_underway(orders)))
        abandoned = tuple(order.prefix + event for order in orders for event in order.abandoned)
        submitted = (Submission(o.name, o.plan, o.submitted, dict(o.robots), o.priority, o.due) for o in orders[1:])
        return Progress(self.now, dict(self.times), began, abandoned, tuple(submitted))

    def fork(self, progress: Progress, seed: int = 0) -> Dispatcher:
        """A Dispatcher with the same plan and settings that takes up a run where `progress` left it."""
        twin = Dispatcher(self.plan, **{**asdict(self.settings), "seed": seed})
        for name, plan, time, robots, priority, due in progress.orders:
            twin.submit(plan, time, name, robots, priority, due=due)
        twin.advance(progress.now)
        twin.workload.restore(progress)
        return twin

    def end_underway(self, event: str) -> Event:
        end = self.workload.events.get(event)
        if end is None or end.number not in end.part.underway:
            raise ValueError(f"{event!r} is not the end of a task that is underway")
        return end

    def _unused_name(self) -> str:
        self._unnamed += 1
        while f"order_{self._unnamed}" in self._fingerprints:
            self._unnamed += 1
        return f"order_{self._unnamed}"

    def _require_room_for(self, name: str, plan: Plan) -> None:
        if name in self._fingerprints or any(f"{name}/{event}" in self.workload.events for event in plan.events):
            message, mend = f"there is already an order {name!r}, with another plan", "Give this one another name"
            raise InputError([Problem(plan.path, None, message, mend)])
        if len(self.orders) > MOST_OPEN_ORDERS:
            message = f"{MOST_OPEN_ORDERS:,} orders are open, which is the limit"
            raise InputError([Problem(plan.path, None, message, "Submit it again once some have finished")])
        self.workload.occupancy.require_same_capacities(plan, (order.plan for order in self.orders.values()))

    def finish_if_done(self, order: Order) -> None:
        if order.name and order.done:
            self.outcomes[order.name] = order.outcome(self.now)
            self.workload.remove(order)
            if len(self.outcomes) > OUTCOMES_KEPT:
                oldest = next(iter(self.outcomes))
                del self.outcomes[oldest], self._fingerprints[oldest]


def _ends_underway(orders: Iterable[Order]) -> list[Event]:
    return [Event(order, part, end) for order in orders for part in order.parts for end in sorted(part.underway)]
