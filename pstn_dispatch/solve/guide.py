"""SREA's answer: a risk level, and a schedule that is safe at that level."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pstn_dispatch.plan.durations import Between
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.graph import pull_back
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import network_of


@dataclass(frozen=True, eq=False)
class Guide:
    """Start each decided event at its time in `schedule`: while every duration falls in its
    interval, all constraints hold."""

    alpha: float
    _plan: Plan = field(repr=False)
    _bounds: Floats = field(repr=False)  # by Envelope node

    @cached_property
    def intervals(self) -> Mapping[str, tuple[float, float]]:
        """By task: the durations that are covered, after widening."""
        timeline, envelope = network_of(self._plan).timeline, network_of(self._plan).envelope
        shortest, longest = (
            (self._bounds[side[timeline.end]] - self._bounds[side[timeline.start]]).tolist()
            for side in (envelope.low, envelope.high)
        )
        return {task.name: (low, high) for task, low, high in zip(self._plan.tasks, shortest, longest, strict=True)}

    @cached_property
    def schedule(self) -> Mapping[str, float]:
        """By decided event: when to execute it."""
        network = network_of(self._plan)
        times = self._bounds[network.envelope.low].tolist()
        return {name: times[i] for i, name in enumerate(network.events) if name not in self._plan.task_ending_at}

    @cached_property
    def windows(self) -> Mapping[str, tuple[float, float]]:
        """By event: when a task's end is expected, or from when to when a decided event is safe.

        A decided event may slip to the end of its window if those that depend on it slip along.
        """
        network = network_of(self._plan)
        timeline, envelope = network.timeline, network.envelope
        gap = self._bounds[envelope.graph.head] - self._bounds[envelope.graph.tail]  # the intervals stay as they are
        gap[: timeline.required] = timeline.gap[: timeline.required]
        latest = np.full(len(self._bounds), np.inf)
        latest[0] = 0.0
        pull_back(envelope.graph, gap, latest)
        first = self._bounds[envelope.low]
        last = np.maximum(first, latest[envelope.high])
        last[timeline.end] = self._bounds[envelope.high[timeline.end]]
        return dict(zip(network.events, zip(first.tolist(), last.tolist(), strict=True), strict=True))

    @property
    def objective(self) -> float:
        """The LP's optimum: the seconds by which the intervals were widened, in all."""
        covered = sum(high - low for low, high in self.intervals.values())
        return covered - sum(high - low for low, high in (t.duration.interval(self.alpha) for t in self._plan.tasks))

    @property
    def guarantee(self) -> float:
        """Theorem 1: success is at least (1 - alpha) to the number of probabilistic durations."""
        durations = (task.duration for task in self._plan.tasks)
        at_risk = sum(not isinstance(d, Between) and d.support[0] < d.support[1] for d in durations)
        return (1 - self.alpha) ** at_risk

    @property
    def coverage(self) -> float:
        """The chance that every duration falls in its widened interval: a tighter guarantee."""
        return math.prod(task.duration.mass(*self.intervals[task.name]) for task in self._plan.tasks)
