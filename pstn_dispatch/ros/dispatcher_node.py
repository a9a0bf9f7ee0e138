"""The dispatcher node."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from pstn_dispatch.fleet.journal.succession import note_latest, unused_path
from pstn_dispatch.fleet.overview import ShiftStatus
from pstn_dispatch.fleet.protocol.messages import Arrival, FromRobot
from pstn_dispatch.fleet.snapshot import RunState, Snapshot
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.user_warnings import warnings_to
from pstn_dispatch.ros.dispatcher.fleet_topics import FleetTopics
from pstn_dispatch.ros.dispatcher.loaded_run import LoadedRun
from pstn_dispatch.ros.dispatcher.node_log import NodeLog
from pstn_dispatch.ros.dispatcher.opening import open_run, plan_at_start_up
from pstn_dispatch.ros.dispatcher.other_dispatchers import OtherDispatchers
from pstn_dispatch.ros.dispatcher.services import DispatcherServices
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.dispatcher.shared_services import SharedServices
from pstn_dispatch.ros.dispatcher.shift_services import ShiftServices
from pstn_dispatch.ros.dispatcher.shift_summary import OutcomeLog
from pstn_dispatch.ros.dispatcher.simulator_link import SimulatorLink
from pstn_dispatch.ros.dispatcher.status_publisher import StatusPublisher
from pstn_dispatch.ros.parameters import declare
from pstn_dispatch.ros.process import run_node, steady_timer

HOUSEKEEPING_PERIOD = 0.1
PARTING_TIME = 0.3  # for the last receipts and the last status to leave
AN_HOUR = 3600 * 10**9


class DispatcherNode(Node):
    """Tells each robot when to start each task. Its parameters are `DispatcherSettings`.

    Publishes `<robot>/start_command`, `<robot>/cancel_command`, `<robot>/receipt`, `dispatcher/status`,
    `dispatcher/orders`, `dispatcher/heartbeat`, `dispatcher/pace`, `dispatcher/briefing` and `/diagnostics`.
    Subscribes to `<robot>/arrival`, `<robot>/robot_state`, `<robot>/condition`, `<robot>/progress` and
    `dispatcher/heartbeat`.
    Serves `dispatcher/submit`, `control`, `start`, `pause`, `resume`, `abort` and `load_plan`.

    `plan` takes the place of the parameter. `watch` gets each status, `watch_orders` each overview of the orders,
    and `echo` each line of the log.
    """

    def __init__(
        self,
        plan: Plan | None = None,
        *,
        watch: Callable[[Snapshot], None] | None = None,
        watch_orders: Callable[[ShiftStatus], None] | None = None,
        echo: Callable[[str], None] | None = None,
        **node_options: Any,
    ) -> None:
        super().__init__("dispatcher", **node_options)
        self.loaded: LoadedRun | None = None
        self.exit_status: int | None = None
        self._shift_services: ShiftServices | None = None
        self.settings = declare(self, DispatcherSettings)
        self.log = NodeLog(self, echo)
        self._simulated_time = bool(self.get_clock().ros_time_is_active)
        self.add_on_set_parameters_callback(self._keep_the_clock)
        self._finished_at: float | None = None
        self._keeps_journal = False  # even if its run never begins
        self._simulator = SimulatorLink(self, self._simulated_time)
        self._shared = SharedServices(self)
        self._outcomes, self._watch_orders = OutcomeLog(self.log), watch_orders
        self._soon = self.create_guard_condition(self.work)
        if self._simulated_time:
            self._alarm = self.create_timer(AN_HOUR / 1e9, self.work)
        else:
            self._alarm = steady_timer(self, AN_HOUR / 1e9, self.work)
        self._fleet = FleetTopics(self, self._hear)
        self.others = OtherDispatchers(self, self.log)
        self.status = StatusPublisher(self, lambda: self.loaded, self._shared, watch, self._note_overview)
        with warnings_to(self.log.warning):
            plan, settings = plan_at_start_up(self.settings) if plan is None else (plan, self.settings)
        if plan is not None:
            self.load(plan, settings)
        DispatcherServices(self, self)
        self._shift_services = ShiftServices(self, self, self._shared)
        steady_timer(self, HOUSEKEEPING_PERIOD, self._keep_house)

    def load(self, plan: Plan, settings: DispatcherSettings) -> LoadedRun:
        """The old run is closed only once the new one stands. Raises `InputError`, and changes nothing, if not."""
        run = open_run(plan, settings, self)
        try:
            if self.loaded and self.loaded.about_to_begin:
                mend = "Wait for its end, or call dispatcher/abort"
                raise InputError([Problem(None, None, "the run that was loaded last is about to begin", mend)])
            if self.settings.journal and not settings.resume:
                note_latest(self.settings.journal, settings.journal)
        except InputError:
            run.close()
            raise
        if self.loaded:
            self._close_for(self.loaded, run.run_id)
        self._fleet.serve(run.robots)
        self._finished_at = None
        self.loaded = LoadedRun(
            run, settings, fleet=self._fleet, others=self.others, clock=self.get_clock(), log=self.log
        )
        return self.loaded

    def load_next(self, plan: Plan, policy: str, journal: str) -> LoadedRun:
        """Load a plan as a new run. An empty `policy` or `journal` follows the parameter."""
        policy, journal = policy or self.settings.policy, journal or unused_path(self.settings.journal)
        loaded = self.load(plan, replace(self.settings, policy=policy, journal=journal, resume=False))
        self._keeps_journal = True  # the plan may be nowhere else
        return loaded

    def work(self) -> None:
        """Do what is due, and set the alarm for what comes next."""
        if (loaded := self.loaded) is None:
            self.status.publish_if_due(changed=False)
            return
        seen = self.get_clock().now().nanoseconds
        if paced := self._simulator.is_paced:
            self._fleet.poll_progress()  # the clock would move on before a report is read
        loaded.work()
        due = loaded.run.next_work_at()
        self._simulator.publish(loaded, seen, due)
        self._set_alarm(due, paced)
        if (outcome := loaded.run.finished) and self._finished_at is None:
            self._finished_at = time.monotonic()
            self.status.publish()
            self.log.info(f"the run has {outcome.outcome}" + (f": {outcome.reason}" if outcome.reason else ""))
        changed, loaded.changed = loaded.changed, False
        self.status.publish_if_due(changed)

    def work_and_publish(self) -> None:
        self.work()
        self.status.publish()

    def destroy_node(self) -> None:
        if self._shift_services:
            self._shift_services.preparation.close()
        if self.loaded:
            self.loaded.close(keep_journal=self._keeps_journal)
        super().destroy_node()

    def _hear(self, robot: str, message: FromRobot) -> None:
        if self.loaded:
            self.loaded.hear(robot, message)
        # Work follows once the executor has handed over all that came together, so one solve serves them all.
        if isinstance(message, Arrival):
            self._soon.trigger()

    def _note_overview(self, overview: ShiftStatus) -> None:
        self._outcomes.note(overview)
        if self._watch_orders:
            self._watch_orders(overview)

    def _close_for(self, loaded: LoadedRun, successor: str) -> None:
        if not loaded.run.finished:
            loaded.run.abort(f"run {successor} was loaded in its place before it began")
            self.work()
        loaded.close(keep_journal=True)

    def _set_alarm(self, due: int | None, paced: bool) -> None:
        now = self.get_clock().now().nanoseconds if self._simulated_time else time.monotonic_ns()
        # A simulator that waits for the pace needs an answer to every tick of its clock.
        wait = 1 if paced else AN_HOUR if due is None else due - now
        self._alarm.timer_period_ns = max(1, wait)
        self._alarm.reset()

    def _keep_the_clock(self, parameters: list[Parameter]) -> SetParametersResult:
        changed = any(given.name == "use_sim_time" and given.value != self._simulated_time for given in parameters)
        return SetParametersResult(successful=not changed, reason="use_sim_time is read at start-up" if changed else "")

    def _keep_house(self) -> None:
        self._fleet.poll()
        self._shared.look(self.loaded.run.run_id if self.loaded else "")
        if self.loaded:
            self.loaded.survey()
        else:
            self.others.claim((), commanding=False)
        self.work()
        if self._shift_services:
            self._shift_services.preparation.hand_back()
        if self.loaded:
            self._exit_if_due(self.loaded)

    def _exit_if_due(self, loaded: LoadedRun) -> None:
        run = loaded.run
        patience = PARTING_TIME + (0.0 if run.robots_at_rest else self.settings.cancel_timeout)
        over = self._finished_at is not None and time.monotonic() - self._finished_at > patience
        if run.journal_error:
            if over or (run.robots_at_rest and not run.finished):
                raise run.journal_error
        elif self.settings.exit_when_done and over:
            self.exit_status = 0 if self.status.latest.state is RunState.SUCCEEDED else 1
        elif self.settings.exit_when_done and loaded.yielded and not run.finished:
            mend = "Stop that one first, or give this fleet another namespace or ROS_DOMAIN_ID"
            raise InputError([Problem(None, None, loaded.blocking_reason, mend)])


def main(args: Sequence[str] | None = None) -> int:
    return run_node(DispatcherNode, args)


if __name__ == "__main__":
    sys.exit(main())
