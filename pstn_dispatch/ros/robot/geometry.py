"""Distances and turns between poses on the floor."""

from __future__ import annotations

import math

from geometry_msgs.msg import Pose


def distance(first: Pose, second: Pose) -> float:
    return math.hypot(first.position.x - second.position.x, first.position.y - second.position.y)


def turn(first: Pose, second: Pose) -> float:
    """The angle between two headings, from 0 to pi."""
    return abs(math.remainder(yaw_of(first) - yaw_of(second), math.tau))


def is_finite(pose: Pose) -> bool:
    return all(map(math.isfinite, (pose.position.x, pose.position.y, yaw_of(pose))))


def frame_name(frame: str) -> str:
    """TF names no frame with a leading slash, and Nav2 aborts a goal that has one."""
    return frame.lstrip("/")


def yaw_of(pose: Pose) -> float:
    q = pose.orientation
    return math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
