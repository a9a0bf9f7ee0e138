"""The topics of all the robots that a dispatcher node deals with."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable

from rclpy.node import Node

from pstn_dispatch.fleet.protocol.leftovers import Leftovers
from pstn_dispatch.fleet.protocol.messages import FromRobot, Receipt
from pstn_dispatch.ros.dispatcher.robot_topics import RobotTopics


class FleetTopics:
    """They outlive a run, so that a robot can be cleared of what that run left with it."""

    def __init__(self, node: Node, hear: Callable[[str, FromRobot], None]) -> None:
        self.leftovers = Leftovers()
        self._node, self._pass_on = node, hear
        self._robots: dict[str, RobotTopics] = {}

    def __getitem__(self, robot: str) -> RobotTopics:
        return self._robots[robot]

    def serve(self, robots: Iterable[str]) -> None:
        """Have topics for these robots, and for no others that are known to be free."""
        wanted = dict.fromkeys([*robots, *self.leftovers.robots])
        for robot in self._robots.keys() - wanted.keys():
            self._robots.pop(robot).destroy()
        for robot in wanted:
            if robot not in self._robots:
                self._robots[robot] = RobotTopics(self._node, robot, self._hear)

    def poll(self) -> None:
        for robot in self._robots.values():
            robot.poll()

    def why_unheard(self, robots: Iterable[str]) -> dict[str, str]:
        """For each of the robots of which the ROS graph shows something."""
        names = [name for name, _ in self._node.get_topic_names_and_types()]
        return {robot: why for robot in robots if (why := self._robots[robot].why_unheard(names))}

    def _hear(self, robot: str, message: FromRobot) -> None:
        answer = self.leftovers.answer(robot, message, time.monotonic())
        if answer:
            self._robots[robot].send(answer)
        if not isinstance(answer, Receipt):
            self._pass_on(robot, message)
