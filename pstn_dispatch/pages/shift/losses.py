"""The ways in which an order loses time."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from pstn_dispatch.fleet.journal import records

# What a task can wait for.
BUSY, AWAY, STATION, PERSON, PAUSE, TIMING = "busy_robot", "absent_robot", "station", "person", "pause", "timing"
WAITS = {
    BUSY: "its robot, busy with other orders",
    TIMING: "a partner, or the right moment to set off",
    STATION: "a place in a station",
    PERSON: "a person, after a failed task",
    AWAY: "its robot, out of reach or withdrawn",
    PAUSE: "the end of a pause",
}

# What else can make an order miss.
FAILED, SLOW, FAST, TIGHT, CANCELLED = "failed_task", "slow_route", "fast_route", "constraint", "cancelled"
CAUSES = {
    BUSY: "a robot was busy with other orders",
    AWAY: "a robot was out of reach or withdrawn",
    STATION: "the queue at a station",
    PAUSE: "a pause",
    FAILED: "a failed task",
    SLOW: "a task took longer than planned",
    FAST: "a task ended sooner than planned",
    TIMING: "a task was held back, by the policy or for a robot that was not yet there or was unavailable",
    TIGHT: "a constraint left too little room",
    CANCELLED: "the order was cancelled",
}


class Loss(NamedTuple):
    """`subject` is the robot, station, route or constraint that `kind` speaks of. `robot` is the one at fault."""

    kind: str
    subject: str = ""
    seconds: float = 0.0
    robot: str = ""


@dataclass
class TaskLog:
    """What became of one task of an order, from its first attempt on."""

    route: str
    planned: float  # its median duration
    began: float
    waits: list[Loss]  # before it began
    overruns: list[Loss] = field(default_factory=list)  # from then on; negative if it was quick
    attempts: dict[int, records.Started] = field(default_factory=dict)
    sent: dict[int, float] = field(default_factory=dict)  # by attempt
    failed_by: str = ""  # the first robot that did not get it done
    stalled_since: float | None = None

    @property
    def robot(self) -> str:
        return self.attempts[max(self.attempts)].robot

    def set_off(self, attempt: int) -> float:
        return self.sent.get(attempt, self.attempts[attempt].time)
