"""A plan that is loaded in the dispatcher node: its run, its robots' topics, and when it may begin."""

from __future__ import annotations

import time

from rclpy.clock import Clock

from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.protocol.messages import FromRobot, Start, ToRobot
from pstn_dispatch.fleet.run import Run
from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.ros.dispatcher.fleet_topics import FleetTopics
from pstn_dispatch.ros.dispatcher.node_log import NodeLog, listed
from pstn_dispatch.ros.dispatcher.other_dispatchers import OtherDispatchers
from pstn_dispatch.ros.dispatcher.run_status import RunStatus
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings

LISTENING = "listening for another dispatcher"
SEARCH_PERIOD = 2.0  # between looks through the whole ROS graph for robots that are missing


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
        self.run, self.sender, self.ledger, self.plan = run, run.sender, run.ledger, run.ledger.plan
        self.blocking_reason = LISTENING  # why it is not commanding
        self.yielded = False  # to another dispatcher; only `start` undoes this
        self.changed = True
        self._start_wanted = not settings.wait_for_start or run.has_begun
        self._settings, self._fleet, self._others, self._clock, self._log = settings, fleet, others, clock, log
        self._status = RunStatus(run, settings)
        self._loaded_at = self._searched_at = time.monotonic()
        self._missing: set[str] = set()  # the robots with no heartbeat to whose commands nothing listens
        self._sightings: dict[str, str] = {}

    @property
    def has_rival(self) -> bool:
        return bool(self._others.contested(self.plan.robots, by_a_winner=False))

    @property
    def about_to_begin(self) -> bool:
        """Nothing is known to stand in its way."""
        return not self.run.finished and self._start_wanted and self.blocking_reason == LISTENING

    def hear(self, robot: str, message: FromRobot) -> None:
        if robot in self.plan.robots:
            self.run.hear(robot, message)

    def work(self) -> None:
        """Do what is due, and send what follows from it."""
        for robot in self.plan.robots:
            # A command to a robot with no heartbeat is sent only once, so the last survey is too old to trust.
            if not self.run.has_heartbeat(robot) and not self._fleet[robot].is_subscribed():
                self.run.set_listener(robot, Listener.NOBODY)
        output = self.run.work(self._send)
        for warning in output.warnings:
            self._log.warning(warning)
        self.changed = self.changed or bool(output.records)

    def survey(self) -> None:
        """Read the ROS graph: who listens, who else would command them, and so whether to begin."""
        self._find_listeners()
        claiming = not self.run.finished and not self.yielded
        self._others.claim(self.plan.robots if claiming else (), self.run.commanding)
        if not claiming:
            return
        self._search_for_the_missing()
        if lost := self._others.contested(self.plan.robots, by_a_winner=True):
            self.yielded = True
            self.run.stand_down()
            self._block(f"another dispatcher has {listed(lost)}, so this one does not command")
        elif contested := self._others.contested(self.plan.robots, by_a_winner=False):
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
        if not self.has_rival:
            self.run.clear_robots(self._fleet.leftovers)

    def snapshot(self) -> Snapshot:
        self.changed = False
        return self._status.snapshot(self.blocking_reason)

    def close(self, *, keep_journal: bool = False) -> None:
        self._status.close()
        self.run.hand_over(self._fleet.leftovers)
        self.run.close(keep_journal=keep_journal)

    def _send(self, robot: str, message: ToRobot) -> None:
        if isinstance(message, Start):
            self._fleet[robot].start(message, self.plan.task_named[message.key.task])
        else:
            self._fleet[robot].send(message)

    def _find_listeners(self) -> None:
        self._missing.clear()
        for robot in self.plan.robots:
            topics = self._fleet[robot]
            if self.run.has_heartbeat(robot):
                listener = Listener.ROBOT if topics.is_subscribed() else Listener.NOBODY
            else:
                if (listener := topics.listener_without_heartbeat()) is Listener.NOBODY:
                    self._missing.add(robot)
                if topics.has_unreliable_arrivals():
                    self._log.warning(f"{robot!r} publishes arrivals best-effort, so none is heard: make them reliable")
            self.run.set_listener(robot, listener)

    def _search_for_the_missing(self) -> None:
        if self._missing and time.monotonic() - self._searched_at >= SEARCH_PERIOD:
            self._searched_at, self._sightings = time.monotonic(), self._fleet.why_unheard(self._missing)
            if self.run.commanding and self._sightings:
                self._log.warning(listed([f"{robot}: {why}" for robot, why in self._sightings.items()], "; "))

    def _blocking_reason(self) -> str:
        if time.monotonic() - self._loaded_at < self._settings.discovery_time or not self._others.all_heard():
            return LISTENING
        if not self.run.has_begun and (robots := self.run.not_ready()):
            whys = {robot: why or self._sightings.get(robot) for robot, why in robots.items()}
            notes = listed([f"{robot}: {why}" for robot, why in whys.items() if why], "; ")
            return f"waiting for {listed(list(robots))}" + (f" ({notes})" if notes else "")
        if self._clock.now().nanoseconds == 0:
            return "waiting for simulated time on /clock"
        return "" if self._start_wanted else "waiting for a call of dispatcher/start"

    def _block(self, blocking_reason: str) -> None:
        self.changed = self.changed or blocking_reason != self.blocking_reason
        self.blocking_reason = blocking_reason
        if self.yielded:
            self._log.warning(blocking_reason)
        elif blocking_reason not in ("", LISTENING):
            self._log.info(blocking_reason)

    def _begin(self) -> None:
        verb = "goes on" if self.run.has_begun else "starts"
        self.run.begin()
        self.work()
        self._others.claim(self.plan.robots, commanding=True)
        self._log.info(f"run {self.run.run_id} of {self.plan.name!r} {verb}, under {self.run.policy}")
