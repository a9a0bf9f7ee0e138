"""The lines of a journal. `time` is seconds since the origin. An order's tasks and events have its prefix."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

FORMAT = "pstn_dispatch journal"
VERSION = 2  # the newest; a journal has version 1 until it holds something that the first release would misread

# How an attempt ended. A run ends as SUCCEEDED, FAILED or ABORTED.
SUCCEEDED, FAILED, CANCELLED, TIMED_OUT, LOST = "succeeded", "failed", "cancelled", "timed_out", "lost"
ABORTED = "aborted"

# What a run's time follows: the steady clock, some simulator's /clock, or that of this package's simulated robots.
REAL_TIME, SIM_TIME, SIM_ROBOTS = "real_time", "sim_time", "sim_robots"


@dataclass(frozen=True)
class Header:
    """The first line. `plan` is the whole plan as YAML, and `planned` the first schedule of its events.

    A shift's journal is split into files, and `part` counts them from 1.
    """

    run_id: str
    plan: str
    policy: str
    seed: int
    created: str = ""
    planned: dict[str, float] = field(default_factory=dict)
    version: int = 1
    shift: bool = False
    learn: bool = False
    part: int = 1


@dataclass(frozen=True)
class Origin:
    """The ROS clock read `ros_time` nanoseconds at time 0. Written again if that clock jumps.

    The steady clock named `steady_id` read `steady_time` seconds then. `clock` is empty if it is not on record.
    """

    time: float
    ros_time: int
    clock: str = ""
    steady_id: str = ""
    steady_time: float = 0.0


@dataclass(frozen=True)
class Executed:
    """The dispatcher executed an event that it decides."""

    time: float
    event: str


@dataclass(frozen=True)
class Started:
    """An attempt at a task became due. Attempts count from 1."""

    time: float
    task: str
    attempt: int
    robot: str


@dataclass(frozen=True)
class Sent:
    """The attempt's command is about to leave for the robot process `boot_id`, which is empty if unknown."""

    time: float
    task: str
    attempt: int
    boot_id: str = ""


@dataclass(frozen=True)
class Ended:
    """An attempt ended at `time`, which may lie before earlier lines. Success is the task's end event.

    An `excused` attempt does not count against the task's retries. Late news of a success is a second such record.
    If it is `unconfirmed`, the robot has not said that it has stopped.
    """

    time: float
    task: str
    attempt: int
    outcome: str
    detail: str = ""
    excused: bool = False
    unconfirmed: bool = False


@dataclass(frozen=True)
class Abandoned:
    """A task will never succeed. `events` were given up with it."""

    time: float
    task: str
    reason: str
    events: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Violated:
    """A constraint is missed by `excess` seconds or more.

    Written again when it is `settled`, and with an `excess` of 0 if late news shows that it held after all.
    """

    time: float
    constraint: str
    source: str
    target: str
    excess: float
    settled: bool
    text: str


@dataclass(frozen=True)
class Risk:
    """The guide's risk level and the estimated chance of success, each None if there is none."""

    time: float
    alpha: float | None = None
    success: float | None = None


@dataclass(frozen=True)
class RobotNews:
    """`news` is "silent", "back", "restarted" or "stopped", which confirms the end of an unconfirmed attempt."""

    time: float
    robot: str
    news: str


@dataclass(frozen=True)
class Control:
    """`action` is "pause", "resume", "abort", "stop" (at a violation) or "restart" (of the dispatcher)."""

    time: float
    action: str
    reason: str = ""
    request_id: str = ""


@dataclass(frozen=True)
class Finished:
    """The run is over."""

    time: float
    outcome: str
    reason: str = ""


@dataclass(frozen=True)
class PlanText:
    """A plan as YAML that needs no site. The orders that follow in this file name it by `id`."""

    time: float
    id: str
    text: str


@dataclass(frozen=True)
class Submitted:
    """An order was accepted, with this `chance` of being on time. `robots` and `candidates` are by role."""

    time: float
    order: str
    plan: str
    robots: dict[str, str]
    candidates: dict[str, list[str]] = field(default_factory=dict)
    priority: int = 0
    due: float | None = None
    chance: float | None = None


@dataclass(frozen=True)
class Moved:
    """A role of an order that had not begun went to another of its candidates."""

    time: float
    order: str
    role: str
    robot: str
    reason: str = ""


@dataclass(frozen=True)
class Stalled:
    """A task has no attempts left, and waits for a person."""

    time: float
    task: str
    reason: str


@dataclass(frozen=True)
class Skipped:
    """A task counts as done on the operator's word. This is its end event, and its start too if that had not come."""

    time: float
    task: str
    reason: str = ""


@dataclass(frozen=True)
class Action:
    """The operator acted on an order, task, robot or station. What follows from that has records of its own.

    `robots` are those that were released from the station, or that are said to have `stopped`.
    `orders` are those that it bears on.
    """

    time: float
    action: str
    target: str
    to: str = ""
    stopped: bool = False
    reason: str = ""
    request_id: str = ""
    robots: list[str] = field(default_factory=list)
    orders: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Needless:
    """A request asked for what was so already. It is noted so that a late copy of it does nothing either."""

    time: float
    action: str
    target: str
    to: str
    request_id: str


@dataclass(frozen=True)
class Closed:
    """An order ended at `time`. Each of `missed` has the fields of a `Violated`, with no prefix to its events."""

    time: float
    order: str
    result: str
    detail: str = ""
    robots: dict[str, str] = field(default_factory=dict)
    missed: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Checkpoint:
    """All that a resume needs of the files before this one."""

    time: float
    state: dict[str, Any]


OfVersion2 = PlanText | Submitted | Moved | Stalled | Skipped | Action | Closed | Checkpoint
OfAttempts = Started | Sent | Ended | Abandoned
Record = Origin | Executed | OfAttempts | Violated | Risk | RobotNews | Control | Needless | Finished | OfVersion2

RECORD_TYPES: dict[str, type[Record]] = {
    "origin": Origin,
    "executed": Executed,
    "started": Started,
    "sent": Sent,
    "ended": Ended,
    "abandoned": Abandoned,
    "violated": Violated,
    "risk": Risk,
    "robot": RobotNews,
    "control": Control,
    "finished": Finished,
    "plan": PlanText,
    "submitted": Submitted,
    "moved": Moved,
    "stalled": Stalled,
    "skipped": Skipped,
    "action": Action,
    "needless": Needless,
    "closed": Closed,
    "checkpoint": Checkpoint,
}

# The fields that a run's state depends on, and that take only these values.
CHOICES: dict[tuple[type[Record], str], tuple[str, ...]] = {
    (Origin, "clock"): (REAL_TIME, SIM_TIME, SIM_ROBOTS, ""),
    (Ended, "outcome"): (SUCCEEDED, FAILED, CANCELLED, TIMED_OUT, LOST),
    (Control, "action"): ("pause", "resume", "abort", "stop", "restart"),
    (Finished, "outcome"): (SUCCEEDED, FAILED, ABORTED),
    (Action, "action"): ("cancel", "retry", "skip", "fail", "withdraw", "restore", "reassign", "release"),
    (Closed, "result"): ("on_time", "late", FAILED, CANCELLED),
}
