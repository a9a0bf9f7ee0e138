"""Who was in which station when, by a journal's records."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from pstn_dispatch.evaluate.station_use import StationUse, Visit, use_from_times
from pstn_dispatch.pages.shift.spells import Spells
from pstn_dispatch.plan.model import Plan, Station


class StationLog:
    """One station's visits."""

    def __init__(self, name: str, capacity: int) -> None:
        self.name, self.capacity = name, capacity
        self.full = Spells()
        self.inside: dict[str, Visit] = {}  # by robot
        self._past = array("d")  # each visit's ready, start and end

    def enter(self, robot: str, ready: float, time: float) -> None:
        self.inside.setdefault(robot, Visit(self.name, ready, time, time))
        self.full.set(len(self.inside) >= self.capacity, time)

    def leave(self, robot: str, time: float) -> None:
        if visit := self.inside.pop(robot, None):
            self._past.extend([visit.ready, visit.start, max(time, visit.start)])
            self.full.set(len(self.inside) >= self.capacity, time)

    def use(self, since: float, now: float) -> StationUse:
        present = [time for visit in self.inside.values() for time in (visit.ready, visit.start, now)]
        ready, start, end = np.concatenate([self._past, present]).reshape(-1, 3).T
        return use_from_times(self.name, self.capacity, ready, start, end, now - since)


class Stations:
    """As for the dispatcher, a robot that fails in a station is there until it has done a task or is released."""

    def __init__(self) -> None:
        self.named: dict[str, StationLog] = {}
        self._entered: defaultdict[str, set[str]] = defaultdict(set)  # by robot

    def declare(self, plan: Plan, names: Collection[str]) -> None:
        for name in names:
            capacity = plan.stations.get(name, Station(name)).capacity
            self.named.setdefault(name, StationLog(name, capacity)).capacity = capacity

    def longest_queue(self, robot: str, names: Collection[str], ready: float, time: float) -> tuple[float, str]:
        """The seconds for which one of these stations kept the robot out, and its name."""
        ahead = (self.named[name] for name in names if robot not in self.named[name].inside)
        return max(((station.full.within(ready, time), station.name) for station in ahead), default=(0.0, ""))

    def enter(self, robot: str, names: Collection[str], ready: float, time: float) -> None:
        for name in names:
            self.named[name].enter(robot, ready, time)
            self._entered[robot].add(name)

    def leave(
        self, robot: str, time: float, *, only: Collection[str] | None = None, kept: Collection[str] = ()
    ) -> None:
        for name in [name for name in self._entered[robot] if name not in kept and (only is None or name in only)]:
            self.named[name].leave(robot, time)
            self._entered[robot].remove(name)

    def uses(self, since: float, now: float) -> list[StationUse]:
        """The longest queue first."""
        found = (station.use(since, now) for station in self.named.values())
        return sorted(found, key=lambda station: (-station.mean_queue, -station.use, station.name))
