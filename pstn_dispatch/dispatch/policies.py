"""The paper's policies. Each says when it wants events to happen; the Dispatcher keeps that legal."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from pstn_dispatch.dispatch.beliefs import Beliefs
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.controllability import least_controllable_risk
from pstn_dispatch.solve.fallback import likeliest_schedule
from pstn_dispatch.solve.fast_srea import solve_srea
from pstn_dispatch.solve.graph import ROUNDING
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import Timeline, network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.risk import LEVELS, NO_LEVEL
from pstn_dispatch.solve.rules import Rules, release_times
from pstn_dispatch.solve.situation import Situation
from pstn_dispatch.solve.srea import opening_situation

GATE_SHARE = 0.8  # DREA counts on a robot or a station from when it is this likely to be free


class Policy(ABC):
    """Building one does all its slow work, compiling included, so that none falls in mid-plan."""

    alpha: float | None = None
    listens = False  # to progress, to what was learnt, and to forecasts of robots and stations

    @property
    def uses_timer(self) -> bool:
        return False

    @property
    def fixed_schedule(self) -> Floats | None:
        """By event, if the policy never revises it."""
        return None

    @abstractmethod
    def wanted_times(self, beliefs: Beliefs, now: float, news: bool) -> Floats:
        """By event. `news` says that something happened or was reported, or the timer fired, since the last call."""


class Early(Policy):
    """Everything as soon as the plan allows."""

    def __init__(self, plan: Plan) -> None:
        self._events = len(plan.events)

    @property
    def fixed_schedule(self) -> Floats:
        return np.zeros(self._events)

    def wanted_times(self, beliefs: Beliefs, now: float, news: bool) -> Floats:
        return beliefs.facts.earliest


class Srea(Policy):
    """The guide from the origin, never revised. Without widening, this is strong controllability."""

    def __init__(self, plan: Plan, widen: bool = True) -> None:
        self._network = network_of(plan)
        self._widen = widen
        self._level = self._fallback_level = 0  # the last answers seed the next searches
        self._fallback_level, _ = likeliest_schedule(self._network.timeline, opening_situation(plan), 0.0, 0)
        self._schedule = self._solve(self._network.timeline, opening_situation(plan), 0.0)

    @property
    def fixed_schedule(self) -> Floats | None:
        return None if self.listens else self._schedule

    def wanted_times(self, beliefs: Beliefs, now: float, news: bool) -> Floats:
        return self._schedule

    def _solve(self, timeline: Timeline, situation: Situation, now: float) -> Floats:
        envelope = self._network.envelope
        self._level, bounds = solve_srea(timeline, envelope, situation, now, self._level, self._widen)
        if self._level != NO_LEVEL:
            self.alpha = self._level / LEVELS
            return bounds[envelope.low]
        self.alpha = None
        self._fallback_level, schedule = likeliest_schedule(timeline, situation, now, self._fallback_level)
        return schedule


class Drea(Srea):
    """SREA again at every piece of news, on durations conditioned on the time elapsed."""

    listens = True

    @property
    def uses_timer(self) -> bool:
        return True

    def wanted_times(self, beliefs: Beliefs, now: float, news: bool) -> Floats:
        if news and beliefs.off_plan:
            belief = beliefs.at(now)
            supposed = belief.supposed(GATE_SHARE)
            schedule = self._solve(belief.timeline, supposed, now)
            # An event that only its gate delays should go, or join the queue, as soon as it can.
            self._schedule = np.where(schedule <= supposed.not_before + ROUNDING, 0.0, schedule)
        elif news:
            self._schedule = self._solve(beliefs.timeline, beliefs.facts, now)
        return self._schedule


class DynamicControl(Policy):
    """The waits that control the plan at the least risk; if none do, the schedule that SREA falls back on."""

    def __init__(self, plan: Plan) -> None:
        self._rules: Rules | None
        self.alpha, self._rules = least_controllable_risk(plan) or (None, None)
        _, self._schedule = likeliest_schedule(network_of(plan).timeline, opening_situation(plan), 0.0, 0)

    def wanted_times(self, beliefs: Beliefs, now: float, news: bool) -> Floats:
        return self._schedule if self._rules is None else release_times(self._rules, beliefs.facts)


@once_per_plan
def default_period(plan: Plan) -> float:
    """A quarter of the tasks' mean spread, but at most a hundred ticks in the longest task."""
    if not plan.tasks:
        return 1.0
    low, median, high = np.array([task.duration.quantile([0.16, 0.5, 0.84]) for task in plan.tasks]).T
    return max(float(np.mean(high - low)) / 8, float(median.max()) / 100) or 1.0
