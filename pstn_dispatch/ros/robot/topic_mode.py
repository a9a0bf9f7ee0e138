"""Driving any stack that takes a goal on one topic and tells its pose on another."""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from geometry_msgs.msg import Pose, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from pstn_dispatch.msg import Arrival
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.process import steady_timer
from pstn_dispatch.ros.robot.navigator import POLL_PERIOD, Report

POSE_TYPES = {"odometry": Odometry, "pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped}


@dataclass(frozen=True)
class ArrivalRule:
    """When a pose counts as being at a goal. Poses in `same_frames` may be compared as they are."""

    xy_tolerance: float
    yaw_tolerance: float
    same_frames: Collection[str] = ()

    def can_compare(self, pose: PoseStamped, goal: PoseStamped) -> bool:
        frames = {pose.header.frame_id.lstrip("/"), goal.header.frame_id.lstrip("/")}
        return len(frames) == 1 or frames <= {frame.lstrip("/") for frame in self.same_frames}

    def has_arrived(self, pose: Pose, goal: Pose) -> bool:
        distance = math.hypot(pose.position.x - goal.position.x, pose.position.y - goal.position.y)
        return distance <= self.xy_tolerance and _turn_between(pose, goal) <= self.yaw_tolerance


@dataclass
class _Drive:
    goal: PoseStamped
    report: Report
    heard_at: float = field(default_factory=time.monotonic)  # the start, then the last pose since the goal was sent
    sent: bool = False


class TopicNavigator:
    """Publishes each goal once, and reports success at the first later pose that is near enough.

    The goal is held back until the stack listens, because it would be lost, and until a pose has shown
    that arrival can be detected. Such a stack has no cancel, so it is sent its own pose as a new goal.
    """

    def __init__(
        self, node: Node, goal_topic: str, pose_topic: str, pose_type: Any, rule: ArrivalRule, *, stack_timeout: float
    ) -> None:
        self._logger, self._rule, self._timeout = node.get_logger(), rule, stack_timeout
        self._goals = node.create_publisher(PoseStamped, goal_topic, topics.RELIABLE)
        self._pose_topic = node.resolve_topic_name(pose_topic)
        self._pose: PoseStamped | None = None
        self._drive: _Drive | None = None
        node.create_subscription(pose_type, pose_topic, self._on_pose, topics.BEST_EFFORT)
        steady_timer(node, POLL_PERIOD, self._poll)

    def drive(self, goal: PoseStamped, report: Report) -> None:
        self._drive = _Drive(goal, report)
        self._poll()

    def cancel(self) -> None:
        if (drive := self._drive) is None:
            return
        if drive.sent and self._pose is not None:
            here = PoseStamped(header=drive.goal.header, pose=self._pose.pose)
            self._goals.publish(here)
        self._end(drive, Arrival.CANCELLED, "cancelled")

    def _poll(self) -> None:
        if (drive := self._drive) is None:
            return
        if drive.sent or self._pose is None:
            lacking = f"no pose on {self._pose_topic}. Check the parameters 'pose_topic' and 'pose_type'"
        elif not self._check_frame(drive, self._pose):
            return
        elif self._goals.get_subscription_count() == 0:
            lacking = f"no subscriber to {self._goals.topic_name}. Check the parameter 'goal_topic'"
        else:
            drive.sent, drive.heard_at = True, time.monotonic()
            self._goals.publish(drive.goal)
            return
        if time.monotonic() - drive.heard_at > self._timeout:
            self._end(drive, Arrival.FAILED, f"for {self._timeout:g} s there was {lacking}")
        elif not drive.sent:
            self._logger.warning(f"holding the goal back: there is {lacking}", throttle_duration_sec=5.0)

    def _on_pose(self, message: Any) -> None:
        pose = (
            message if isinstance(message, PoseStamped) else PoseStamped(header=message.header, pose=message.pose.pose)
        )
        self._pose, drive = pose, self._drive
        if drive is None or not drive.sent or not self._check_frame(drive, pose):
            return
        drive.heard_at = time.monotonic()
        if self._rule.has_arrived(pose.pose, drive.goal.pose):
            self._end(drive, Arrival.SUCCEEDED, "")

    def _check_frame(self, drive: _Drive, pose: PoseStamped) -> bool:
        """Fails the drive, rather than compare coordinates that mean different things."""
        if self._rule.can_compare(pose, drive.goal):
            return True
        self._end(
            drive,
            Arrival.FAILED,
            f"the goal is in the frame {drive.goal.header.frame_id!r} but {self._pose_topic} is in"
            f" {pose.header.frame_id!r}. Set 'pose_topic' to a pose in the goal's frame or, if the two frames"
            " coincide, list both in 'same_frames'",
        )
        return False

    def _end(self, drive: _Drive, outcome: int, detail: str) -> None:
        self._drive = None
        drive.report(outcome, detail)


def _turn_between(first: Pose, second: Pose) -> float:
    return abs(math.remainder(_yaw(first) - _yaw(second), math.tau))


def _yaw(pose: Pose) -> float:
    q = pose.orientation
    return math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
