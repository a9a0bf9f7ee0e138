"""The node that runs the world, its clock and the robots' adapters."""

from __future__ import annotations

import time

from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from pstn_dispatch.msg import Pace
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.irsim_example.world import World
from pstn_dispatch.ros.parameters import overrides
from pstn_dispatch.ros.process import steady_timer
from pstn_dispatch.ros.robot.adapter import AdapterSettings, make_adapter

FIRST_READING = 10**9  # zero would mean "not set"
TICK = 0.02


class FleetNode(Node):
    """The world sees only goals, so durations come from motion and never from the plan.

    It takes a step only when the dispatcher has seen the last one and agrees on what is underway.
    So a slow or busy machine makes the run take longer, and does not make the robots late.

    Publishes `/clock` and subscribes to `dispatcher/pace`, beside the topics of `World` and of the adapters.
    """

    def __init__(self, plan: Plan, world: str, *, seed: int, speed: float, show: bool, progress: bool = True) -> None:
        # It follows its own /clock, so that the adapters report as often in the world's time at any speed.
        super().__init__("irsim_fleet", parameter_overrides=overrides({"use_sim_time": True}))
        if aimless := [task for task in plan.tasks if task.goal is None]:
            mend = "Give it one: in ir-sim every task is a drive"
            raise InputError(Problem(plan.path, task.line, f"{task.name!r} has no goal", mend) for task in aimless)
        self._world = World(self, world, plan.robots, seed=seed, show=show)
        settings = [AdapterSettings(robot=robot, mode="topic", report_progress=progress) for robot in plan.robots]
        self._adapters = [make_adapter(self, each) for each in settings]
        self._period, self._due = self._world.step_time / speed, 0.0
        self._reading = FIRST_READING
        self._pace: Pace | None = None
        self._clock_topic = self.create_publisher(Clock, topics.CLOCK, 1)
        self.create_subscription(Pace, topics.PACE, self._on_pace, topics.LATCHED)
        steady_timer(self, TICK, self._tick)

    def _on_pace(self, pace: Pace) -> None:
        self._pace = pace
        self._step_if_due()

    def _tick(self) -> None:
        if not self._step_if_due():
            self._publish()  # these topics are best-effort, and their subscribers may have only just come

    def _step_if_due(self) -> bool:
        now = time.monotonic()
        if now < self._due or not self._dispatcher_agrees():
            return False
        self._due = max(self._due, now - TICK) + self._period
        self._world.step()
        self._reading += round(self._world.step_time * 1e9)
        self._publish()
        return True

    def _dispatcher_agrees(self) -> bool:
        in_hand = {adapter.command.task for adapter in self._adapters if adapter.command}
        return self._pace is not None and self._pace.seen >= self._reading and in_hand == set(self._pace.underway)

    def _publish(self) -> None:
        stamp = Time(nanoseconds=self._reading).to_msg()
        self._clock_topic.publish(Clock(clock=stamp))
        self._world.publish_poses(stamp)
