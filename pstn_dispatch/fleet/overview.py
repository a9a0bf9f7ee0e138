"""A shift as people see it. Each class has the fields of the ROS message of its name, less the stamp.

Times are seconds since the shift's origin, and NaN means that there is none.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum

from pstn_dispatch.fleet.snapshot import RobotState, RunState, TaskView


class OrderState(IntEnum):
    QUEUED = 0
    UNDERWAY = 1
    HELD_UP = 2
    ON_TIME = 3
    LATE = 4
    FAILED = 5
    CANCELLED = 6


@dataclass(frozen=True)
class Role:
    role: str
    robots: list[str]


@dataclass(frozen=True)
class OrderStatus:
    name: str = ""
    plan: str = ""
    state: OrderState = OrderState.QUEUED
    detail: str = ""
    priority: int = 0
    roles: list[Role] = field(default_factory=list)
    submitted: float = math.nan
    due: float = math.nan
    finish: float = math.nan
    chance: float = math.nan
    chance_at: float = math.nan
    missed: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class FailedTask:
    name: str
    robot: str
    cause: str
    since: float
    gives_up_at: float
    may_be_moving: bool


@dataclass(frozen=True)
class RobotActivity:
    name: str
    contact: RobotState
    unavailable: str
    withdrawn: bool
    task: str
    waits_for: str
    waits_until: float
    progress: float
    still_since: float
    orders: int


@dataclass(frozen=True)
class StationStatus:
    name: str
    capacity: int
    inside: list[str]
    stranded: list[str]
    queue: list[str]


@dataclass(frozen=True)
class RouteStatus:
    name: str
    planned: float
    observed: float
    samples: int


@dataclass(frozen=True)
class ShiftStatus:
    run_id: str = ""
    site: str = ""
    policy: str = ""
    state: RunState = RunState.IDLE
    detail: str = "no plan is loaded"
    takes_orders: bool = False
    time: float = 0.0
    on_time: int = 0
    late: int = 0
    failed: int = 0
    cancelled: int = 0
    orders: list[OrderStatus] = field(default_factory=list)
    finished: list[OrderStatus] = field(default_factory=list)
    failed_tasks: list[FailedTask] = field(default_factory=list)
    robots: list[RobotActivity] = field(default_factory=list)
    tasks: list[TaskView] = field(default_factory=list)
    stations: list[StationStatus] = field(default_factory=list)
    routes: list[RouteStatus] = field(default_factory=list)
