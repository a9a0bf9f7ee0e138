"""What the dispatcher tells a simulator: how far its clock may go, and what a shift's robots are to do."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node

from pstn_dispatch.msg import Briefing, Pace
from pstn_dispatch.ros import conversions, shift_conversions, topics
from pstn_dispatch.ros.dispatcher.loaded_run import LoadedRun


class SimulatorLink:
    """Publishes `dispatcher/pace` and `dispatcher/briefing`, each only while something subscribes."""

    def __init__(self, node: Node, simulated_time: bool) -> None:
        self._simulated_time = simulated_time
        self._pace = node.create_publisher(Pace, topics.PACE, topics.LATCHED)
        self._briefing = node.create_publisher(Briefing, topics.BRIEFING, topics.LATCHED)
        self._last_pace: Pace | None = None
        self._briefed: Any = None

    @property
    def is_paced(self) -> bool:
        """A simulator's clock waits for this dispatcher."""
        return self._simulated_time and self._pace.get_subscription_count() > 0

    def publish(self, loaded: LoadedRun, seen: int, due: int | None) -> None:
        """The run has done its work up to the ROS time `seen`, and has no more before `due`."""
        if loaded.is_shift and self._briefing.get_subscription_count():
            self._brief(loaded)
        if self.is_paced and loaded.run.commanding:
            pace = conversions.pace_to_ros(seen, due, loaded.run.underway())
            if pace != self._last_pace:
                self._last_pace = pace
                self._pace.publish(pace)

    def _brief(self, loaded: LoadedRun) -> None:
        robots, tasks = list(loaded.run.robots), loaded.tasks_underway()
        at_rest = loaded.discovery.is_meeting_robots or (not tasks and loaded.is_held_up)
        if (news := (loaded.run.run_id, robots, [task[:2] for task in tasks], at_rest)) != self._briefed:
            self._briefed = news
            briefed = [shift_conversions.briefed_task_to_ros(*task) for task in tasks]
            self._briefing.publish(Briefing(robots=robots, tasks=briefed, at_rest=at_rest))
