"""Simulated time that keeps step with the dispatcher."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from pstn_dispatch.msg import Pace
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.conversions import NEVER
from pstn_dispatch.ros.process import steady_timer
from pstn_dispatch.ros.sim.assignments import Assignments
from pstn_dispatch.ros.sim.robot import SimRobot

FIRST_READING = 10**9  # zero would mean "not set"
LAST_READING = (2**31 - 1) * 10**9  # what a Time message holds
TICK = 0.02
CATCH_UP = 0.25  # real seconds of waiting that the clock makes up for afterwards
NUDGE = 1000  # nanoseconds; the dispatcher reads the reports of progress before it answers a new reading
LOOK_AROUND = 1.0  # real seconds spent looking for another owner of /clock


class SimClock:
    """Publishes /clock, at up to `speed` times real time.

    At a speed of 1,000, a delay of 5 ms would cost a plan five seconds. So the clock stops at every
    end of a task and every decision, until the dispatcher's pace shows that both sides agree. It stands
    at its first reading until a run begins, and runs free once it has waited `max_hold` in vain.

    A shift that waits for an order or for a person goes on in real time, so that a person can keep up with it.
    """

    def __init__(self, node: Node, speed: float, max_hold: float, reading: int = FIRST_READING) -> None:
        self.reading = reading
        self._node, self._speed, self._max_hold = node, speed, max_hold
        self._robots: Sequence[SimRobot] = ()
        self._assignments: Assignments | None = None
        self._nudge = 0
        self._pace: Pace | None = None
        self._publisher = None
        self._target = float(reading)
        self._created = self._ticked = time.monotonic()
        self._agreed_at = math.inf if max_hold else -math.inf

    def drive(self, robots: Sequence[SimRobot], assignments: Assignments) -> None:
        """Start, and end these robots' tasks when they are due. The list may grow."""
        self._robots, self._assignments = robots, assignments
        self._node.create_subscription(Pace, topics.PACE, self._hear, topics.LATCHED)
        steady_timer(self._node, TICK, self._tick)

    def seconds(self) -> float:
        return self.reading / 1e9

    def catch_up(self) -> None:
        """Move to the next stop, if real time is already past it."""
        self._advance(only_to_a_stop=True)

    def _hear(self, pace: Pace) -> None:
        self._pace = pace
        self.catch_up()

    def _tick(self) -> None:
        now = time.monotonic()
        elapsed, self._ticked = now - self._ticked, now
        if self._publisher is None and not self._claim_the_topic(now):
            return
        if math.isfinite(self._agreed_at) or not self._max_hold:
            rate = (min(1.0, self._speed) if self._is_resting(now) else self._speed) * 1e9
            ahead = self._target - self.reading + elapsed * rate
            self._target = self.reading + min(ahead, max(elapsed, CATCH_UP) * rate)
        if not self._advance(only_to_a_stop=False):
            self._publish()  # /clock is best-effort, so the last reading may have been lost

    def _advance(self, *, only_to_a_stop: bool) -> bool:
        """Whether the clock was free to move."""
        now = time.monotonic()
        if self._agreed_at == math.inf and (self._pace or self._in_hand()):
            self._agreed_at = now  # a run has begun
        impatient = now - self._agreed_at > self._max_hold
        if impatient and self._max_hold and self._pace is None:
            self._node.get_logger().warning("no dispatcher follows /clock: give it use_sim_time:=true", once=True)
        # An arrival must not overtake the reading at which it happened.
        if impatient or (self._pace and self._pace.seen >= self.reading):
            for robot in self._robots:
                robot.finish_if_due(self.seconds())
                if robot.report_if_due(self.seconds()):
                    self._nudge = self.reading + NUDGE
        stop = self._next_stop()
        if stop is not None:
            self._agreed_at = now
        elif impatient:
            stop = LAST_READING
        if stop is None or (only_to_a_stop and stop > self._target):
            return False
        self.reading = max(self.reading, min(stop, int(self._target)))
        self._publish()
        return True

    def _next_stop(self) -> int | None:
        """None unless the dispatcher has dealt with everything up to now, and the robots have its commands."""
        pace = self._pace
        if not self._max_hold or pace is None or not pace.seen >= self.reading < pace.idle_until:
            return None
        assert self._assignments is not None
        if self._in_hand() != self._assignments.may_be_for({robot.robot for robot in self._robots}, pace.underway):
            return None
        if any(robot.command and not robot.assignment for robot in self._robots):
            return None
        news = min((robot.next_news_at for robot in self._robots), default=math.inf)
        nudge = self._nudge if self._nudge > self.reading else LAST_READING
        return int(min(pace.idle_until, news * 1e9 + 2, nudge, LAST_READING))

    def _is_resting(self, now: float) -> bool:
        if not self._assignments or not self._assignments.in_a_shift:
            return False
        if self._assignments.at_rest or (self._max_hold and now - self._agreed_at > self._max_hold):
            return True
        if at_work := [robot for robot in self._robots if robot.command]:
            return all(robot.is_stuck for robot in at_work)
        return self._pace is not None and self._pace.idle_until == NEVER and not self._pace.underway

    def _in_hand(self) -> set[str]:
        return {robot.command.task for robot in self._robots if robot.command}

    def _claim_the_topic(self, now: float) -> bool:
        if self._node.count_publishers(self._node.resolve_topic_name(topics.CLOCK)):
            mend = "Stop the other simulation, or give this one another namespace or ROS_DOMAIN_ID"
            raise InputError([Problem(None, None, "something else already publishes /clock", mend)])
        if now - self._created >= LOOK_AROUND:
            self._publisher = self._node.create_publisher(Clock, topics.CLOCK, 1)
        return self._publisher is not None

    def _publish(self) -> None:
        if self._publisher is not None:
            self._publisher.publish(Clock(clock=Time(nanoseconds=self.reading).to_msg()))
