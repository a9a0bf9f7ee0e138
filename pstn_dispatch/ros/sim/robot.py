"""A simulated robot, and what can be made to go wrong with it."""

from __future__ import annotations

import math
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from rclpy.node import Node

from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.msg import Arrival, StartCommand, TaskProgress
from pstn_dispatch.ros import conversions, topics
from pstn_dispatch.ros.parameters import parameter
from pstn_dispatch.ros.robot_link import RobotLink
from pstn_dispatch.ros.sim.assignments import Assignment, Assignments
from pstn_dispatch.ros.sim.reports import NO_REPORT, Report, drive_reports

BRIEFING_TIME = 10.0  # real seconds for which a command of an unknown task waits to be explained


@dataclass(frozen=True)
class SimSettings:
    plan: str = parameter("", "The plan file, from which durations are drawn, or a shift's site.")
    robots: tuple[str, ...] = parameter((), "The robots to host, as a list or with commas. Empty means all.")
    seed: int = parameter(0, "Seeds durations and faults. A task draws the same in any process, in any order.")
    speed: float = parameter(1.0, "Simulated seconds for each real one. Other than 1, it publishes /clock.", low=1e-3)
    publish_clock: bool = parameter(False, "Publish /clock. The dispatcher then needs use_sim_time.")
    max_hold: float = parameter(5.0, "Real seconds that /clock may wait for the dispatcher. 0 never waits.", low=0)
    resume_from: str = parameter("", "A journal: take up the simulation where that run broke off.")
    duration_scale: float = parameter(1.0, "Every duration is multiplied by this.", low=0)
    loss_rate: float = parameter(0.0, "The chance that a message to or from a robot is lost.", low=0, high=1)
    failure_rate: float = parameter(0.0, "The chance that an attempt fails partway.", low=0, high=1)
    stall_rate: float = parameter(0.0, "The chance that an attempt never ends, unless it is cancelled.", low=0, high=1)
    failing_tasks: tuple[str, ...] = parameter((), "Tasks whose first attempt fails. An order's is named as o1/fetch.")
    stalling_tasks: tuple[str, ...] = parameter((), "Tasks whose first attempt stalls.")
    report_progress: bool = parameter(True, "Report each tenth of the way to a goal.")


@dataclass(frozen=True)
class SimWorld:
    """What the robots of one process share. `now` is in seconds, and `changed` is told when a robot starts or stops."""

    assignments: Assignments
    settings: SimSettings
    now: Callable[[], float]
    changed: Callable[[], None]
    began: Mapping[Key, float]  # attempts that were underway when the simulation broke off


class SimRobot(RobotLink):
    """Takes as long over each task as a draw from the task's duration says. `due` is when it will end."""

    def __init__(self, node: Node, robot: str, world: SimWorld, boot_id: str | None = None) -> None:
        super().__init__(node, robot, self._begin, self._stop, heartbeat_period=None, boot_id=boot_id)
        self.due = math.inf
        self.assignment: Assignment | None = None  # of the command in hand; None while its briefing is on the way
        self._world, self._fails = world, False
        self._began = self._commanded_at = 0.0
        self._reports: Iterator[Report] = iter(())
        self._next_report = NO_REPORT
        self._losses = _random(world.settings.seed, robot, 0)
        if world.settings.report_progress:
            self._optional_publisher(topics.PROGRESS, TaskProgress)  # discovery would lose a fast drive's reports

    @property
    def next_news_at(self) -> float:
        return min(self.due, self._next_report.time)

    @property
    def is_stuck(self) -> bool:
        """Only a person can end its task."""
        return self.assignment is not None and self.due == math.inf and not self.assignment.has_timeout

    def finish_if_due(self, now: float) -> None:
        if self.command is not None and self.due <= now:
            age = now - self.due
            outcome, detail = (Arrival.FAILED, "a simulated failure") if self._fails else (Arrival.SUCCEEDED, "")
            self._forget_the_task()
            self.finish(self.command, outcome, detail, age)

    def report_if_due(self, now: float) -> bool:
        if self.command is None or self._next_report.time > now:
            return False
        while self._next_report.time <= now:
            share, self._next_report = self._next_report.share, next(self._reports, NO_REPORT)
        self._progress_sent_at = -math.inf
        self.report_progress(self.command, share)
        return True

    def look_for_the_assignment(self) -> None:
        """Call this after each briefing, and now and then."""
        if (command := self.command) is None or self.assignment is not None:
            return
        assignments = self._world.assignments
        if assignment := assignments.get(command.task):
            self._set_off(command, assignment)
            self._world.changed()
        elif not assignments.may_be_briefed(command.task) or time.monotonic() - self._commanded_at > BRIEFING_TIME:
            self.finish(command, Arrival.FAILED, "the simulated robot's plan has no such task")

    def _begin(self, command: StartCommand) -> None:
        self._began = self._world.began.get(conversions.key_from_ros(command), self._world.now())
        self._commanded_at = time.monotonic()
        self.look_for_the_assignment()

    def _set_off(self, command: StartCommand, assignment: Assignment) -> None:
        settings, task, first = self._world.settings, command.task, command.attempt == 1
        random = _random(settings.seed, task, command.attempt)
        seconds = float(assignment.duration.sample(random)) * settings.duration_scale
        fail, stall, share = random.random(3).tolist()
        stalls = stall < settings.stall_rate or (first and task in settings.stalling_tasks)
        self._fails = fail < settings.failure_rate or (first and task in settings.failing_tasks)
        self.assignment = assignment
        self.due = math.inf if stalls else self._began + seconds * (share if self._fails else 1.0)
        if settings.report_progress and command.has_goal:
            stalls_after = share * seconds if stalls else math.inf
            self._reports = drive_reports(assignment.duration, self._began, seconds, stalls_after, random)
            self._next_report = next(self._reports, NO_REPORT)

    def _stop(self, command: StartCommand) -> None:
        self._forget_the_task()
        self.finish(command, Arrival.CANCELLED)
        self._world.changed()

    def _forget_the_task(self) -> None:
        self.due, self.assignment, self._next_report = math.inf, None, NO_REPORT

    def _now(self) -> float:
        return self._world.now()

    def _gets_through(self) -> bool:
        return not self._world.settings.loss_rate or self._losses.random() >= self._world.settings.loss_rate


def _random(seed: int, name: str, attempt: int) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, attempt, zlib.crc32(name.encode())])
