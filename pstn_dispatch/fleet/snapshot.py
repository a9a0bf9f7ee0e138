"""A run as people see it. The numbers of the states are those of the ROS messages."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple


class RunState(IntEnum):
    IDLE = 0
    WAITING = 1
    RUNNING = 2
    PAUSED = 3
    STOPPING = 4
    SUCCEEDED = 5
    FAILED = 6
    ABORTED = 7


class TaskState(IntEnum):
    PENDING = 0
    COMMANDED = 1
    UNDERWAY = 2
    CANCELLING = 3
    SUCCEEDED = 4
    FAILED = 5
    SKIPPED = 6


class RobotState(IntEnum):
    ABSENT = 0
    LISTENING = 1
    ALIVE = 2
    SILENT = 3


class TaskView(NamedTuple):
    name: str
    robot: str
    state: TaskState
    attempt: int
    earliest_start: float
    latest_start: float
    start: float
    end: float
    progress: float
    detail: str


class RobotView(NamedTuple):
    name: str
    state: RobotState
    task: str


@dataclass(frozen=True)
class Snapshot:
    state: RunState = RunState.IDLE
    detail: str = "no plan is loaded"
    run_id: str = ""
    plan: str = ""
    policy: str = ""
    time: float = 0.0
    alpha: float | None = None
    success_estimate: float | None = None
    waiting_for: list[str] = field(default_factory=list)
    violations: list[str] = field(default_factory=list)
    tasks: list[TaskView] = field(default_factory=list)
    robots: list[RobotView] = field(default_factory=list)
