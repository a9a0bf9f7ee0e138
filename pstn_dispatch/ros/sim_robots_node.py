"""The node that hosts simulated robots."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

from rclpy.node import Node

from pstn_dispatch.fleet.forward_clock import ForwardClock
from pstn_dispatch.fleet.journal.reading import Journal, read_journal
from pstn_dispatch.fleet.journal.records import Origin, Sent
from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros.parameters import declare
from pstn_dispatch.ros.process import run_node, steady_timer
from pstn_dispatch.ros.robot_link import HEARTBEAT_PERIOD
from pstn_dispatch.ros.sim.clock import FIRST_READING, SimClock
from pstn_dispatch.ros.sim.robot import SimRobot, SimSettings, SimWorld

LONGEST_SLEEP = 1.0
SHIFTS = 10  # the robots take turns, so that no command waits behind a whole fleet's heartbeats


class SimRobotsNode(Node):
    """Any number of simulated robots. Its parameters are `SimSettings`, and `plan` takes the place of one.

    Publishes `<robot>/arrival`, `<robot>/robot_state` and, if asked, `/clock`.
    Subscribes to `<robot>/start_command`, `<robot>/cancel_command`, `<robot>/receipt` and, with `/clock`,
    `dispatcher/pace`.
    """

    def __init__(self, plan: Plan | None = None, **node_options: Any) -> None:
        super().__init__("sim_robots", **node_options)
        settings = declare(self, SimSettings)
        if plan is None and not settings.plan:
            raise InputError([Problem(None, None, "the parameter 'plan' is empty", "Give the plan file")])
        plan = read_plan(settings.plan) if plan is None else plan
        _check_names(plan, settings)
        past = _read_past(settings.resume_from)
        if past:
            settings = replace(settings, seed=past.header.seed)
        # The run's time at which the simulation starts, and the clock's reading then.
        elapsed = past.now if past else 0.0
        reading = past.of(Origin)[-1].ros_time + round(elapsed * 1e9) if past else FIRST_READING
        clock = None
        if settings.publish_clock or settings.speed != 1:
            clock = SimClock(self, settings.speed, settings.max_hold, reading)
            now, changed = clock.seconds, clock.catch_up
        else:
            self._time = ForwardClock()
            self._alarm = self.create_timer(LONGEST_SLEEP, self._finish_and_sleep)
            now, changed = self._ros_seconds, self._finish_and_sleep
        began = _began(past, now() - elapsed) if past else {}
        boot_ids = {past.plan.task_named[sent.task].robot: sent.boot_id for sent in past.of(Sent)} if past else {}
        world = SimWorld(plan, settings, now, changed, began)
        names = dict.fromkeys(settings.robots or plan.robots)
        self.robots = [SimRobot(self, name, world, boot_ids.get(name)) for name in names]
        shifts = max(1, min(SHIFTS, len(self.robots)))
        self._shifts = cycle([self.robots[first::shifts] for first in range(shifts)])
        steady_timer(self, HEARTBEAT_PERIOD / shifts, self._beat)
        if clock:
            clock.drive(self.robots, frozenset(task.name for task in plan.tasks if task.robot in names))

    def _beat(self) -> None:
        for robot in next(self._shifts):
            robot.beat()

    def _ros_seconds(self) -> float:
        return self._time.seconds(self.get_clock().now().nanoseconds)

    def _finish_and_sleep(self) -> None:
        now = self._ros_seconds()
        for robot in self.robots:
            robot.finish_if_due(now)
        wait = min((robot.due for robot in self.robots), default=math.inf) - self._ros_seconds()
        self._alarm.timer_period_ns = max(1, math.ceil(min(wait, LONGEST_SLEEP) * 1e9))
        self._alarm.reset()


def _check_names(plan: Plan, settings: SimSettings) -> None:
    tasks = (*settings.failing_tasks, *settings.stalling_tasks)
    unknown = [f"robot {name!r}" for name in settings.robots if name not in plan.robots]
    unknown += [f"task {name!r}" for name in tasks if name not in plan.task_named]
    if unknown:
        mend = "Correct the parameter that names it"
        raise InputError(Problem(plan.path, None, f"the plan has no {name}", mend) for name in unknown)


def _read_past(path: str) -> Journal | None:
    """None if the run had not begun."""
    if not path or (Path(path).is_file() and b"\n" not in Path(path).read_bytes()):
        return None
    journal = read_journal(path)
    return journal if journal.of(Origin) else None


def _began(past: Journal, origin: float) -> dict[Key, float]:
    underway = [attempt for attempt in past.attempts if attempt.end is None]
    return {Key(past.header.run_id, attempt.task, attempt.number): origin + attempt.start for attempt in underway}


def main(args: Sequence[str] | None = None) -> int:
    return run_node(SimRobotsNode, args)


if __name__ == "__main__":
    sys.exit(main())
