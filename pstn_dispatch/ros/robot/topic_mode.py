"""Driving any stack that takes its goals on a topic."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Pose, PoseStamped
from rclpy.node import Node

from pstn_dispatch.msg import Arrival
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.process import plain, steady_timer
from pstn_dispatch.ros.robot.geometry import distance, turn
from pstn_dispatch.ros.robot.locator import Locator, PoseSources
from pstn_dispatch.ros.robot.nav2_status import Nav2Status
from pstn_dispatch.ros.robot.navigator import POLL_PERIOD, Drive
from pstn_dispatch.ros.robot.progress import straight_line_share
from pstn_dispatch.ros.robot.transforms import Sighting

# Less than this, in metres and in radians, may be the noise in a standing robot's pose.
MOVE, TURN = 0.1, 0.2
QUIET_WAIT = 1.0  # seconds that discovery may take before it is worth a warning
SETTLING = 1.0  # seconds of rest after which the pose has caught up with Nav2's word that it has ended
NEAR = 1.0  # metres beyond the tolerance within which Nav2 was heading for this goal


def beside(topic: str, name: str) -> str:
    """`name` in the namespace of `topic`. Nav2 has its TF and its action beside its goal topic."""
    return "".join(topic.rpartition("/")[:2]) + name


@dataclass(frozen=True)
class ArrivalRule:
    """When a pose counts as being at a goal."""

    xy_tolerance: float
    yaw_tolerance: float

    def has_arrived(self, pose: Pose, goal: Pose) -> bool:
        return distance(pose, goal) <= self.xy_tolerance and turn(pose, goal) <= self.yaw_tolerance


@dataclass
class _Motion:
    """What the robot has done since its goal was published."""

    start: Pose
    here: Pose
    resting_at: Pose
    sent_at: float = field(default_factory=time.monotonic)
    rested: float = 0.0  # seconds for which it has stayed at `resting_at`
    resends: int = 0  # in that time
    set_off: bool = False

    def move(self, pose: Pose, coasting: float) -> None:
        """The first `coasting` metres prove nothing: the stack may still be finishing the goal before."""
        self.here = pose
        self.set_off = self.set_off or distance(pose, self.start) > max(MOVE, coasting)
        if distance(pose, self.resting_at) > MOVE or turn(pose, self.resting_at) > TURN:
            self.resting_at, self.rested, self.resends = pose, 0.0, 0


@dataclass
class _Underway:
    drive: Drive
    began_at: float = field(default_factory=time.monotonic)
    motion: _Motion | None = None  # None until the goal is published

    @property
    def frame(self) -> str:
        return self.drive.goal.header.frame_id


class TopicNavigator:
    """Publishes each goal, and reports success at the first later pose that is near enough.

    The goal is held back until the stack listens, because it would be lost, and until a pose has shown
    that arrival can be detected. An inactive stack listens but drops it, so it is published again every
    `resend_period` until the robot sets off. Such a stack has no cancel, so it is sent its own pose as a new goal.
    If the stack is Nav2, its status also tells when it has given up.
    """

    def __init__(
        self,
        node: Node,
        goal_topic: str,
        sources: PoseSources,
        rule: ArrivalRule,
        *,
        stack_timeout: float,
        resend_period: float,
    ) -> None:
        self._logger, self._clock = node.get_logger(), node.get_clock()
        self._rule, self._timeout, self._resend_period = rule, stack_timeout, resend_period
        self._goals = node.create_publisher(PoseStamped, goal_topic, topics.RELIABLE)
        self._nav2 = Nav2Status(node, beside(self._goals.topic_name, "navigate_to_pose"))
        self._locator = Locator(node, sources, self._on_pose)
        self._underway: _Underway | None = None
        self._polled_at = (time.monotonic(), self._clock.now().nanoseconds)
        steady_timer(node, POLL_PERIOD, self._poll)

    def start(self, drive: Drive) -> None:
        self._underway = _Underway(drive)
        self._poll()

    def cancel(self) -> None:
        if (underway := self._underway) is not None:
            self._stop(underway, Arrival.CANCELLED, "cancelled")

    def describe_absence(self) -> str:
        return "" if self._goals.get_subscription_count() else f"there is no subscriber to {self._goals.topic_name}"

    def _poll(self) -> None:
        elapsed = self._seconds_since_poll()
        if (underway := self._underway) is None:
            return
        self._locator.look_for_latching()
        seen = self._locator.locate(underway.frame)
        heard_at = max(underway.began_at, -math.inf if seen is None else seen.heard_at)
        if self._locator.is_hopeless(underway.frame):
            self._end(underway, Arrival.FAILED, self._locator.describe_lack(underway.frame))
        elif underway.motion is None:
            self._send(underway, seen)
        elif time.monotonic() - max(heard_at, underway.motion.sent_at) > self._timeout:
            lack = self._locator.describe_lack(underway.frame)
            self._end(underway, Arrival.FAILED, f"after {self._timeout:g} s, {lack}")
        elif seen is not None and not self._follow(underway, underway.motion, seen):
            self._watch_rest(underway, underway.motion, elapsed)

    def _seconds_since_poll(self) -> float:
        """Real seconds, but none while simulated time is paused."""
        (real, ros), self._polled_at = self._polled_at, (time.monotonic(), self._clock.now().nanoseconds)
        return max(0.0, min(self._polled_at[0] - real, (self._polled_at[1] - ros) / 1e9))

    def _send(self, underway: _Underway, seen: Sighting | None) -> None:
        if seen is None or time.monotonic() - seen.heard_at > self._timeout:
            lack = self._locator.describe_lack(underway.frame)
        elif absence := self.describe_absence():
            lack = f"{absence}. Check the parameter 'goal_topic'"
        else:
            here = seen.pose.pose
            underway.motion = _Motion(start=here, here=here, resting_at=here)
            self._publish(underway.drive.goal)
            return
        waited = time.monotonic() - underway.began_at
        if waited > self._timeout:
            self._end(underway, Arrival.FAILED, f"after {self._timeout:g} s, {lack}")
        elif waited > QUIET_WAIT:
            self._logger.warning(plain(f"holding the goal back: {lack}"), throttle_duration_sec=5.0)

    def _on_pose(self) -> None:
        if (underway := self._underway) is None or underway.motion is None:
            return
        if (seen := self._locator.fresh_pose(underway.frame)) is not None:
            self._follow(underway, underway.motion, seen)

    def _follow(self, underway: _Underway, motion: _Motion, seen: Sighting) -> bool:
        """Take in a pose. True if it ends the drive."""
        if seen.heard_at < motion.sent_at:
            return False
        here, goal = seen.pose.pose, underway.drive.goal.pose
        if self._rule.has_arrived(here, goal):
            self._end(underway, Arrival.SUCCEEDED, "")
            return True
        motion.move(here, self._rule.xy_tolerance)
        at_start, left = (max(0.0, distance(pose, goal) - self._rule.xy_tolerance) for pose in (motion.start, here))
        underway.drive.report_progress(straight_line_share(at_start, left))
        return False

    def _watch_rest(self, underway: _Underway, motion: _Motion, elapsed: float) -> None:
        motion.rested += elapsed
        left = distance(motion.here, underway.drive.goal.pose)
        near = left < self._rule.xy_tolerance + NEAR
        ending = self._nav2.ending if motion.rested > SETTLING else None
        if ending == GoalStatus.STATUS_ABORTED:
            self._end(underway, Arrival.FAILED, f"Nav2 aborted, {left:.2f} m from the goal. Its log says why")
        elif ending == GoalStatus.STATUS_CANCELED:
            self._end(underway, Arrival.CANCELLED, "someone else cancelled the goal")
        elif not motion.set_off:
            mend = f"Check that the stack behind {self._goals.topic_name} is active, and can reach the goal"
            self._insist(underway, motion, "the robot has not set off", mend)
        elif ending == GoalStatus.STATUS_SUCCEEDED and near:
            # A correction of the localisation can leave it there, and a second go then closes the gap.
            mend = "Keep 'xy_tolerance' and 'yaw_tolerance' above Nav2's own, and the place clear of obstacles"
            self._insist(underway, motion, f"Nav2 has stopped {left:.2f} m from the goal", mend)
        elif ending == GoalStatus.STATUS_SUCCEEDED:
            self._end(underway, Arrival.FAILED, f"Nav2 finished {left:.2f} m from the goal, as when given another one")
        elif motion.rested > self._timeout:  # no failure: it may be waiting for a lift
            self._logger.warning(
                f"the robot has stood for {motion.rested:.0f} s, {left:.2f} m from its goal. It is blocked, its stack"
                " has given up, or that stack stops outside 'xy_tolerance' or 'yaw_tolerance'",
                throttle_duration_sec=self._timeout,
            )

    def _insist(self, underway: _Underway, motion: _Motion, trouble: str, mend: str) -> None:
        """Repeat the goal for a robot that rests without it, and in the end give up."""
        if motion.rested > self._timeout:
            self._stop(underway, Arrival.FAILED, f"after {self._timeout:g} s, {trouble}. {mend}")
        elif self._resend_period and motion.rested > (motion.resends + 1) * self._resend_period:
            motion.resends += 1
            self._publish(underway.drive.goal)
            self._logger.warning(f"{trouble}; publishing the goal again", throttle_duration_sec=5.0)

    def _publish(self, goal: PoseStamped) -> None:
        self._nav2.expect_goal()
        self._goals.publish(goal)

    def _stop(self, underway: _Underway, outcome: int, detail: str) -> None:
        if underway.motion is not None:
            self._publish(PoseStamped(header=underway.drive.goal.header, pose=underway.motion.here))
        self._end(underway, outcome, detail)

    def _end(self, underway: _Underway, outcome: int, detail: str) -> None:
        self._underway = None
        underway.drive.report_end(outcome, detail)
