"""A simulated robot, and what can be made to go wrong with it."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from rclpy.node import Node

from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.msg import Arrival, StartCommand
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.ros import conversions
from pstn_dispatch.ros.parameters import parameter
from pstn_dispatch.ros.robot_link import RobotLink


@dataclass(frozen=True)
class SimSettings:
    plan: str = parameter("", "The plan file, from which durations are drawn.")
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
    failing_tasks: tuple[str, ...] = parameter((), "Tasks whose first attempt fails.")
    stalling_tasks: tuple[str, ...] = parameter((), "Tasks whose first attempt stalls.")


@dataclass(frozen=True)
class SimWorld:
    """What the robots of one process share. `now` is in seconds, and `changed` is told when a robot starts or stops."""

    plan: Plan
    settings: SimSettings
    now: Callable[[], float]
    changed: Callable[[], None]
    began: Mapping[Key, float]  # attempts that were underway when the simulation broke off


class SimRobot(RobotLink):
    """Takes as long over each task as a draw from the task's duration says. `due` is when it will end."""

    def __init__(self, node: Node, robot: str, world: SimWorld, boot_id: str | None = None) -> None:
        super().__init__(node, robot, self._begin, self._stop, heartbeat_period=None, boot_id=boot_id)
        self.due = math.inf
        self._world, self._fails = world, False
        self._losses = _random(world.settings.seed, robot, 0)

    def finish_if_due(self, now: float) -> None:
        if self.command is not None and self.due <= now:
            age, self.due = now - self.due, math.inf
            outcome, detail = (Arrival.FAILED, "a simulated failure") if self._fails else (Arrival.SUCCEEDED, "")
            self.finish(self.command, outcome, detail, age)

    def _begin(self, command: StartCommand) -> None:
        world, settings = self._world, self._world.settings
        task = world.plan.task_named.get(command.task)
        if task is None:
            self.finish(command, Arrival.FAILED, "the simulated robot's plan has no such task")
            return
        random = _random(settings.seed, task.name, command.attempt)
        duration = float(task.duration.sample(random)) * settings.duration_scale
        fail, stall, share = random.random(3).tolist()
        first = command.attempt == 1
        self._fails = fail < settings.failure_rate or (first and task.name in settings.failing_tasks)
        if not (stall < settings.stall_rate or (first and task.name in settings.stalling_tasks)):
            began = world.began.get(conversions.key_from_ros(command), world.now())
            self.due = began + duration * (share if self._fails else 1.0)
        world.changed()

    def _stop(self, command: StartCommand) -> None:
        self.due = math.inf
        self.finish(command, Arrival.CANCELLED)
        self._world.changed()

    def _now(self) -> float:
        return self._world.now()

    def _gets_through(self) -> bool:
        return not self._world.settings.loss_rate or self._losses.random() >= self._world.settings.loss_rate


def _random(seed: int, name: str, attempt: int) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, zlib.crc32(name.encode()), attempt])
