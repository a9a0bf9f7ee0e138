"""Finding a run's robots in the ROS graph."""

from __future__ import annotations

import time

from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.run import Run
from pstn_dispatch.ros.dispatcher.fleet_topics import FleetTopics
from pstn_dispatch.ros.dispatcher.node_log import NodeLog, listed

MEETING_TIME = 10.0  # that discovery may take, of a robot or of a simulator
SEARCH_PERIOD = 2.0  # between looks through the whole ROS graph for robots that are missing


class RobotDiscovery:
    """Keeps topics for the robots that the run has now, and tells the run who listens on them."""

    def __init__(self, run: Run, fleet: FleetTopics, log: NodeLog) -> None:
        self.sightings: dict[str, str] = {}  # what the graph shows of robots that are missing
        self._run, self._fleet, self._log = run, fleet, log
        self._robots = list(run.robots)
        self._searched_at = time.monotonic()
        self._unmet = dict.fromkeys(self._robots, self._searched_at)  # those not found yet, and since when
        self._missing: set[str] = set()  # the robots with no heartbeat to whose commands nothing listens

    @property
    def is_meeting_robots(self) -> bool:
        """Some robot is new to the run, and may be found any moment."""
        return bool(self._unmet)

    def look_before_sending(self) -> None:
        """A command to a robot with no heartbeat is sent only once, so the last survey is too old to trust."""
        self._follow_the_run()
        for robot in self._robots:
            if not self._run.has_heartbeat(robot) and not (robot in self._fleet and self._fleet[robot].is_subscribed()):
                self._run.set_listener(robot, Listener.NOBODY)

    def find_listeners(self) -> None:
        self._follow_the_run()
        self._missing.clear()
        recently, unmet, self._unmet = time.monotonic() - MEETING_TIME, self._unmet, {}
        for robot in self._robots:
            listener = self._listener_of(robot) if robot in self._fleet else Listener.NOBODY
            self._run.set_listener(robot, listener)
            if listener is Listener.NOBODY and unmet.get(robot, recently) > recently:
                self._unmet[robot] = unmet[robot]

    def search_for_the_missing(self) -> None:
        if self._missing and time.monotonic() - self._searched_at >= SEARCH_PERIOD:
            self._searched_at, self.sightings = time.monotonic(), self._fleet.why_unheard(self._missing)
            news = [f"{robot}: {why}" for robot, why in self.sightings.items() if robot not in self._unmet]
            if self._run.commanding and news:
                self._log.warning(listed(news, "; "))

    def _follow_the_run(self) -> None:
        if (robots := list(self._run.robots)) != self._robots:
            self._unmet.update(dict.fromkeys(set(robots).difference(self._robots), time.monotonic()))
            self._robots = robots
            self._fleet.serve(robots, gradually=True)

    def _listener_of(self, robot: str) -> Listener:
        topics = self._fleet[robot]
        if self._run.has_heartbeat(robot):
            return Listener.ROBOT if topics.is_subscribed() else Listener.NOBODY
        if (listener := topics.listener_without_heartbeat()) is Listener.NOBODY:
            self._missing.add(robot)
        if topics.has_unreliable_arrivals():
            self._log.warning(f"{robot!r} publishes arrivals best-effort, so none is heard: make them reliable")
        return listener
