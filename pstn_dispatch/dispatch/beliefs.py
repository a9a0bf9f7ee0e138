"""What a policy should expect of a plan's future, where that differs from what the plan says."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.drives import Drive
from pstn_dispatch.dispatch.routes import Routes
from pstn_dispatch.plan.durations import Duration, LogNormal
from pstn_dispatch.plan.model import Task
from pstn_dispatch.solve.jit import COMPILED, Floats
from pstn_dispatch.solve.network import Timeline
from pstn_dispatch.solve.quantiles import tabulate
from pstn_dispatch.solve.situation import Situation, assess, from_facts

FUTURES = 512 if COMPILED else 16  # the length of every array of samples that plans hand to each other
UNTIL_A_PERSON_HELPS = LogNormal(600.0, 300.0)  # seconds; a guess, which only has to be long


class Belief(NamedTuple):
    """The facts at `now`, and the best guesses that go with them."""

    now: float
    facts: Situation
    tolerance: float
    timeline: Timeline  # with the durations as learnt and reported
    began: Floats  # by task: from when its duration in that timeline counts
    gates: Mapping[int, Floats]  # by event: samples of when its robots and stations let it go
    strides: Mapping[int, float]  # by task that is being reported on: see `Drive.stride`
    revised: bool  # some duration is not the plan's

    def supposed(self, share: float) -> Situation:
        """The situation, assessed as if each gate opened when `share` of its samples have."""
        facts = self.facts
        situation = from_facts(self.timeline, facts.state, facts.time, self.began, facts.held)
        for event, samples in self.gates.items():
            rank = int(share * len(samples))
            situation.not_before[event] = np.partition(samples, rank)[rank]
        assess(self.timeline, situation, self.now, self.tolerance)
        return situation


class Beliefs:
    """Gathers the hints about one plan. They steer its policy, and never change what the plan allows."""

    def __init__(self, tasks: Sequence[Task], timeline: Timeline, facts: Situation, tolerance: float) -> None:
        self.timeline, self.facts = timeline, facts
        self.off_plan = False  # once it is set, it stays
        self.drives: dict[int, Drive] = {}  # by task
        self.stalled: set[int] = set()  # tasks that wait for a person
        self.routes: Routes | None = None
        self.gates: Callable[[], Mapping[int, Floats]] = dict
        self._tasks, self._tolerance = tasks, tolerance

    def duration_of(self, task: int) -> Duration:
        return self.routes.learnt(self._tasks[task]) if self.routes else self._tasks[task].duration

    def at(self, now: float, gates: Mapping[int, Floats] | None = None) -> Belief:
        revised: dict[int, Duration] = {}
        for number, task in enumerate(self._tasks if self.routes else ()):
            if (duration := self.duration_of(number)) is not task.duration:
                revised[number] = duration
        from_now = {task: drive.time_left(now) for task, drive in self.drives.items()}
        from_now.update(dict.fromkeys(self.stalled, UNTIL_A_PERSON_HELPS))
        revised.update(from_now)
        began = self.facts.began.copy()
        began[list(from_now)] = now
        strides = {task: drive.stride for task, drive in self.drives.items()}
        timeline = _with_durations(self.timeline, revised) if revised else self.timeline
        gates = self.gates() if gates is None else gates
        return Belief(now, self.facts, self._tolerance, timeline, began, gates, strides, bool(revised))


def _with_durations(timeline: Timeline, log_normals: Mapping[int, Duration]) -> Timeline:
    tasks, rows, gap = np.array(list(log_normals)), timeline.durations.rows.copy(), timeline.gap.copy()
    rows[tasks] = tabulate(list(log_normals.values())).rows
    gap[timeline.required + 2 * tasks], gap[timeline.required + 2 * tasks + 1] = 0.0, -np.inf
    return timeline._replace(gap=gap, durations=timeline.durations._replace(rows=rows))
