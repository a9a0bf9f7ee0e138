"""What simulated robots know of their tasks: from their plan, and in a shift from the dispatcher's briefings."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from rclpy.node import Node

from pstn_dispatch.msg import Briefing
from pstn_dispatch.plan.durations import Duration
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.shift_conversions import duration_from_ros


class Assignment(NamedTuple):
    robot: str
    duration: Duration
    has_timeout: bool


class Assignments:
    """Subscribes to `dispatcher/briefing`, and calls `briefed` with the robots that each one names."""

    def __init__(self, node: Node, plan: Plan, briefed: Callable[[list[str]], None]) -> None:
        self.in_a_shift = self.at_rest = len(plan.events) == 1  # only a site has no tasks
        self._planned = {t.name: Assignment(t.robot, t.duration, t.timeout is not None) for t in plan.tasks}
        self._briefed: dict[str, Assignment] = {}
        self._logger, self._tell = node.get_logger(), briefed
        node.create_subscription(Briefing, topics.BRIEFING, self._hear, topics.LATCHED)

    def get(self, task: str) -> Assignment | None:
        return self._briefed.get(task) or self._planned.get(task)

    def may_be_briefed(self, task: str) -> bool:
        return self.in_a_shift or "/" in task

    def may_be_for(self, robots: Collection[str], tasks: Iterable[str]) -> set[str]:
        """Those of `tasks` that are not known to be another process's. The briefing for one may be on its way."""
        return {t for t in tasks if (known.robot in robots if (known := self.get(t)) else self.may_be_briefed(t))}

    def _hear(self, briefing: Briefing) -> None:
        try:
            tasks = {t.name: Assignment(t.robot, duration_from_ros(t.duration), t.has_timeout) for t in briefing.tasks}
        except InputError as error:
            self._logger.warning(f"a briefing is ignored: {error!r}", throttle_duration_sec=10.0)
            return
        self._briefed, self.in_a_shift, self.at_rest = tasks, True, briefing.at_rest
        self._tell(list(briefing.robots))
