"""When each robot will be free, and how likely each order is to be on time.

Each part plays its own futures, and hands the samples of its robots' finishing times on to the
orders behind it. So a forecast costs the same however many other orders are open.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pstn_dispatch.dispatch.beliefs import FUTURES, UNTIL_A_PERSON_HELPS
from pstn_dispatch.dispatch.lookahead.foresight import foresee
from pstn_dispatch.dispatch.lookahead.preparation import prepare
from pstn_dispatch.dispatch.lookahead.strategy import Strategy, fixed_times
from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.dispatch.roster import Roster
from pstn_dispatch.solve.jit import COMPILED, Floats

LOOK_BACK = 6  # parts ahead that a decision brings up to date; those beyond are taken as last forecast
HELP_COMES = UNTIL_A_PERSON_HELPS.sample(np.random.default_rng(0), FUTURES)

# By event: samples of when its stations will let it go, on the shift's clock.
StationGates = Callable[[Order, Part, float], Mapping[int, Floats]]


class Forecast(NamedTuple):
    at: float
    changes: int  # the part's count when this was made
    chance: float
    free_at: Mapping[str, Floats]  # by role: samples, on the shift's clock


def strategy_like_policy(part: Part) -> Strategy:
    """Exact for the policies with a fixed schedule. Lookahead's rules stand in for those that react."""
    schedule = part.policy.fixed_schedule
    if schedule is None and COMPILED:
        return prepare(part.plan, part.queued).strategy
    return fixed_times(np.zeros(len(part.network.events)) if schedule is None else schedule)


class Forecasts:
    def __init__(self, roster: Roster, station_gates: StationGates) -> None:
        self._roster, self._station_gates = roster, station_gates
        self._latest: WeakKeyDictionary[Part, Forecast] = WeakKeyDictionary()

    def gates(self, order: Order, part: Part, now: float) -> dict[int, Floats]:
        """By event of the part: samples of when its robots and stations let it go, from the part's origin."""
        self._refresh(list(self._parts_ahead(order, part)), now, part.period, LOOK_BACK)
        return self._gates_as_forecast(order, part, now)

    def of(self, order: Order, part: Part, now: float, max_age: float) -> Forecast:
        """No forecast that it rests on is older than `max_age` either."""
        self._refresh([(order, part)], now, max_age, math.inf)
        return self._latest[part]

    def free_at(self, robot: str, now: float, priority: int) -> float:
        """When the robot is expected to be free for a new order of this priority."""
        queue = [order for order in self._roster.queues.get(robot, ()) if order.begun or order.priority >= priority]
        if not queue:
            return now
        role, part = _work_of(queue[-1], robot)
        self._refresh([(queue[-1], part)], now, part.period, LOOK_BACK)
        return max(now, float(self._latest[part].free_at[role].mean()))

    def _refresh(self, wanted: list[tuple[Order, Part]], now: float, max_age: float, most: float) -> None:
        stale: dict[Part, Order] = {}
        for order, part in wanted:  # it grows as we go
            last = self._latest.get(part)
            fresh = last is not None and last.changes == part.changes and now - last.at <= max_age
            if not fresh and part not in stale and (len(stale) < most or last is None):
                stale[part] = order
                wanted += self._parts_ahead(order, part)
        for part, order in sorted(stale.items(), key=lambda item: item[1].rank):
            self._latest[part] = self._forecast(order, part, now)

    def _forecast(self, order: Order, part: Part, now: float) -> Forecast:
        part.assess(now)
        belief = part.beliefs.at(now - part.origin, self._gates_as_forecast(order, part, now))
        adapt = COMPILED and part.policy.listens and part.beliefs.off_plan
        prospect = foresee(part.plan, strategy_like_policy(part), belief, adapt=adapt)
        free_at = {}
        for role in part.plan.robots:
            if last_task := next(reversed(order.unfinished[role].values()), None):
                samples = prospect.times[part.network.index[last_task.end]].astype(float) + part.origin
                # Two orders of one plan meet the same draws, so shifting them keeps their luck apart.
                free_at[role] = np.resize(np.concatenate([samples[1:], samples[:1]]), FUTURES)
        return Forecast(now, part.changes, 0.0 if part.failed(now) else prospect.chance, free_at)

    def _gates_as_forecast(self, order: Order, part: Part, now: float) -> dict[int, Floats]:
        gates = dict(self._station_gates(order, part, now))
        for role in part.plan.robots:
            if (task := order.next_task(role)) is None or self._roster.may_work(order, role):
                continue
            robot, event = order.robots[role], part.network.index[task.start]
            if not self._roster.is_out(robot) and (ahead := self._roster.ahead_of(order, role)):
                earlier_role, earlier_part = _work_of(ahead, robot)
                last = self._latest.get(earlier_part)
                samples = last.free_at[earlier_role] if last else np.full(FUTURES, now)
            else:
                samples = now + HELP_COMES
            gates[event] = np.maximum(gates.get(event, now), samples)
        return {event: samples - part.origin for event, samples in gates.items()}

    def _parts_ahead(self, order: Order, part: Part) -> Iterator[tuple[Order, Part]]:
        for role in part.plan.robots:
            if order.unfinished[role] and (ahead := self._roster.ahead_of(order, role)):
                _, earlier_part = _work_of(ahead, order.robots[role])
                yield ahead, earlier_part


def _work_of(order: Order, robot: str) -> tuple[str, Part]:
    role = order.role_of(robot)
    assert role is not None, "a robot leaves an order's queue with its last task"
    return role, order.events[order.plan.robots[role][0].end].part
