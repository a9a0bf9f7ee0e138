"""The share of the way that a robot has come."""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseStamped

from pstn_dispatch.ros.robot.geometry import distance, is_finite

STEP = 0.05  # metres; shorter moves add up first, so that a standing robot's jitter is no way driven
LEAP = 2.0  # metres between two poses that are put down to localisation
SETTLING = 3.0  # seconds for which a longer path must last, as Nav2 replans each second and may change back


class PathProgress:
    """Progress along Nav2's path: the way driven, as a share of that and the way left.

    Nav2's distance alone would mislead. It is 0 until there is a path, at first it may still measure
    the previous goal's path, and it jumps at each new one. The share falls only for a detour that lasts.
    """

    def __init__(self, goal: PoseStamped) -> None:
        self._goal = goal
        self._driven = 0.0
        self._counted: PoseStamped | None = None
        self._longest = 0.0
        self._share = 0.0
        self._borne_out_at = -math.inf

    def update(self, pose: PoseStamped, remaining: float, now: float) -> float | None:
        """The share after one feedback, or None if that tells nothing."""
        if (share := self._measure(pose, remaining)) is None:
            return None
        if share >= self._share or now - self._borne_out_at > SETTLING:
            self._share, self._borne_out_at = share, now
        return self._share

    def _measure(self, pose: PoseStamped, remaining: float) -> float | None:
        located = bool(pose.header.frame_id) and is_finite(pose.pose)
        if located:
            self._count(pose)
        if not 0 < remaining < math.inf:
            return None
        if not located:  # another server than Nav2's may leave the pose out
            self._longest = max(self._longest, remaining)
            return 1 - remaining / self._longest
        if pose.header.frame_id == self._goal.header.frame_id:
            remaining = max(remaining, distance(pose.pose, self._goal.pose))
        return self._driven / (self._driven + remaining)

    def _count(self, pose: PoseStamped) -> None:
        step = math.inf if self._counted is None else distance(pose.pose, self._counted.pose)
        if step >= STEP:
            self._counted = pose
            self._driven += step if step < LEAP else 0.0


def straight_line_share(at_start: float, left: float) -> float:
    """Progress by the distance to the goal alone. A robot that is further off than at its start has made none."""
    return 1 - left / at_start if left < at_start else 0.0
