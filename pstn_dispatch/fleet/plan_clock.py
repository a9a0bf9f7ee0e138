"""A run's time: seconds since its origin."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pstn_dispatch.fleet.forward_clock import ForwardClock
from pstn_dispatch.fleet.journal.reading import Journal
from pstn_dispatch.fleet.journal.records import REAL_TIME, SIM_ROBOTS, SIM_TIME, Origin
from pstn_dispatch.fleet.protocol.rules import Instant
from pstn_dispatch.plan.errors import InputError, Problem

STEP = 10**9  # nanoseconds by which the system's clock may stray before the journal is told
A_DAY = 86_400
EARLIEST_DATE = 1e8  # seconds since 1970; a clock that reads less is taken for a simulated one

_RAN = {REAL_TIME: "in real time", SIM_TIME: "in simulated time", SIM_ROBOTS: "as an isolated simulation"}
_RESUME_IT = {
    REAL_TIME: "Resume it without --sim and --use-sim-time (the node's use_sim_time:=false)",
    SIM_TIME: "Resume it as it was started: with --sim (and --network, if it had that) or --use-sim-time",
    SIM_ROBOTS: "Resume it with --sim or sim.launch.py, off the network",
}


@dataclass(frozen=True)
class Clocks:
    """The clocks of a dispatcher's host."""

    steady: Callable[[], float]  # seconds
    ros: Callable[[], int]  # nanoseconds; the system's clock, unless time is simulated
    kind: str = REAL_TIME
    steady_id: str = ""  # equal in two processes if their steady clocks are the same one

    def wall(self) -> float:
        """The system's clock, in seconds since 1970."""
        return self.ros() / 1e9 if self.kind == REAL_TIME else time.time()


class PlanClock:
    """Follows the ROS clock if time is simulated, and otherwise the steady clock, which nobody can set.

    `origin` ties the plan's time to those clocks, for a later process. It is replaced when one of them jumps.
    """

    def __init__(self, clocks: Clocks, origin: Origin | None = None, elapsed: float = 0.0) -> None:
        self.origin, self._clocks = origin, clocks
        self._simulated = ForwardClock(origin.ros_time if origin else None, elapsed)
        self._steady_origin = 0.0
        if origin and clocks.kind == REAL_TIME:
            if origin.steady_id and origin.steady_id == clocks.steady_id:
                passed = clocks.steady() - origin.steady_time
            else:
                passed = (clocks.ros() - origin.ros_time) / 1e9
            self._steady_origin = clocks.steady() - max(elapsed, passed)

    def start(self) -> Origin:
        self._steady_origin, reading = self._clocks.steady(), self._clocks.ros()
        self._simulated = ForwardClock(reading)
        self.origin = self._origin_at(0.0, reading)
        return self.origin

    def now(self) -> Instant:
        steady = self._clocks.steady()
        if self.origin is None:
            return Instant(0.0, steady)
        if self._clocks.kind == REAL_TIME:
            seconds = steady - self._steady_origin
            reading = self._clocks.ros() - round(seconds * 1e9)
            moved = abs(reading - self.origin.ros_time) > STEP or self.origin.steady_id != self._clocks.steady_id
        else:
            seconds = self._simulated.seconds(self._clocks.ros())
            reading = self._simulated.origin or 0
            moved = reading != self.origin.ros_time
        if moved:
            self.origin = self._origin_at(seconds, reading)
        return Instant(seconds, steady)

    def reading_at(self, plan_time: float) -> int | None:
        """The first reading, in nanoseconds, of the clock that it follows that is past `plan_time`; None for never."""
        if self.origin is None or not plan_time < 1e9:
            return None
        origin = math.ceil(self._steady_origin * 1e9) if self._clocks.kind == REAL_TIME else self.origin.ros_time
        return origin + math.ceil(plan_time * 1e9) + 1

    def _origin_at(self, seconds: float, ros_time: int) -> Origin:
        return Origin(seconds, ros_time, self._clocks.kind, self._clocks.steady_id, self._steady_origin)


def steady_clock_id() -> str:
    """Names this host's steady clock until the next boot. Empty where the system does not tell."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        namespace = Path("/proc/self/ns/time")
        return f"{boot} {os.readlink(namespace)}" if namespace.exists() else boot
    except OSError:
        return ""


def require_same_clock(journal: Journal, kind: str) -> None:
    """A run that went on by another clock would jump by decades, and might command other robots."""
    origin = next(iter(journal.of(Origin)), None)
    if origin is None or journal.finished:
        return
    was = origin.clock or _guess_clock(origin, journal.header.created)
    # A journal that does not name its clock cannot tell one simulator from another.
    if was != kind and (origin.clock or REAL_TIME in (was, kind)):
        line = journal.lines[journal.records.index(origin)]
        message = f"this journal's run began {_RAN[was]}, and cannot go on {_RAN[kind]}"
        raise InputError([Problem(journal.path, line, message, _RESUME_IT[was])])


def _guess_clock(origin: Origin, created: str) -> str:
    try:
        earliest = datetime.fromisoformat(created).timestamp() - A_DAY
    except (ValueError, OverflowError):
        earliest = EARLIEST_DATE
    return SIM_TIME if origin.ros_time < earliest * 1e9 else REAL_TIME
