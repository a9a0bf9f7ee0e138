"""The lines of a journal, format version 1. `time` is always seconds since the origin."""

from __future__ import annotations

from dataclasses import dataclass, field

FORMAT = "pstn_dispatch journal"
VERSION = 1

# How an attempt ended. A run ends as SUCCEEDED, FAILED or ABORTED.
SUCCEEDED, FAILED, CANCELLED, TIMED_OUT, LOST = "succeeded", "failed", "cancelled", "timed_out", "lost"
ABORTED = "aborted"

# What a run's time follows: the steady clock, some simulator's /clock, or that of this package's simulated robots.
REAL_TIME, SIM_TIME, SIM_ROBOTS = "real_time", "sim_time", "sim_robots"


@dataclass(frozen=True)
class Header:
    """The first line. `plan` is the whole plan as YAML, and `planned` the first schedule of its events."""

    run_id: str
    plan: str
    policy: str
    seed: int
    created: str = ""
    planned: dict[str, float] = field(default_factory=dict)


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
    """

    time: float
    task: str
    attempt: int
    outcome: str
    detail: str = ""
    excused: bool = False


@dataclass(frozen=True)
class Abandoned:
    """A task has no attempts left. `events` were given up with it."""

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
    """`news` is "silent", "back" or "restarted"."""

    time: float
    robot: str
    news: str


@dataclass(frozen=True)
class Control:
    """`action` is "pause", "resume", "abort", "stop" (at a violation) or "restart" (of the dispatcher)."""

    time: float
    action: str
    reason: str = ""


@dataclass(frozen=True)
class Finished:
    """The run is over."""

    time: float
    outcome: str
    reason: str = ""


Record = Origin | Executed | Started | Sent | Ended | Abandoned | Violated | Risk | RobotNews | Control | Finished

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
}

# The fields that a run's state depends on, and that take only these values.
CHOICES: dict[tuple[type[Record], str], tuple[str, ...]] = {
    (Origin, "clock"): (REAL_TIME, SIM_TIME, SIM_ROBOTS, ""),
    (Ended, "outcome"): (SUCCEEDED, FAILED, CANCELLED, TIMED_OUT, LOST),
    (Control, "action"): ("pause", "resume", "abort", "stop", "restart"),
    (Finished, "outcome"): (SUCCEEDED, FAILED, ABORTED),
}
