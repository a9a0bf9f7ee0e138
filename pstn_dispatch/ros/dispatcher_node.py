"""The dispatcher node."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node

from pstn_dispatch.dispatch.admission import load_plan
from pstn_dispatch.fleet.snapshot import RunState, Snapshot
from pstn_dispatch.msg import Pace
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros import conversions, topics
from pstn_dispatch.ros.dispatcher.loaded_run import LoadedRun
from pstn_dispatch.ros.dispatcher.node_log import NodeLog
from pstn_dispatch.ros.dispatcher.other_dispatchers import OtherDispatchers
from pstn_dispatch.ros.dispatcher.services import DispatcherServices
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.dispatcher.status_publisher import StatusPublisher
from pstn_dispatch.ros.parameters import declare
from pstn_dispatch.ros.process import run_node, steady_timer

HOUSEKEEPING_PERIOD = 0.1
PARTING_TIME = 0.3  # for the last receipts and the last status to leave
AN_HOUR = 3600 * 10**9


class DispatcherNode(Node):
    """Tells each robot when to start each task. Its parameters are `DispatcherSettings`.

    Publishes `<robot>/start_command`, `<robot>/cancel_command`, `<robot>/receipt`, `dispatcher/status`,
    `dispatcher/heartbeat`, `dispatcher/pace` and `/diagnostics`.
    Subscribes to `<robot>/arrival`, `<robot>/robot_state` and `dispatcher/heartbeat`.
    Serves `dispatcher/start`, `pause`, `resume`, `abort` and `load_plan`.

    `plan` takes the place of the parameter. `watch` gets each status, and `echo` each line of the log.
    """

    def __init__(
        self,
        plan: Plan | None = None,
        *,
        watch: Callable[[Snapshot], None] | None = None,
        echo: Callable[[str], None] | None = None,
        **node_options: Any,
    ) -> None:
        super().__init__("dispatcher", **node_options)
        self.loaded: LoadedRun | None = None
        self.exit_status: int | None = None
        self.settings = declare(self, DispatcherSettings)
        self.log = NodeLog(self, echo)
        self._finished_at: float | None = None
        self._last_pace: Pace | None = None
        self._pace = self.create_publisher(Pace, topics.PACE, topics.LATCHED)
        self._soon = self.create_guard_condition(self.work)
        self._alarm = self.create_timer(AN_HOUR / 1e9, self.work)
        self.status = StatusPublisher(self, lambda: self.loaded.snapshot() if self.loaded else Snapshot(), watch)
        if plan is not None or self.settings.plan:
            self.load(load_plan(self.settings.plan) if plan is None else plan, self.settings)
        self.others = OtherDispatchers(self)
        DispatcherServices(self)
        steady_timer(self, HOUSEKEEPING_PERIOD, self._keep_house)

    def load(self, plan: Plan, settings: DispatcherSettings) -> LoadedRun:
        """The old run is closed only once the new one stands."""
        loaded = LoadedRun(self, plan, settings, self.log, self._soon.trigger)
        if self.loaded:
            self.loaded.close()
        self.loaded, self._finished_at = loaded, None
        return loaded

    def work(self) -> None:
        """Do what is due, and set the alarm for what comes next."""
        if (loaded := self.loaded) is None:
            self.status.publish_if_due(changed=False)
            return
        seen = self.get_clock().now().nanoseconds
        loaded.work()
        due = loaded.run.ros_time(loaded.sender.next_tick_at())
        paced = self.get_clock().ros_time_is_active and self._pace.get_subscription_count() > 0
        if paced and loaded.sender.commanding:
            pace = conversions.pace_to_ros(seen, due, loaded.sender.underway())
            if pace != self._last_pace:
                self._last_pace = pace
                self._pace.publish(pace)
        # A simulator that waits for the pace needs an answer to every tick of its clock.
        wait = 1 if paced else AN_HOUR if due is None else due - self.get_clock().now().nanoseconds
        self._alarm.timer_period_ns = max(1, wait)
        self._alarm.reset()
        if loaded.ledger.finished and self._finished_at is None:
            self._finished_at = time.monotonic()
            self.status.publish()
            outcome = loaded.ledger.finished
            self.log.info(f"the run has {outcome.outcome}" + (f": {outcome.reason}" if outcome.reason else ""))
        self.status.publish_if_due(loaded.changed)

    def destroy_node(self) -> None:
        if self.loaded:
            self.loaded.close()
        super().destroy_node()

    def _keep_house(self) -> None:
        if self.loaded:
            self.loaded.survey(self.others)
        else:
            self.others.claim((), commanding=False)
        self.work()
        if self.loaded and self.settings.exit_when_done:
            self._exit_if_done(self.loaded)

    def _exit_if_done(self, loaded: LoadedRun) -> None:
        if self._finished_at is not None:
            patience = PARTING_TIME + (0.0 if loaded.robots_at_rest() else self.settings.cancel_timeout)
            if time.monotonic() - self._finished_at > patience:
                self.exit_status = 0 if self.status.latest.state is RunState.SUCCEEDED else 1
        elif loaded.yielded:
            mend = "Stop that one first, or give this fleet another namespace or ROS_DOMAIN_ID"
            raise InputError([Problem(None, None, loaded.blocking_reason, mend)])


def main(args: Sequence[str] | None = None) -> int:
    return run_node(DispatcherNode, args)


if __name__ == "__main__":
    sys.exit(main())
