"""Joins one robot's navigation stack to the dispatcher."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from pstn_dispatch.msg import Arrival, StartCommand
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros.parameters import parameter
from pstn_dispatch.ros.process import plain
from pstn_dispatch.ros.robot.action_mode import ActionNavigator
from pstn_dispatch.ros.robot.navigator import Navigator
from pstn_dispatch.ros.robot.topic_mode import POSE_TYPES, ArrivalRule, TopicNavigator
from pstn_dispatch.ros.robot_link import RobotLink


@dataclass(frozen=True)
class AdapterSettings:
    """In names of topics and actions, `{robot}` stands for the robot's topic name."""

    robot: str = parameter("", "The robot's name in the plan. Required.")
    mode: str = parameter("action", "How to drive: 'action' (Nav2's NavigateToPose) or 'topic'.")
    stack_timeout: float = parameter(
        30.0, "Seconds of real time before a drive fails because the stack is absent, silent or refuses.", low=0.1
    )
    action: str = parameter("{robot}/navigate_to_pose", "Action mode: the NavigateToPose server.")
    behavior_tree: str = parameter("", "Action mode: the behaviour tree's file. Empty means Nav2's default.")
    goal_topic: str = parameter("{robot}/goal_pose", "Topic mode: where goals are published, as PoseStamped.")
    pose_topic: str = parameter("{robot}/odom", "Topic mode: where the robot's pose is read.")
    pose_type: str = parameter("odometry", "Topic mode: 'odometry', 'pose' or 'pose_with_covariance'.")
    xy_tolerance: float = parameter(0.3, "Topic mode: metres from the goal that count as arrival.", low=0.001)
    yaw_tolerance: float = parameter(
        math.pi, "Topic mode: radians from the goal's heading that count as arrival. Pi ignores it.", low=0.001
    )
    same_frames: tuple[str, ...] = parameter((), "Topic mode: frames that are known to coincide, such as 'map,odom'.")


class Adapter:
    """Drives to the goal of each command. A task with no goal is left to whoever publishes its Arrival."""

    def __init__(self, node: Node, robot: str, navigator: Navigator) -> None:
        self._logger, self._navigator = node.get_logger(), navigator
        self._link = RobotLink(node, robot, self._start, self._cancel)

    @property
    def command(self) -> StartCommand | None:
        """The command in hand, or None if the robot is free."""
        return self._link.command

    def stop(self) -> None:
        """Cancel the drive underway."""
        self._navigator.cancel()

    def _start(self, command: StartCommand) -> None:
        if command.has_goal:
            self._logger.debug(plain(f"{command.task}: driving"))
            self._navigator.drive(command.goal, lambda outcome, detail: self._finish(command, outcome, detail))
        else:
            self._navigator.cancel()
            self._logger.info(plain(f"{command.task} has no goal: waiting for someone to publish its Arrival"))

    def _cancel(self, command: StartCommand) -> None:
        if command.has_goal:
            self._navigator.cancel()
        else:
            # No warning: this is also how a task is released once someone else has finished it.
            self._link.finish(command, Arrival.CANCELLED, "cancelled")

    def _finish(self, command: StartCommand, outcome: int, detail: str) -> None:
        if self._link.finish(command, outcome, detail) and outcome != Arrival.SUCCEEDED:
            self._logger.warning(plain(f"{command.task}: {detail}"))


def make_adapter(node: Node, settings: AdapterSettings) -> Adapter:
    """Raises `InputError` if the settings cannot work."""
    if not settings.robot.strip():
        raise _refusal("the parameter 'robot' is not set", "Give the robot's name in the plan, as in robot:=robot_a")
    _check_choice("mode", settings.mode, _NAVIGATORS)
    return Adapter(node, settings.robot, _NAVIGATORS[settings.mode](node, settings))


def _action_navigator(node: Node, settings: AdapterSettings) -> Navigator:
    action = _ros_name(settings, "action")
    try:
        from nav2_msgs.action import NavigateToPose
    except ImportError:
        raise _refusal(
            "action mode needs the package nav2_msgs", "Install Nav2 and source its ROS, or use mode:=topic"
        ) from None
    return ActionNavigator(
        node, NavigateToPose, action, behavior_tree=settings.behavior_tree, stack_timeout=settings.stack_timeout
    )


def _topic_navigator(node: Node, settings: AdapterSettings) -> Navigator:
    _check_choice("pose_type", settings.pose_type, POSE_TYPES)
    return TopicNavigator(
        node,
        _ros_name(settings, "goal_topic"),
        _ros_name(settings, "pose_topic"),
        POSE_TYPES[settings.pose_type],
        ArrivalRule(settings.xy_tolerance, settings.yaw_tolerance, settings.same_frames),
        stack_timeout=settings.stack_timeout,
    )


_NAVIGATORS = {"action": _action_navigator, "topic": _topic_navigator}


def _ros_name(settings: AdapterSettings, key: str) -> str:
    given = getattr(settings, key)
    name = given.replace("{robot}", topic_name(settings.robot))
    try:
        # ROS has substitutions of its own, and would only refuse an unknown one later.
        validate_topic_name(name.replace("{", "?").replace("//", "?"))
    except InvalidTopicNameException:
        raise _refusal(
            f"the parameter '{key}' is {given!r}, which is not a ROS name",
            "Use letters, digits, underscores, single slashes and {robot}",
        ) from None
    return name


def _check_choice(key: str, given: str, choices: Collection[str]) -> None:
    if given not in choices:
        raise _refusal(f"the parameter '{key}' is {given!r}", f"Give one of {', '.join(choices)}")


def _refusal(message: str, mend: str) -> InputError:
    return InputError([Problem(None, None, message, mend)])
