"""Joins one robot's navigation stack to the dispatcher."""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from pstn_dispatch.msg import Arrival, StartCommand
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros.parameters import parameter
from pstn_dispatch.ros.process import plain, steady_timer
from pstn_dispatch.ros.robot.action_mode import ActionNavigator
from pstn_dispatch.ros.robot.geometry import frame_name, is_finite
from pstn_dispatch.ros.robot.locator import POSE_TYPES, PoseSources
from pstn_dispatch.ros.robot.navigator import POLL_PERIOD, Drive, Navigator
from pstn_dispatch.ros.robot.topic_mode import ArrivalRule, TopicNavigator, beside
from pstn_dispatch.ros.robot_link import RobotLink


@dataclass(frozen=True)
class AdapterSettings:
    """In names of topics and actions, `{robot}` stands for the robot's topic name."""

    robot: str = parameter("", "The robot's name in the plan. Required.")
    mode: str = parameter("action", "How to drive: 'action' (Nav2's NavigateToPose) or 'topic'.")
    stack_timeout: float = parameter(
        30.0, "Seconds of real time before a drive fails because the stack is absent, silent or refuses.", low=0.1
    )
    report_availability: bool = parameter(False, "Tell the dispatcher to send no task while the stack is absent.")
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
    tf_topic: str = parameter("", "Topic mode: the robot's TF. Empty means 'tf' beside goal_topic, or else /tf.")
    base_frame: str = parameter("", "Topic mode: the robot's frame in TF. Empty means the odometry's, or base_link.")
    resend_period: float = parameter(
        3.0, "Topic mode: seconds between repeats of a goal while the robot has not set off. 0 means none.", low=0.0
    )
    report_progress: bool = parameter(True, "Tell the dispatcher how far each drive has come.")


class Adapter:
    """Drives to the goal of each command. A task with no goal is left to whoever publishes its Arrival."""

    def __init__(
        self, node: Node, robot: str, navigator: Navigator, *, log_drives: bool = False, report_progress: bool = True
    ) -> None:
        self._node, self._navigator, self._log_drives = node, navigator, log_drives
        self._reports_progress = report_progress
        self._logger = node.get_logger()
        self._link = RobotLink(node, robot, self._start, self._cancel)

    @property
    def command(self) -> StartCommand | None:
        """The command in hand, or None if the robot is free."""
        return self._link.command

    def stop(self) -> None:
        """Cancel the drive underway."""
        self._navigator.cancel()

    def report_availability(self) -> None:
        """From now on, the robot is unavailable whenever its stack is absent."""

        def report() -> None:
            absence = self._navigator.describe_absence()
            self._link.set_available(not absence, absence)

        report()
        steady_timer(self._node, POLL_PERIOD, report)

    def _start(self, command: StartCommand) -> None:
        if not command.has_goal:
            self._navigator.cancel()
            self._logger.info(plain(f"{command.task} has no goal: waiting for someone to publish its Arrival"))
            return
        goal = deepcopy(command.goal)
        goal.header.frame_id = frame = frame_name(goal.header.frame_id)
        if frame != command.goal.header.frame_id:
            self._logger.warning(plain(f"{command.task}: TF takes no leading slash, so the goal's frame is {frame!r}"))
        place = goal.pose.position
        self._log(f"{command.task}: attempt {command.attempt} drives to ({place.x:g}, {place.y:g}) in {frame}")
        finish = partial(self._finish, command, time.monotonic())
        if is_finite(goal.pose):
            self._navigator.start(Drive(goal, partial(self._report_progress, command), finish))
        else:
            finish(Arrival.FAILED, "the goal's position or heading is not a finite number")

    def _report_progress(self, command: StartCommand, share: float) -> None:
        if self._reports_progress:
            self._link.report_progress(command, share)

    def _cancel(self, command: StartCommand) -> None:
        if command.has_goal:
            self._navigator.cancel()
        else:
            # No warning: this is also how a task is released once someone else has finished it.
            self._link.finish(command, Arrival.CANCELLED, "cancelled")

    def _finish(self, command: StartCommand, began_at: float, outcome: int, detail: str) -> None:
        if not self._link.finish(command, outcome, detail):
            return
        took = f"{time.monotonic() - began_at:.1f} s"
        if outcome == Arrival.SUCCEEDED:
            self._log(f"{command.task}: arrived ({took})")
        else:
            ending = "stopped" if outcome == Arrival.CANCELLED else "failed"
            self._logger.warning(plain(f"{command.task}: {ending} ({took}): {detail}"))

    def _log(self, text: str) -> None:
        if self._log_drives:
            self._logger.info(plain(text))


def make_adapter(node: Node, settings: AdapterSettings, *, log_drives: bool = False) -> Adapter:
    """Raises `InputError` if the settings cannot work."""
    if not settings.robot.strip():
        raise _refusal("the parameter 'robot' is not set", "Give the robot's name in the plan, as in robot:=robot_a")
    _check_choice("mode", settings.mode, _NAVIGATORS)
    navigator = _NAVIGATORS[settings.mode](node, settings)
    adapter = Adapter(node, settings.robot, navigator, log_drives=log_drives, report_progress=settings.report_progress)
    if settings.report_availability:
        adapter.report_availability()
    return adapter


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
    goal_topic = _ros_name(settings, "goal_topic")
    sources = PoseSources(
        pose_topic=_ros_name(settings, "pose_topic"),
        pose_type=POSE_TYPES[settings.pose_type],
        same_frames=settings.same_frames,
        tf_topic=_ros_name(settings, "tf_topic") if settings.tf_topic else beside(goal_topic, "tf"),
        try_shared_tf=not settings.tf_topic,
        base_frame=settings.base_frame.replace("{robot}", topic_name(settings.robot)),
        frame_prefix=topic_name(settings.robot),
    )
    rule = ArrivalRule(settings.xy_tolerance, settings.yaw_tolerance)
    return TopicNavigator(
        node, goal_topic, sources, rule, stack_timeout=settings.stack_timeout, resend_period=settings.resend_period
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
