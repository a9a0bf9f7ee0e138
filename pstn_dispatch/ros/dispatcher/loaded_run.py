"""A plan that is loaded in the dispatcher node: its run, its robots' topics, and when it may begin."""

from __future__ import annotations

import time

from rclpy.clock import Clock

from pstn_dispatch.fleet.overview import ShiftStatus
from pstn_dispatch.fleet.protocol.messages import FromRobot, Start, ToRobot
from pstn_dispatch.fleet.requests import ControlAnswer, ControlRequest, OrderAnswer, PreparedOrder
from pstn_dispatch.fleet.run import Run
from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.plan.model import Task
from pstn_dispatch.ros.dispatcher.fleet_topics import FleetTopics
from pstn_dispatch.ros.dispatcher.node_log import NodeLog, listed
from pstn_dispatch.ros.dispatcher.other_dispatchers import THE_ORDERS, OtherDispatchers
from pstn_dispatch.ros.dispatcher.robot_discovery import MEETING_TIME, RobotDiscovery
from pstn_dispatch.ros.dispatcher.run_status import RunStatus
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.dispatcher.shift_summary import acceptance_of, snapshot_of
from pstn_dispatch.ros.dispatcher.warm_up import start_warm_up
from pstn_dispatch.ros.topics import WARMING_UP

LISTENING = "listening for another dispatcher"
NO_CLOCK = "waiting for simulated time on /clock"


class LoadedRun:
    """Joins one run to its robots' topics, and decides when it may begin to command them."""

    def __init__(
        self,
        run: Run,
        settings: DispatcherSettings,
        *,
        fleet: FleetTopics,
        others: OtherDispatchers,
        clock: Clock,
        log: NodeLog,
    ) -> None:
        self.run, self.ledger, self.plan, self.is_shift = run, run.ledger, run.ledger.plan, run.shift
        self.discovery = RobotDiscovery(run, fleet, log)
        self.blocking_reason = LISTENING  # why it is not commanding
        self.yielded = False  # to another dispatcher; only `start` undoes this
        self.changed = True
        self._start_wanted = not settings.wait_for_start or run.has_begun
        self._settings, self._fleet, self._others, self._clock, self._log = settings, fleet, others, clock, log
        self._status = RunStatus(run, settings)
        self._loaded_at = time.monotonic()
        self._warm_up = start_warm_up(run.policy) if run.shift and not run.finished else None

    @property
    def has_rival(self) -> bool:
        return bool(self._others.contested(self._claims, by_a_winner=False))

    @property
    def about_to_begin(self) -> bool:
        """Nothing is known to stand in its way."""
        return not self.run.finished and self._start_wanted and self.blocking_reason in (LISTENING, WARMING_UP)

    @property
    def is_starting_up(self) -> bool:
        """It will begin, or know that it must not, within moments."""
        if self.run.finished or self.blocking_reason not in (LISTENING, WARMING_UP, NO_CLOCK):
            return False
        return self.blocking_reason != NO_CLOCK or time.monotonic() - self._loaded_at < MEETING_TIME

    @property
    def is_held_up(self) -> bool:
        """No order can go on by itself."""
        orders = self.ledger.dispatcher.orders.values()
        return self.run.paused or bool(self.run.finished) or all(order.stuck or order.done for order in orders)

    def tasks_underway(self) -> list[tuple[str, str, Task]]:
        """Each with its name on the wire and its robot."""
        entries = (self.ledger.entries[name] for name in self.run.underway())
        return [(entry.name, entry.worker, entry.task) for entry in entries]

    def hear(self, robot: str, message: FromRobot) -> None:
        self.run.hear(robot, message)

    def submit(self, order: PreparedOrder) -> OrderAnswer:
        roles = {role.role: role.robots for role in order.request.roles}
        named = [robot for role in (order.plan.robots if order.plan else ()) for robot in roles.get(role, [role])]
        if refusal := self._why_not_for_us(named):
            return OrderAnswer(False, refusal)
        before, answer = self.ledger.history.submissions, self.run.submit(order)
        if answer.success and self.ledger.history.submissions > before:  # and not a repeat
            self.changed = True
            self._log.info(acceptance_of(answer.order))
            for warning in answer.message.splitlines():
                self._log.warning(warning)
        return answer

    def control(self, request: ControlRequest) -> ControlAnswer:
        if request.to and (refusal := self._why_not_for_us([request.to])):
            return ControlAnswer(False, refusal)
        answer = self.run.control(request)
        if answer.success and request.action == "abort":
            self._clear_robots()
        return answer

    def work(self) -> None:
        """Do what is due, and send what follows from it."""
        self.discovery.look_before_sending()
        output = self.run.work(self._send)
        for warning in output.warnings:
            self._log.warning(warning)
        self.changed = self.changed or bool(output.records)

    def survey(self) -> None:
        """Read the ROS graph: who listens, who else would command them, and so whether to begin."""
        self.discovery.find_listeners()
        claiming = not self.run.finished and not self.yielded
        self._others.claim(self._claims if claiming else (), self.run.commanding)
        if not claiming:
            return
        self.discovery.search_for_the_missing()
        if lost := self._others.contested(self._claims, by_a_winner=True):
            self.yielded = True
            self.run.stand_down()
            self._block(f"another dispatcher has {listed(lost)}, so this one does not command")
        elif contested := self._others.contested(self._claims, by_a_winner=False):
            self._log.warning(f"a second dispatcher has appeared for {listed(contested)}; this one keeps them")
        if not self.yielded and not self.run.commanding:
            self._block(self._blocking_reason())
            if not self.blocking_reason:
                self._begin()

    def start(self) -> None:
        """Begin as soon as nothing else is in the way."""
        self._start_wanted, self.yielded = True, False
        self.survey()

    def abort(self, reason: str) -> None:
        self.run.abort(reason)
        self._clear_robots()

    def snapshot(self) -> Snapshot:
        return snapshot_of(self.overview()) if self.is_shift else self._status.snapshot(self.blocking_reason)

    def overview(self) -> ShiftStatus:
        return self.run.overview(self.blocking_reason)

    def close(self, *, keep_journal: bool = False) -> None:
        self._status.close()
        self.run.hand_over(self._fleet.leftovers)
        self.run.close(keep_journal=keep_journal)

    @property
    def _claims(self) -> list[str]:
        return [THE_ORDERS, *self.run.robots] if self.is_shift else list(self.run.robots)

    def _why_not_for_us(self, robots: list[str]) -> str:
        if self.yielded:
            return self.blocking_reason
        taken = self._others.contested(set(robots).difference(self.run.robots), by_a_winner=False)
        return f"another dispatcher has {listed(sorted(taken))}. Name other robots, or stop that one." if taken else ""

    def _clear_robots(self) -> None:
        if not self.has_rival:
            self.run.clear_robots(self._fleet.leftovers)

    def _send(self, robot: str, message: ToRobot) -> None:
        if isinstance(message, Start):
            self._fleet[robot].start(message, self.run.task_of(message.key))
        else:
            self._fleet[robot].send(message)

    def _blocking_reason(self) -> str:
        if time.monotonic() - self._loaded_at < self._settings.discovery_time or not self._others.all_heard():
            return LISTENING
        if self._warm_up and self._warm_up.is_alive():
            return WARMING_UP
        if not self.run.has_begun and (robots := self.run.not_ready()):
            whys = {robot: why or self.discovery.sightings.get(robot) for robot, why in robots.items()}
            notes = listed([f"{robot}: {why}" for robot, why in whys.items() if why], "; ")
            return f"waiting for {listed(list(robots))}" + (f" ({notes})" if notes else "")
        if self._clock.now().nanoseconds == 0:
            return NO_CLOCK
        return "" if self._start_wanted else "waiting for a call of dispatcher/start"

    def _block(self, blocking_reason: str) -> None:
        self.changed = self.changed or blocking_reason != self.blocking_reason
        self.blocking_reason = blocking_reason
        if self.yielded:
            self._log.warning(blocking_reason)
        elif blocking_reason not in ("", LISTENING, WARMING_UP):
            self._log.info(blocking_reason)

    def _begin(self) -> None:
        verb = "goes on" if self.run.has_begun else "starts"
        self.run.begin()
        self.work()
        self._others.claim(self._claims, commanding=True)
        kind = "shift" if self.is_shift else "run"
        self._log.info(f"{kind} {self.run.run_id} of {self.plan.name!r} {verb}, under {self.run.policy}")
