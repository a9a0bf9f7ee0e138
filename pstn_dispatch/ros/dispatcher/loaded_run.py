"""A plan that is loaded in the dispatcher node: its run, its robots' topics, and when it may begin."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.node import Node

from pstn_dispatch.dispatch.dispatcher import POLICIES, Dispatcher
from pstn_dispatch.dispatch.estimate import BackgroundEstimator
from pstn_dispatch.dispatch.progress import Progress
from pstn_dispatch.fleet.journal.records import Risk
from pstn_dispatch.fleet.protocol.messages import Arrival, FromRobot, Receipt
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.fleet.run import Run
from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.fleet.summary import take_snapshot
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros.dispatcher.node_log import NodeLog
from pstn_dispatch.ros.dispatcher.other_dispatchers import OtherDispatchers
from pstn_dispatch.ros.dispatcher.robot_topics import RobotTopics
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings

NAMES_SHOWN = 8
ESTIMATE_PERIOD = 3.0
LISTENING = "listening for another dispatcher"


class LoadedRun:
    """Joins one run to its robots' topics, and decides when it may begin to command them.

    `wake` asks the node to call `work` soon. Raises `InputError`, and leaves nothing behind, on bad input.
    """

    def __init__(
        self, node: Node, plan: Plan, settings: DispatcherSettings, log: NodeLog, wake: Callable[[], None]
    ) -> None:
        self.plan = plan
        self.run = _open_run(plan, settings, real_time=not node.get_clock().ros_time_is_active)
        self.sender, self.ledger = self.run.sender, self.run.ledger
        self.blocking_reason = LISTENING  # why it is not commanding
        self.start_wanted = not settings.wait_for_start or self.ledger.origin is not None
        self.yielded = False  # to another dispatcher; only a call of dispatcher/start undoes this
        self.changed = True
        self._clock, self._settings, self._log, self._wake = node.get_clock(), settings, log, wake
        self._risk = Risk(0.0)
        self._robots = {robot: RobotTopics(node, plan, robot, self._hear) for robot in plan.robots}
        self._loaded_at = time.monotonic()
        self._estimator = None
        self._estimated: tuple[Progress | None, float] = (None, 0.0)
        if settings.estimate_success and not self.ledger.finished:
            policy, period = self.sender.dispatcher.policy, settings.period or None
            self._estimator = BackgroundEstimator(
                plan, policy, self.run.seed, period=period, tolerance=settings.tolerance
            )

    def now(self) -> Instant:
        return Instant(self.run.plan_time(self._clock.now().nanoseconds), time.monotonic())

    def work(self) -> None:
        """Do what is due, and send what follows from it."""
        for robot, channel in self.sender.channels.items():
            # A command to a robot with no heartbeat is sent only once, so the last survey is too old to trust.
            if channel.contact.listening and not channel.contact.has_heartbeat:
                channel.contact.listening = self._robots[robot].is_subscribed()
        self.sender.tick(self.now())
        output = self.run.commit()
        for robot, message in sorted(output.messages, key=lambda addressed: isinstance(addressed[1], Receipt)):
            self._robots[robot].send(message)
        for warning in output.warnings:
            self._log.warning(warning)
        self.changed = self.changed or bool(output.records)

    def survey(self, others: OtherDispatchers) -> None:
        """Read heartbeats and the ROS graph: who listens, who else would command them, and so whether to begin."""
        steady = time.monotonic()
        for robot, channel in self.sender.channels.items():
            self._robots[robot].read_heartbeats()
            if not channel.contact.has_heartbeat:
                channel.contact.listening = self._robots[robot].listens_without_heartbeat(steady)
                if self._robots[robot].has_unreliable_arrivals():
                    self._log.warning(f"{robot!r} publishes arrivals best-effort, so none is heard: make them reliable")
        claiming = not self.ledger.finished and not self.yielded
        others.claim(self.plan.robots if claiming else (), self.sender.commanding)
        if not claiming:
            return
        if lost := others.contested(self.plan.robots, by_a_winner=True):
            self.yielded, self.sender.commanding = True, False
            self._block(f"another dispatcher has {_listed(lost)}, so this one does not command")
        elif contested := others.contested(self.plan.robots, by_a_winner=False):
            self._log.warning(f"a second dispatcher has appeared for {_listed(contested)}; this one keeps them")
        if not self.yielded and not self.sender.commanding:
            self._block(self._blocking_reason(others))
            if not self.blocking_reason:
                self._begin(others)

    def snapshot(self) -> Snapshot:
        """This may cost a solve, so take it after the commands have gone out."""
        estimate = self._estimator.latest if self._estimator else None
        success = estimate.success if estimate else None
        if self.ledger.finished or self.sender.dispatcher.failed:
            success = float(not self.sender.dispatcher.failed and not self.ledger.stopping)
        elif self._estimator:
            self._ask_for_an_estimate(self._estimator)
        snapshot = take_snapshot(self.sender, self.blocking_reason, success)
        news = (snapshot.alpha, success) != (self._risk.alpha, self._risk.success)
        if news and self.sender.commanding and not self.ledger.finished:
            self._risk = Risk(snapshot.time, snapshot.alpha, success)
            self.ledger.write(self._risk)
        self.changed = False
        return snapshot

    def robots_at_rest(self) -> bool:
        """No robot is known to be still at work on this run."""
        contacts = [channel.contact for channel in self.sender.channels.values()]
        return not any(contact.busy_with and contact.busy_with.run_id == self.ledger.run_id for contact in contacts)

    def close(self) -> None:
        if self._estimator:
            self._estimator.close()
        for robot in self._robots.values():
            robot.destroy()
        self.run.close()

    def _hear(self, robot: str, message: FromRobot) -> None:
        self.sender.hear(robot, message, self.now())
        # Work follows once the executor has handed over all that came together, so one solve serves them all.
        if isinstance(message, Arrival):
            self._wake()

    def _ask_for_an_estimate(self, estimator: BackgroundEstimator) -> None:
        """After each event, and now and then between them: asking at every status would keep a core busy."""
        progress, steady = self.sender.dispatcher.progress(), time.monotonic()
        last, asked_at = self._estimated
        stale = progress != last and steady > asked_at + ESTIMATE_PERIOD
        if last is None or stale or progress.underway != last.underway:
            self._estimated = (progress, steady)
            estimator.submit(progress)

    def _blocking_reason(self, others: OtherDispatchers) -> str:
        if time.monotonic() - self._loaded_at < self._settings.discovery_time or not others.all_heard():
            return LISTENING
        if self.ledger.origin is None and (robots := self.sender.not_ready()):
            busy = [robot for robot in robots if self.sender.channels[robot].contact.busy_with]
            return f"waiting for {_listed(robots)}" + (f" ({_listed(busy)}: busy with another run)" if busy else "")
        if self._clock.now().nanoseconds == 0:
            return "waiting for simulated time on /clock"
        return "" if self.start_wanted else "waiting for a call of dispatcher/start"

    def _block(self, blocking_reason: str) -> None:
        self.changed = self.changed or blocking_reason != self.blocking_reason
        self.blocking_reason = blocking_reason
        if self.yielded:
            self._log.warning(blocking_reason)
        elif blocking_reason not in ("", LISTENING):
            self._log.info(blocking_reason)

    def _begin(self, others: OtherDispatchers) -> None:
        verb = "starts" if self.ledger.origin is None else "goes on"
        self.sender.begin(self._clock.now().nanoseconds)
        self.work()
        others.claim(self.plan.robots, commanding=True)
        self._log.info(f"run {self.ledger.run_id} of {self.plan.name!r} {verb}, under {self.sender.dispatcher.policy}")


def _open_run(plan: Plan, settings: DispatcherSettings, real_time: bool) -> Run:
    def build(policy: str, seed: int) -> Dispatcher:
        if policy not in POLICIES:
            mend = f"Choose one of {', '.join(POLICIES)}"
            raise InputError([Problem(None, None, f"there is no policy {policy!r}", mend)])
        period, tolerance = settings.period or None, settings.tolerance
        return Dispatcher(plan, policy, seed, period=period, tolerance=tolerance, time_budget=settings.time_budget)

    waits = (settings.resend_period, settings.silence_timeout, settings.cancel_timeout)
    rules = Rules(*waits, stop_on_violation=settings.stop_on_violation, real_time=real_time)
    return Run(
        plan,
        settings.policy,
        settings.seed,
        build=build,
        rules=rules,
        steady=time.monotonic,
        journal=settings.journal,
        resume=settings.resume,
    )


def _listed(robots: list[str]) -> str:
    more = f" and {len(robots) - NAMES_SHOWN} more" if len(robots) > NAMES_SHOWN else ""
    return ", ".join(robots[:NAMES_SHOWN]) + more
