"""One VDA 5050 vehicle, as a robot on RobotLink."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.node import Node

from pstn_dispatch.fleet.vda5050.memory import InHand, Memory
from pstn_dispatch.fleet.vda5050.messages import Message
from pstn_dispatch.fleet.vda5050.settings import VehicleSettings
from pstn_dispatch.fleet.vda5050.task import Command, Goal
from pstn_dispatch.fleet.vda5050.vehicle import Vehicle
from pstn_dispatch.msg import StartCommand
from pstn_dispatch.ros import conversions
from pstn_dispatch.ros.process import plain
from pstn_dispatch.ros.robot.geometry import yaw_of
from pstn_dispatch.ros.robot_link import RobotLink

LONGEST_TEXT = 1000  # of a vehicle's words, which go into the journal


class VehicleLink(RobotLink):
    """Hands commands to a `Vehicle`, and its output to the dispatcher and to `publish`.

    If `memory` shows that an earlier process had a command in hand, this link goes on as that one,
    with its boot id and uptime, so the dispatcher does not count the attempt as lost.
    """

    def __init__(
        self, node: Node, settings: VehicleSettings, memory: Memory | None, publish: Callable[[Message], None]
    ) -> None:
        earlier = memory.recall() if memory else None
        boot_id = earlier.boot_id if earlier else None
        super().__init__(node, settings.robot, self._begin, self._stop, heartbeat_period=None, boot_id=boot_id)
        self._vehicle, self._memory, self._publish = Vehicle(settings), memory, publish
        self._resumed = earlier.command if earlier else None
        self._blocking_reason: str | None = None
        node.get_logger().info(plain(f"{self.robot!r} is the vehicle at {settings.topic('')}"))
        if earlier:
            self._booted = earlier.booted
            self._take_start(StartCommand(**earlier.command.key._asdict()))
        self._act()

    def on_broker(self, connected: bool) -> None:
        self._vehicle.on_broker(connected, time.monotonic())
        self._act()

    def hear(self, topic: str, payload: bytes, retained: bool) -> None:
        self._vehicle.hear(topic, payload, time.monotonic(), retained=retained)
        self._act()

    def tick(self) -> None:
        self._vehicle.tick(time.monotonic())
        self._act()

    def _begin(self, message: StartCommand) -> None:
        resumed, self._resumed = self._resumed, None
        command = resumed or _command_from_ros(message)
        if self._memory and not resumed:
            try:
                self._memory.keep(InHand(command, self._receiver.boot_id, self._booted))
            except OSError as error:
                self._warn(f"would lose its task if the bridge restarted: {self._memory.path}: {error.strerror}")
        self._vehicle.start(command, time.monotonic(), resumed=resumed is not None)
        self._act()

    def _stop(self, _message: StartCommand) -> None:
        self._vehicle.cancel(time.monotonic())
        self._act()

    def _act(self) -> None:
        output, command = self._vehicle.take(), self.command
        for message in output.messages:
            self._publish(message)
        for warning in output.warnings:
            self._warn(warning)
        self._show_condition()  # before the ending, which sets off the next command
        if command is not None and output.ending:
            if self._memory:
                self._memory.forget()
            if output.ending.detail:
                self._warn(f"did not do {command.task!r}: {output.ending.detail}")
            self.finish(command, int(output.ending.outcome), _one_line(output.ending.detail))
        elif command is not None and output.progress is not None:
            self.report_progress(command, output.progress)

    def _show_condition(self) -> None:
        reason = self._vehicle.blocking_reason
        if reason == self._blocking_reason:
            return
        if self._blocking_reason is not None:
            news = f"is not available: {reason}" if reason else "is available"
            self._node.get_logger().info(_one_line(f"{self.robot!r} {news}"))
        self._blocking_reason = reason
        self.set_available(not reason, _one_line(reason))

    def _warn(self, text: str) -> None:
        self._node.get_logger().warning(_one_line(f"{self.robot!r} {text}"))


def _one_line(text: str) -> str:
    return plain(text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "...")


def _command_from_ros(message: StartCommand) -> Command:
    goal = None
    if message.has_goal:
        pose = message.goal.pose
        goal = Goal(pose.position.x, pose.position.y, yaw_of(pose), message.goal.header.frame_id)
    return Command(conversions.key_from_ros(message), goal, message.payload)
