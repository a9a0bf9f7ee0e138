"""The topics of all the robots that a dispatcher node deals with."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable

from rclpy.node import Node

from pstn_dispatch.fleet.protocol.leftovers import Leftovers
from pstn_dispatch.fleet.protocol.messages import FromRobot, Receipt
from pstn_dispatch.ros.dispatcher.robot_topics import RobotTopics

CHANGES_AT_ONCE = 2  # robots whose topics are made or dropped between two looks at the commands that are due


class FleetTopics:
    """They outlive a run, so that a robot can be cleared of what that run left with it."""

    def __init__(self, node: Node, hear: Callable[[str, FromRobot], None]) -> None:
        self.leftovers = Leftovers()
        self._node, self._pass_on = node, hear
        self._robots: dict[str, RobotTopics] = {}
        self._to_change: list[str] = []

    def __contains__(self, robot: str) -> bool:
        return robot in self._robots

    def __getitem__(self, robot: str) -> RobotTopics:
        if robot not in self._robots:
            self._robots[robot] = RobotTopics(self._node, robot, self._hear)
            self._to_change = [other for other in self._to_change if other != robot]
        return self._robots[robot]

    def serve(self, robots: Iterable[str], *, gradually: bool = False) -> None:
        """Have topics for these robots, and for no others that are known to be free. `poll` does what is left."""
        wanted = dict.fromkeys([*robots, *self.leftovers.robots])
        self._to_change = [*(self._robots.keys() - wanted.keys()), *(r for r in wanted if r not in self._robots)]
        if not gradually:
            self._change(len(self._to_change))

    def poll(self) -> None:
        self._change(CHANGES_AT_ONCE)
        for robot in self._robots.values():
            robot.poll()

    def poll_progress(self) -> None:
        for robot in self._robots.values():
            robot.poll_progress()

    def why_unheard(self, robots: Iterable[str]) -> dict[str, str]:
        """For each of the robots of which the ROS graph shows something."""
        names = [name for name, _ in self._node.get_topic_names_and_types()]
        return {robot: why for robot in robots if (why := self._robots[robot].why_unheard(names))}

    def _change(self, count: int) -> None:
        now, self._to_change = self._to_change[:count], self._to_change[count:]
        for robot in now:
            if robot in self._robots:
                self._robots.pop(robot).destroy()
            else:
                self._robots[robot] = RobotTopics(self._node, robot, self._hear)

    def _hear(self, robot: str, message: FromRobot) -> None:
        answer = self.leftovers.answer(robot, message, time.monotonic())
        if answer:
            self[robot].send(answer)
        if not isinstance(answer, Receipt):
            self._pass_on(robot, message)
