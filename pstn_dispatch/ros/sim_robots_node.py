"""The node that hosts simulated robots."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

from rclpy.node import Node

from pstn_dispatch.fleet.forward_clock import ForwardClock
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.user_warnings import no_warnings
from pstn_dispatch.ros.parameters import declare
from pstn_dispatch.ros.process import run_node, steady_timer
from pstn_dispatch.ros.robot_link import HEARTBEAT_PERIOD
from pstn_dispatch.ros.sim.assignments import Assignments
from pstn_dispatch.ros.sim.clock import SimClock
from pstn_dispatch.ros.sim.past import Past, read_past
from pstn_dispatch.ros.sim.robot import SimRobot, SimSettings, SimWorld

LONGEST_SLEEP = 1.0
TURNS = 10  # the robots take turns, so that no command waits behind a whole fleet's heartbeats


class SimRobotsNode(Node):
    """Any number of simulated robots. Its parameters are `SimSettings`, and `plan` takes the place of one.

    In a shift it also hosts the robots that the orders name, unless the parameter `robots` is given.

    Publishes `<robot>/arrival`, `<robot>/robot_state`, `<robot>/progress` and, if asked, `/clock`.
    Subscribes to `<robot>/start_command`, `<robot>/cancel_command`, `<robot>/receipt`, `dispatcher/briefing` and,
    with `/clock`, `dispatcher/pace`.
    """

    def __init__(self, plan: Plan | None = None, **node_options: Any) -> None:
        super().__init__("sim_robots", **node_options)
        settings = declare(self, SimSettings)
        if plan is None and not settings.plan:
            raise InputError([Problem(None, None, "the parameter 'plan' is empty", "Give the plan file")])
        with no_warnings():  # the dispatcher gives them
            plan = read_plan(settings.plan) if plan is None else plan
        _check_names(plan, settings)
        past = read_past(settings.resume_from)
        settings = replace(settings, seed=past.seed) if past else settings
        past = past or Past()
        clock = None
        if settings.publish_clock or settings.speed != 1:
            clock = SimClock(self, settings.speed, settings.max_hold, past.reading)
            now, changed = clock.seconds, clock.catch_up
        else:
            self._time = ForwardClock()
            self._alarm = self.create_timer(LONGEST_SLEEP, self._act_and_sleep)
            now, changed = self._ros_seconds, self._act_and_sleep
        began = {key: now() - past.elapsed + start for key, start in past.underway.items()}
        self.robots: list[SimRobot] = []
        self._world = SimWorld(Assignments(self, plan, self._on_briefing), settings, now, changed, began)
        self._boot_ids = past.boot_ids
        self._turns = cycle(range(TURNS))
        self._host(settings.robots or (*plan.robots, *plan.idle_robots))
        steady_timer(self, HEARTBEAT_PERIOD / TURNS, self._beat)
        if clock:
            clock.drive(self.robots, self._world.assignments)

    def _host(self, names: Iterable[str]) -> None:
        hosted = {robot.robot for robot in self.robots}
        new = [name for name in dict.fromkeys(names) if name not in hosted]
        self.robots += [SimRobot(self, name, self._world, self._boot_ids.get(name)) for name in new]

    def _on_briefing(self, robots: list[str]) -> None:
        if not self._world.settings.robots:
            self._host(robots)
        for robot in self.robots:
            robot.look_for_the_assignment()
        self._world.changed()

    def _beat(self) -> None:
        for robot in self.robots[next(self._turns) :: TURNS]:
            robot.look_for_the_assignment()
            robot.beat()

    def _ros_seconds(self) -> float:
        return self._time.seconds(self.get_clock().now().nanoseconds)

    def _act_and_sleep(self) -> None:
        now = self._ros_seconds()
        for robot in self.robots:
            robot.finish_if_due(now)
            robot.report_if_due(now)
        wait = min((robot.next_news_at for robot in self.robots), default=math.inf) - self._ros_seconds()
        self._alarm.timer_period_ns = max(1, math.ceil(min(wait, LONGEST_SLEEP) * 1e9))
        self._alarm.reset()


def _check_names(plan: Plan, settings: SimSettings) -> None:
    """An order may name any robot, and its tasks have a slash."""
    tasks = [name for name in (*settings.failing_tasks, *settings.stalling_tasks) if "/" not in name]
    robots = [name for name in settings.robots if plan.tasks and name not in plan.idle_robots]
    unknown = [f"robot {name!r}" for name in robots if name not in plan.robots]
    unknown += [f"task {name!r}" for name in tasks if name not in plan.task_named]
    if unknown:
        mend = "Correct the parameter that names it. An order's task is named as ORDER/TASK"
        raise InputError(Problem(plan.path, None, f"the plan has no {name}", mend) for name in unknown)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(SimRobotsNode, args)


if __name__ == "__main__":
    sys.exit(main())
